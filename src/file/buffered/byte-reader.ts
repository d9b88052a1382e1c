import type { Cancel } from '../../cancel/scope.js';
import { detachedBuffer } from '../../errors/arguments.js';
import type { Task } from '../../task/future.js';
import { type LineRequest, lineTooLong } from '../base/lines.js';
import { type Lower, stillOpen } from '../base/lower.js';
import { allocResult, totalBytes } from '../bytes/allocate.js';
import { scatter } from '../bytes/join.js';
import { type Input, QUICK_COPY_BYTES } from './input.js';

const LF = 0x0a;
const CR = 0x0d;
/** Up to here a loop is quicker than a call into Node. */
const SHORT_BYTES = 48;
/** How far a line is looked for without a task, and how much one batch of lines covers. */
const SCAN_BYTES = 64 * 1024;

/** The reads of a buffered file. Callers get copies, so the buffer is reused and they keep what they were given. */
export class ByteReader {
  readonly #input: Input;
  readonly #lower: Lower;
  readonly #maxLineLength: number;

  constructor(input: Input, lower: Lower, maxLineLength: number) {
    this.#input = input;
    this.#lower = lower;
    this.#maxLineLength = maxLineLength;
  }

  /** `size` bytes, if they are here. A hot path, as the other `try` methods are. */
  tryRead(size: number): Buffer | undefined {
    const input = this.#input;
    if (size > input.held || size > QUICK_COPY_BYTES) return undefined;
    const bytes = this.#copy(size);
    input.start += size;
    return bytes;
  }

  tryReadInto(view: Uint8Array): boolean {
    const input = this.#input;
    if (view.length > input.held || view.length > QUICK_COPY_BYTES) return false;
    this.#copyInto(view, view.length);
    input.start += view.length;
    return true;
  }

