import { interruptsDelivered } from '../../cancel/interrupts.js';
import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Code, Trait, Whence } from '../../engine/contract/protocol.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { fileTooLarge, withBytesWritten } from '../../errors/file.js';
import { errnoOf, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { copyOf, maxBufferBytes, totalBytes } from '../bytes/allocate.js';
import { join, scatter } from '../bytes/join.js';
import type { Channel } from './channel.js';
import { ViewCursor } from './view-cursor.js';

/** The most that one system call moves. */
export const SCRATCH_BYTES = 256 * 1024;
const SPARE_SCRATCH_COUNT = 8;
/** A terminal shows a chunk at a time, so a cancel between two leaves no half character on it. */
const TERMINAL_CHUNK_BYTES = 8 * 1024;

const spareScratch: Buffer[] = [];

/**
 * Memory that JavaScript never sees while the system holds its address. A wait on a stream has no bound, and the
 * caller could transfer or shrink its own ArrayBuffer meanwhile.
 */
function borrowScratch(): Buffer {
  return spareScratch.pop() ?? Buffer.allocUnsafeSlow(SCRATCH_BYTES);
}

function returnScratch(scratch: Buffer): void {
  if (spareScratch.length < SPARE_SCRATCH_COUNT) spareScratch.push(scratch);
}

/** The nearest place at or before `end` that is not inside a UTF-8 character; `end` itself in other data. */
function characterBoundary(bytes: Uint8Array, end: number): number {
  for (let cut = end; cut > end - 4; cut--) {
    if (((bytes[cut] as number) & 0xc0) !== 0x80) return cut;
  }
  return end;
}

/** Sequential transfers on a pipe, socket, terminal or device, where bytes once taken cannot be read again. */
export class StreamChannel implements Channel {
  readonly #descriptor: Descriptor;
  /** Taken from the system and not yet given to a caller. A read that is cancelled leaves its part here. */
  #held: Buffer[] = [];
  #heldBytes = 0;
  /** A terminal reports each Ctrl+D once, so an end that cut a read short is kept for the next. */
  #endHeld = false;

  constructor(descriptor: Descriptor) {
    this.#descriptor = descriptor;
  }

  *read(size: number, cancel: Cancel): Task<Buffer | null> {
    yield* this.#hold(size, false, cancel);
    return this.#atEnd() ? null : yield* this.#give(size, cancel);
  }

  *readAll(cancel: Cancel): Task<Buffer> {
    yield* this.#hold(Infinity, false, cancel);
    const rest = yield* this.#give(Infinity, cancel);
    this.#endHeld = false;
    return rest;
  }

  *readSome(max: number, cancel: Cancel): Task<Buffer | null> {
    yield* this.#hold(max, true, cancel);
    return this.#atEnd() ? null : yield* this.#give(max, cancel);
  }

  *readSomeInto(view: Uint8Array, cancel: Cancel): Task<number> {
    const { length } = view;
    if (length === 0 || this.#heldBytes > 0 || this.#endHeld)
      return yield* this.#giveInto([view], length, cancel);
    // The way of every buffered read, so it copies once and allocates nothing.
    const scratch = borrowScratch();
    try {
      const count = yield* this.#receive(scratch, Math.min(length, SCRATCH_BYTES), cancel);
      if (view.length < length) {
        this.#keep(scratch, count);
        throw detachedBuffer('view');
      }
      return scratch.copy(view, 0, 0, count);
    } finally {
      returnScratch(scratch);
    }
  }

  *readv(views: Uint8Array[], cancel: Cancel): Task<number> {
    const length = totalBytes(views);
    yield* this.#hold(length, false, cancel);
    return yield* this.#giveInto(views, length, cancel);
  }

  writev(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    return this.#send(views, length, false, cancel);
  }

  writeSome(data: Uint8Array, cancel: Cancel): Task<number> {
    return this.#send([data], data.length, true, cancel);
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const position = yield* this.#descriptor.seek(
      whence === Whence.Current ? offset - this.#heldBytes : offset,
      whence,
      cancel,
    );
    this.#drop(this.#heldBytes);
    this.#endHeld = false;
    return position;
  }

  *tell(cancel: Cancel): Task<number> {
    // Devices such as /dev/urandom stay at 0 however much is read.
    return Math.max((yield* this.#descriptor.seek(0, Whence.Current, cancel)) - this.#heldBytes, 0);
  }

  /** Puts `bytes`, which must be a copy that nobody else holds, in front of what is still to be read. */
  unread(bytes: Buffer): void {
    this.#held.unshift(bytes);
    this.#heldBytes += bytes.length;
  }

  /** Reads until `size` bytes are held or the stream ends; with `once`, until any are. It never reads beyond `size`. */
  *#hold(size: number, once: boolean, cancel: Cancel): Task<void> {
    const scratch = borrowScratch();
    try {
      while (this.#heldBytes < (once ? 1 : size) && !this.#endHeld) {
        const length = Math.min(size - this.#heldBytes, SCRATCH_BYTES);
        this.#keep(scratch, yield* this.#receive(scratch, length, cancel));
        if (this.#heldBytes > maxBufferBytes()) {
          throw fileTooLarge(this.#descriptor.path ?? this.#descriptor.fd, maxBufferBytes());
        }
      }
    } finally {
      returnScratch(scratch);
    }
  }

  /** One read. Ctrl+C also ends whoever writes to a pipe, and that end must not overtake the cancel. */
  *#receive(scratch: Buffer, length: number, cancel: Cancel): Task<number> {
    const count = yield* this.#descriptor.transfer(Code.Read, scratch, 0, length, -1, cancel);
    if (count > 0 || !this.#descriptor.is(Trait.Pipe | Trait.Socket)) return count;
    yield* interruptsDelivered();
    cancel?.throwIfCancelled();
    return 0;
  }

  #keep(scratch: Buffer, count: number): void {
    if (count === 0) this.#endHeld = true;
    else this.#held.push(copyOf(scratch.subarray(0, count)));
    this.#heldBytes += count;
  }

  /** Whether the end is all that is held. It is reported once; a later read asks the system again. */
  #atEnd(): boolean {
    if (this.#heldBytes > 0) return false;
    this.#endHeld = false;
    return true;
  }

  #peek(size: number): Buffer[] {
    return new ViewCursor(this.#held).peek(size, Infinity) as Buffer[];
  }

  #drop(count: number): void {
    let whole = 0;
    let rest = count;
    for (const chunk of this.#held) {
      if (rest < chunk.length) break;
      rest -= chunk.length;
      whole++;
    }
    this.#held.splice(0, whole);
    if (rest > 0) this.#held[0] = (this.#held[0] as Buffer).subarray(rest);
    this.#heldBytes -= count;
  }

  *#give(size: number, cancel: Cancel): Task<Buffer> {
    const chunks = this.#peek(size);
    const [first] = chunks;
    // Part of a chunk is copied, since a caller that transfers its memory would take the rest along.
    const bytes =
      chunks.length === 1 && first && first !== this.#held[0] ? copyOf(first) : yield* join(chunks, cancel);
    this.#drop(bytes.length);
    return bytes;
  }

  *#giveInto(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    if (totalBytes(views) < length) throw detachedBuffer('view');
    if (length === 0 || this.#atEnd()) return 0;
    const count = Math.min(length, this.#heldBytes);
    yield* scatter(this.#peek(count), views, cancel);
    this.#drop(count);
    return count;
  }

  /** Copies the next bytes into `scratch`, and gives how many of them to write now. */
  #stage(cursor: ViewCursor, scratch: Buffer): number {
    const terminal = this.#descriptor.is(Trait.Terminal);
    let staged = 0;
    for (const view of cursor.peek(terminal ? TERMINAL_CHUNK_BYTES + 1 : SCRATCH_BYTES, Infinity)) {
      scratch.set(view, staged);
      staged += view.length;
    }
    if (terminal && staged > TERMINAL_CHUNK_BYTES) staged = characterBoundary(scratch, TERMINAL_CHUNK_BYTES);
    cursor.advance(staged);
    return staged;
  }

  *#send(views: Uint8Array[], length: number, once: boolean, cancel: Cancel): Task<number> {
    const cursor = new ViewCursor(views);
    const scratch = borrowScratch();
    let done = 0;
    try {
      for (let start = 0, end = 0; done < length && !(once && done > 0); ) {
        if (start === end) {
          if (totalBytes(views) < length) throw detachedBuffer('data');
          start = 0;
          end = this.#stage(cursor, scratch);
        }
        const count = yield* this.#descriptor.transfer(Code.Write, scratch, start, end - start, -1, cancel);
        if (count === 0) throw systemError(errnoOf('ENOSPC'), 'write', this.#descriptor.path);
        start += count;
        done += count;
      }
      return done;
    } catch (error) {
      throw withBytesWritten(error, done);
    } finally {
      returnScratch(scratch);
    }
  }
}
