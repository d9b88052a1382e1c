import type { Cancel, Scope } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { bytesWrittenOf } from '../../errors/file.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { appendsToDisk, type Lower, stillOpen } from '../base/lower.js';
import { NO_BYTES, totalBytes } from '../bytes/allocate.js';
import { WHOLE_APPEND_BYTES } from '../bytes/limits.js';
import { Borrowable } from './borrowable.js';

const FIRST_BYTES = 1024;
/** A write to a disk costs a hop to another thread, which a larger buffer pays less often. */
const DEFAULT_DISK_BYTES = 256 * 1024;
/** What a pipe holds. */
const DEFAULT_STREAM_BYTES = 64 * 1024;
/** So that a full buffer and one more call fit into one system call, with room to spare for a byte-order mark. */
const MAX_APPEND_BYTES = WHOLE_APPEND_BYTES / 2;
const BOM_BYTES = 4;
const LF = 0x0a;

/**
 * The bytes that writes have accepted and the layer below has not. One buffer fills while the other is written in
 * the background, and a writer that needs a third waits. Bytes that could not be written stay, in order, for the
 * next attempt, so a failure leaves no hole in the file.
 */
export class Output extends Borrowable {
  /** All that callers were ever told is accepted. The difference over a call is its `bytesWritten`. */
  acceptedBytes = 0;
  readonly limitBytes: number;

  readonly #lower: Lower;
  /** Ends the background write. A caller's own signal does not, as those bytes belong to earlier calls. */
  readonly #abandoning: Cancel;
  #bytes: Buffer = NO_BYTES;
  #count = 0;
  #spare: Buffer = NO_BYTES;
  #behind: Future<void> | undefined;
  /** What no caller has been told of yet. */
  #failures: unknown[] = [];
  /** The last attempt failed, so nothing more is accepted on trust. */
  #stalled = false;
  #unflushed = false;
  /** How much may be held: `limitBytes`, and more while the parts of one call are being kept together. */
  #capacityBytes: number;
  /** One of those parts is to be flushed. */
  #flushDue = false;

  constructor(lower: Lower, bufferSize: number | undefined, abandoning: Scope) {
    super();
    this.#lower = lower;
    // A write to a disk ends by itself, so not even a cancelled close drops what was accepted.
    this.#abandoning = lower.isStream || lower.fd < 0 ? abandoning : undefined;
    const wanted = bufferSize ?? (lower.isStream ? DEFAULT_STREAM_BYTES : DEFAULT_DISK_BYTES);
    this.limitBytes = appendsToDisk(lower) ? Math.min(wanted, MAX_APPEND_BYTES) : wanted;
    this.#capacityBytes = this.limitBytes;
  }

  /** How many more bytes can be accepted without a wait. */
  get room(): number {
    return this.#stalled ? 0 : this.#capacityBytes - this.#count;
  }

  /** Something has not been flushed through every layer, or a failure has not been told. */
  get dirty(): boolean {
    return this.#count > 0 || this.#unflushed || this.#failures.length > 0;
  }

  /** Has the next write, flush or close reject with `error`. */
  fail(error: unknown): void {
    this.#failures.push(error);
    this.#stalled = true;
  }