  tryLine(keepEnds: boolean): Buffer | undefined {
    const input = this.#input;
    const size = this.#find(0, Math.min(input.held, SCAN_BYTES)) + 1;
    if (size === 0 || size > this.#maxLineLength) return undefined;
    const line = this.#copy(keepEnds ? size : this.#withoutEnding(size));
    input.start += size;
    return line;
  }

  /** Adds the whole lines that are here to `lines`. */
  tryLines(keepEnds: boolean, lines: Buffer[]): Buffer[] {
    const stop = this.#input.start + SCAN_BYTES;
    while (this.#input.start < stop) {
      const line = this.tryLine(keepEnds);
      if (line === undefined) break;
      lines.push(line);
    }
    return lines;
  }

  *read(size: number, cancel: Cancel): Task<Buffer | null> {
    const lower = this.#lower;
    if (lower.read && (yield* this.#bypasses(size, cancel)))
      return yield* this.#input.passed(lower.read(size, cancel));
    return (yield* this.#hold(size, cancel)) ? yield* this.#take(size, cancel) : null;
  }

  *readAll(cancel: Cancel): Task<Buffer> {
    const lower = this.#lower;
    if (lower.readAll && (yield* this.#bypasses(Infinity, cancel)))
      return yield* this.#input.passed(lower.readAll(cancel));
    const input = this.#input;
    while (yield* input.fill(cancel, input.held));
    const rest = yield* this.#take(Infinity, cancel);
    input.reportEnd();
    return rest;
  }

  *readSome(max: number, cancel: Cancel): Task<Buffer | null> {
    const lower = this.#lower;
    if (lower.readSome && this.#input.drained && (yield* this.#bypasses(max, cancel))) {
      return yield* this.#input.passed(lower.readSome(max, cancel), max);
    }
    return (yield* this.#hold(1, cancel, max)) ? yield* this.#take(max, cancel) : null;
  }

  /** `length` is what `view` had at the call. */
  *readSomeInto(view: Uint8Array, length: number, cancel: Cancel): Task<number> {
    if (view.length < length) throw detachedBuffer('view');
    if (length === 0) return 0;
    if (this.#input.drained && (yield* this.#bypasses(length, cancel))) {
      return yield* this.#input.passed(this.#lower.readSomeInto(view, cancel), length);
    }
    return (yield* this.#hold(1, cancel, length)) ? yield* this.#takeInto([view], length, cancel) : 0;
  }

  *readv(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    if (totalBytes(views) < length) throw detachedBuffer('view');
    if (length === 0) return 0;
    const lower = this.#lower;
    if (lower.readv && (yield* this.#bypasses(length, cancel)))
      return yield* this.#input.passed(lower.readv(views, cancel));
    return (yield* this.#hold(length, cancel)) ? yield* this.#takeInto(views, length, cancel) : 0;
  }

  /** Without a size, what one read gives. */
  *peek(size: number | undefined, cancel: Cancel): Task<Buffer> {
    const input = this.#input;
    const needed = size ?? 1;
    while (input.held < needed && (yield* input.fill(cancel, size === undefined ? 0 : size - input.held)));
    return yield* this.#copyAny(Math.min(size ?? SCAN_BYTES, input.held), cancel);
  }

  *readLine({ keepEnds, limit }: LineRequest, cancel: Cancel): Task<Buffer | null> {
    const input = this.#input;
    let size = 0;
    let ended = false;
    while (!ended && size < limit) {
      if (size === input.held && !(yield* input.fill(cancel))) break;
      const stop = Math.min(input.held, limit, size + QUICK_COPY_BYTES);
      const found = this.#find(size, stop);
      ended = found >= 0;
      size = ended ? found + 1 : stop;
      // One byte of grace, for a CR whose LF is still to come.
      if (size > this.#maxLineLength + (ended ? 2 : 1)) break;
    }
    if (size === 0 && limit > 0) {
      input.reportEnd();
      return null;
    }
    const length = ended ? this.#withoutEnding(size) : size;
    if (length > this.#maxLineLength) throw lineTooLong(this.#lower.name, this.#maxLineLength, 'bytes');
    const line = yield* this.#copyAny(keepEnds ? size : length, cancel);
    input.start += size;
    input.trim();
    return line;
  }

  /** Where the first LF between two offsets from the position is, or -1. */
  #find(from: number, to: number): number {
    const { bytes, start } = this.#input;
    const near = Math.min(to, from + 2 * SHORT_BYTES);
    for (let offset = from; offset < near; offset++) {
      if (bytes[start + offset] === LF) return offset;
    }
    const found = near < to ? bytes.subarray(start + near, start + to).indexOf(LF) : -1;
    return found < 0 ? -1 : near + found;
  }

  #withoutEnding(size: number): number {
    return size > 1 && this.#input.bytes[this.#input.start + size - 2] === CR ? size - 2 : size - 1;
  }

  #copyInto(target: Uint8Array, count: number): void {
    const { bytes, start } = this.#input;
    if (count > SHORT_BYTES) bytes.copy(target, 0, start, start + count);
    else for (let offset = 0; offset < count; offset++) target[offset] = bytes[start + offset] as number;
  }

  #copy(count: number): Buffer {
    const copy = allocResult(count);
    this.#copyInto(copy, count);
    return copy;
  }

  *#copyAny(count: number, cancel: Cancel): Task<Buffer> {
    if (count <= QUICK_COPY_BYTES) return this.#copy(count);
    const copy = Buffer.allocUnsafeSlow(count);
    const { bytes, start } = this.#input;
    yield* scatter([bytes.subarray(start, start + count)], [copy], cancel);
    return copy;
  }

  /** Gathers `size` bytes, or all up to the end. `false` if the end is all there is, which counts as reporting it. */
  *#hold(size: number, cancel: Cancel, wanted: number = size): Task<boolean> {
    const input = this.#input;
    while (input.held < size && (yield* input.fill(cancel, wanted - input.held)));
    if (input.held === 0) input.reportEnd();
    return input.held > 0;
  }

  *#take(max: number, cancel: Cancel): Task<Buffer> {
    const input = this.#input;
    const whole = input.handOver(max);
    if (whole) return whole;
    const bytes = yield* this.#copyAny(Math.min(max, input.held), cancel);
    input.start += bytes.length;
    input.trim();
    return bytes;
  }

  *#takeInto(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    if (totalBytes(views) < length) throw detachedBuffer('view');
    const input = this.#input;
    const count = Math.min(length, input.held);
    yield* scatter([input.bytes.subarray(input.start, input.start + count)], views, cancel);
    input.start += count;
    input.trim();
    return count;
  }

  /** Whether a read of `size` goes straight to the layer below; if so, the way is clear. */
  *#bypasses(size: number, cancel: Cancel): Task<boolean> {
    const input = this.#input;
    if (size - input.held < Math.max(input.bulkBytes, 1)) return false;
    // Reading the held bytes again costs less than copying the large rest behind them.
    yield* input.rewind(cancel);
    if (!input.drained) return false;
    input.clear();
    yield* input.announceRead(cancel);
    stillOpen(this.#lower);
    return true;
  }
}