  /** Accepts `data` if that takes no wait. A hot path. */
  tryWrite(data: Uint8Array): boolean {
    if (data.length < this.room) {
      this.append(data);
      return true;
    }
    if (this.#count > 0 || this.#stalled || !this.#lower.tryWrite?.(data)) return false;
    this.acceptedBytes += data.length;
    return true;
  }

  /** Whether a write of `length` may go to the layer below with nothing done first. */
  passes(length: number): boolean {
    const settled = this.#behind === undefined && !this.#stalled && this.#failures.length === 0;
    return length >= this.#capacityBytes && this.#count === 0 && settled && !this.lent;
  }

  /** A write as large as the buffer goes straight down, so there is no need to search it. */
  mayEndLine(data: Uint8Array): boolean {
    return data.length >= this.limitBytes || data.includes(LF);
  }

  append(data: Uint8Array): void {
    const count = this.#count + data.length;
    if (count > this.#bytes.length) this.#grow(count);
    this.#bytes.set(data, this.#count);
    this.#count = count;
    this.acceptedBytes += data.length;
  }

  /** Encodes straight into the buffer. `text` is well formed. */
  appendUtf8(text: string): void {
    const most = this.#count + 3 * text.length;
    if (most > this.#bytes.length) this.#grow(most);
    const count = this.#bytes.write(text, this.#count);
    this.#count += count;
    this.acceptedBytes += count;
  }

  /** `length` is the total that `views` had at the call. With `urgent`, it resolves only once they are flushed. */
  *write(views: Uint8Array[], length: number, urgent: boolean, cancel: Cancel): Task<void> {
    if (this.#capacityBytes > this.limitBytes && !this.#stalled) {
      if (length <= this.room) {
        if (totalBytes(views) < length) throw detachedBuffer('data');
        for (const view of views) this.append(view);
        this.#flushDue ||= urgent;
        return;
      }
      // The call is too large to be kept together.
      yield* this.#release(cancel);
    }
    const direct = urgent || length >= this.limitBytes;
    if (direct || this.#stalled || length > this.room) yield* this.#catchUp(cancel);
    if (totalBytes(views) < length) throw detachedBuffer('data');
    if (direct || this.#stalled) {
      yield* this.writeThrough(views, cancel);
      if (urgent && !cancel?.cancelled) yield* this.flush(cancel);
      return;
    }
    if (length > this.room) this.#writeBehind();
    for (const view of views) this.append(view);
  }

  /**
   * Runs `parts`, the writes of one `writeLines`. On a file that appends, none of them goes down before the last,
   * unless they come to more than `WHOLE_APPEND_BYTES`.
   */
  *together<T>(parts: Task<T>, cancel: Cancel): Task<T> {
    if (!appendsToDisk(this.#lower)) return yield* parts;
    if (this.#stalled || this.#count > this.limitBytes) yield* this.drain(cancel);
    this.#capacityBytes = this.limitBytes + WHOLE_APPEND_BYTES + BOM_BYTES;
    const writing = spawn(parts);
    yield* writing.ended();
    const releasing = spawn(this.#release(cancel));
    yield* releasing.ended();
    const result = yield* writing;
    yield* releasing;
    return result;
  }

  /** Writes what is held and then `views`, in one call and without copying them. */
  writeThrough(views: Uint8Array[], cancel: Cancel): Future<number> {
    const held = this.#count;
    const all = held > 0 ? [this.#bytes.subarray(0, held), ...views] : views;
    const write = stillOpen(this.#lower).writev(all, cancel);
    write.subscribe(
      (written) => this.#noteWritten(held, written, false),
      (error) => this.#noteWritten(held, bytesWrittenOf(error), this.#stalled || !cancel?.cancelled),
    );
    return write;
  }

  /** How far the caller's position is beyond the one below. */
  *lag(cancel: Cancel): Task<number> {
    this.collect();
    if (this.#behind) yield* unlessCancelled(this.#behind, cancel);
    return this.#count;
  }

  /** Hands everything to the layer below. */
  *drain(cancel: Cancel): Task<void> {
    this.collect();
    yield* this.#catchUp(cancel);
    if (this.#count > 0) yield* this.writeThrough([], cancel);
  }

  *flush(cancel: Cancel): Task<void> {
    yield* this.drain(cancel);
    this.#spare = NO_BYTES;
    if (!this.#unflushed) return;
    yield* stillOpen(this.#lower).flush(cancel);
    this.#unflushed = false;
  }

  /** The last attempt: afterwards nothing is held, and it rejects if anything failed that nobody has heard of. */
  *finish(): Task<void> {
    this.lendTo(undefined);
    if (this.#behind) yield* this.#behind;
    const failures = this.#failures.splice(0);
    try {
      yield* this.flush(this.#count > 0 ? this.#abandoning : undefined);
    } catch (error) {
      failures.push(error);
    }
    this.#bytes = NO_BYTES;
    this.#count = 0;
    this.#unflushed = false;
    if (failures.length > 0) throw failures[0];
  }

  #grow(needed: number): void {
    const doubled = Math.min(Math.max(2 * this.#bytes.length, FIRST_BYTES), this.#capacityBytes);
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, doubled));
    this.#bytes.copy(larger, 0, 0, this.#count);
    this.#bytes = larger;
  }

  /** Does what was put off while the parts of a call were kept together. */
  *#release(cancel: Cancel): Task<void> {
    const flushes = this.#flushDue;
    this.#flushDue = false;
    this.#capacityBytes = this.limitBytes;
    this.collect();
    if (flushes) yield* this.flush(cancel);
    else if (this.#count > this.limitBytes) yield* this.drain(cancel);
  }

  *#catchUp(cancel: Cancel): Task<void> {
    if (this.#behind) yield* unlessCancelled(this.#behind, cancel);
    if (this.#failures.length > 0) throw this.#failures.shift();
  }

  #noteWritten(held: number, written: number, stalled: boolean): void {
    if (written < held) this.#bytes.copyWithin(0, written, held);
    this.#count = Math.max(held - written, 0);
    this.acceptedBytes += Math.max(written - held, 0);
    this.#unflushed ||= written > 0;
    this.#stalled = stalled;
  }

  #writeBehind(): void {
    const lower = stillOpen(this.#lower);
    const memory = this.#bytes;
    const full = memory.subarray(0, this.#count);
    const behind = new Future<void>();
    const end = (): void => {
      this.#spare = memory;
      this.#behind = undefined;
      behind.resolve();
    };
    this.#bytes = this.#spare.length > 0 ? this.#spare : Buffer.allocUnsafeSlow(memory.length);
    this.#spare = NO_BYTES;
    this.#count = 0;
    this.#behind = behind;
    this.#unflushed = true;
    lower.writev([full], this.#abandoning).subscribe(end, (error) => {
      this.collect();
      this.#bytes = Buffer.concat([
        full.subarray(bytesWrittenOf(error)),
        this.#bytes.subarray(0, this.#count),
      ]);
      this.#count = this.#bytes.length;
      this.fail(error);
      end();
    });
  }
}
