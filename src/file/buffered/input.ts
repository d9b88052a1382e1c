import { type Cancel, Scope } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import { Whence } from '../../engine/contract/protocol.js';
import { fileTooLarge } from '../../errors/file.js';
import { Future, type Task } from '../../task/future.js';
import { ignore } from '../../task/steps.js';
import { type Lower, stillOpen } from '../base/lower.js';
import { copyOf, maxBufferBytes, NO_BYTES } from '../bytes/allocate.js';
import { scatter } from '../bytes/join.js';
import { Borrowable } from './borrowable.js';
import { ReadAheadHeuristic } from './read-ahead.js';

const FIRST_READ_BYTES = 4 * 1024;
const DEFAULT_READ_BYTES = 64 * 1024;
/** The most that is copied without giving the event loop a turn. */
export const QUICK_COPY_BYTES = 1024 * 1024;
/** This many full reads in a row count as sequential work. */
const SEQUENTIAL_READS = 3;

/**
 * The bytes that were taken from the layer below and not yet given to a caller: `bytes` from `start` to `end`.
 * A call gathers all that it needs here before it consumes any, which is why a cancelled read loses nothing.
 */
export class Input extends Borrowable {
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;
  /** All that ever came from below, which stands in for the position on a stream. */
  receivedBytes = 0;
  /** Runs before each read of the layer below, which waits for its result. */
  beforeRead: (() => Future<unknown> | undefined) | undefined;
  /** Unused bytes can be given back by seeking. */
  readonly rewindable: boolean;
  /** A read of this size gains nothing from the buffer. */
  readonly bulkBytes: number;

  readonly #lower: Lower;
  readonly #maxReadBytes: number;
  #readBytes: number;
  #fullReads = 0;
  /** A terminal reports each Ctrl+D once, so an end that cut a read short is kept for the next. */
  #endHeld = false;
  /** A CR was given as a whole line ending, so an LF that comes next is not for anybody. */
  #skipsLF = false;
  /** The count of a read into `#spare` that runs in the background. Never on a stream. */
  #ahead: Future<number> | undefined;
  #aheadScope: Scope | undefined;
  #spare: Buffer = NO_BYTES;
  /** Only on a disk, and where the program has not chosen the buffer's size. */
  readonly #heuristic: ReadAheadHeuristic | undefined;

  constructor(lower: Lower, bufferSize: number | undefined) {
    super();
    this.#lower = lower;
    this.rewindable = lower.seekable && !lower.isStream;
    this.#maxReadBytes = bufferSize || DEFAULT_READ_BYTES;
    this.#readBytes = Math.min(FIRST_READ_BYTES, this.#maxReadBytes);
    this.bulkBytes = bufferSize ?? DEFAULT_READ_BYTES;
    if (this.rewindable && lower.fd >= 0 && bufferSize === undefined)
      this.#heuristic = new ReadAheadHeuristic();
  }

  get held(): number {
    return this.end - this.start;
  }

  /** Nothing here stands between the caller and the layer below. */
  get idle(): boolean {
    return this.end === 0 && this.#ahead === undefined && !this.lent;
  }

  /** The next read of the layer below is also the caller's next. */
  get drained(): boolean {
    return this.start === this.end && this.#ahead === undefined && !this.#endHeld && !this.#skipsLF;
  }

  /** Whether a read of `size` may go to the layer below with nothing done first. */
  passes(size: number): boolean {
    return size >= this.bulkBytes && this.idle && this.drained && this.beforeRead === undefined;
  }

  /** Follows a read that went past the buffer. Given its `size`, this may start the next in the background. */
  passed<T extends Buffer | number | null>(read: Future<T>, size: number = 0): Future<T> {
    const heuristic = this.#heuristic && ReadAheadHeuristic.suits(size) ? this.#heuristic : undefined;
    heuristic?.begin();
    read.subscribe((result) => {
      const count = typeof result === 'number' ? result : (result?.length ?? 0);
      this.receivedBytes += count;
      if (!heuristic?.end(count === size)) return;
      this.#readBytes = size;
      this.#fullReads = SEQUENTIAL_READS;
      this.#speedUp();
    }, ignore);
    return read;
  }

  /** Gives the memory away, if it holds nothing but a large read that fits into `max`. */
  handOver(max: number): Buffer | undefined {
    const { bytes, held } = this;
    if (held !== this.#readBytes || held <= this.#maxReadBytes || held > max || held < bytes.length)
      return undefined;
    this.#replace(NO_BYTES, 0);
    return bytes;
  }

  /** The caller is told of the end now, so a later read asks the system again. */
  reportEnd(): void {
    this.#endHeld = false;
  }

  /** Drops the next byte, now or when it comes, if it is an LF. */
  skipLF(): void {
    this.#skipsLF = this.held === 0;
    if (this.held > 0 && this.bytes[this.start] === 0x0a) this.start++;
  }

  /** Adds one read's worth of bytes; `false` at the end. `wanted` is how many more the caller needs, if it knows. */
  *fill(cancel: Cancel, wanted: number = 0): Task<boolean> {
    if (this.#endHeld) return false;
    if (this.#lower.lendRest) return this.#adopt(this.#lower.lendRest());
    let size = this.#readBytes;
    let count = this.#ahead ? yield* this.#takeAhead(this.#ahead, cancel) : 0;
    if (count === 0) {
      if (wanted > size || (wanted > 0 && this.bulkBytes === 0)) size = Math.min(wanted, QUICK_COPY_BYTES);
      yield* this.#makeRoom(size, cancel);
      yield* this.announceRead(cancel);
      count = yield* stillOpen(this.#lower).readSomeInto(
        this.bytes.subarray(this.end, this.end + size),
        cancel,
      );
      this.end += count;
    }
    if (this.#skipsLF) this.skipLF();
    this.receivedBytes += count;
    this.#endHeld = count === 0 && this.#lower.isStream;
    if (count < size) this.#fullReads = 0;
    else this.#speedUp();
    return count > 0;
  }

  *announceRead(cancel: Cancel): Task<void> {
    const preparation = this.beforeRead?.();
    if (preparation) yield* unlessCancelled(preparation.ended(), cancel);
  }

  /** How far the position below is beyond the caller's. */
  *lead(cancel: Cancel): Task<number> {
    return this.held + (this.#ahead ? yield* unlessCancelled(this.#ahead, cancel) : 0);
  }

  /** Empties the buffer, and moves the position below back to the caller's. */
  *rewind(cancel: Cancel): Task<void> {
    if (!this.rewindable || this.idle) return;
    this.collect();
    const lead = yield* this.lead(cancel);
    if (lead > 0) {
      const lower = stillOpen(this.#lower);
      yield* lower.seek(-lead, Whence.Current, cancel);
    }
    this.clear();
  }

  /** Forgets all bytes. No read is under way. */
  clear(): void {
    this.start = 0;
    this.end = 0;
    this.#ahead = undefined;
    this.#endHeld = false;
    this.#fullReads = 0;
    this.#readBytes = Math.min(FIRST_READ_BYTES, this.#maxReadBytes);
    this.#spare = NO_BYTES;
    this.trim();
  }

  /** Lets go of memory that one large call needed. */
  trim(): void {
    const keptBytes = Math.max(4 * this.#maxReadBytes, this.#readBytes);
    if (this.bytes.length <= keptBytes || this.held > 2 * this.#maxReadBytes) return;
    if (this.#lower.lendRest && this.held > 0) return;
    this.#replace(Buffer.from(this.bytes.subarray(this.start, this.end)), this.held);
  }

  /** Puts `bytes` in front of those that are held. */
  unread(bytes: Buffer): void {
    this.lendTo(undefined);
    this.#replace(
      Buffer.concat([bytes, this.bytes.subarray(this.start, this.end)]),
      bytes.length + this.held,
    );
  }

  /** Ends the background read. With `giveBack`, somebody else reads on below, and gets the unused bytes. */
  *finish(giveBack: boolean): Task<void> {
    this.lendTo(undefined);
    this.#aheadScope?.cancel(undefined);
    this.#aheadScope = undefined;
    if (this.#ahead) yield* this.#ahead;
    if (giveBack && !this.#lower.closed) {
      if (this.rewindable) yield* this.rewind(undefined);
      else if (this.held > 0) this.#lower.unread?.(copyOf(this.bytes.subarray(this.start, this.end)));
      this.receivedBytes -= this.held;
    }
    this.clear();
    this.bytes = NO_BYTES;
  }

  #replace(bytes: Buffer, end: number): void {
    this.bytes = bytes;
    this.start = 0;
    this.end = end;
  }

  #adopt(rest: Buffer): boolean {
    if (rest.length > 0) this.#replace(rest, rest.length);
    return rest.length > 0;
  }

  #speedUp(): void {
    const sequential = ++this.#fullReads >= SEQUENTIAL_READS && this.#readBytes >= this.#maxReadBytes;
    this.#readBytes = Math.max(Math.min(this.#readBytes * 2, this.#maxReadBytes), this.#readBytes);
    if (!sequential || !this.rewindable || this.bulkBytes === 0 || this.#lower.closed) return;
    if (this.#spare.length < this.#readBytes) this.#spare = Buffer.allocUnsafeSlow(this.#readBytes);
    const ahead = new Future<number>();
    this.#ahead = ahead;
    this.#aheadScope ??= new Scope();
    // A read that fails has consumed nothing, so it is left to the caller who needs those bytes to meet the error.
    this.#lower.readSomeInto(this.#spare.subarray(0, this.#readBytes), this.#aheadScope).subscribe(
      (count) => ahead.resolve(count),
      () => ahead.resolve(0),
    );
  }

  *#takeAhead(ahead: Future<number>, cancel: Cancel): Task<number> {
    const count = yield* unlessCancelled(ahead, cancel);
    const arrived = this.#spare;
    if (this.held === 0) {
      this.#spare = this.bytes;
      this.#replace(arrived, count);
    } else {
      yield* this.#makeRoom(count, cancel);
      this.end += arrived.copy(this.bytes, this.end, 0, count);
    }
    this.#ahead = undefined;
    return count;
  }

  /** The memory at least doubles when it grows, so gathering a long line takes linear time. */
  *#makeRoom(size: number, cancel: Cancel): Task<void> {
    const { held, bytes } = this;
    if (held > 0 && bytes.length - this.end >= size) return;
    if (held + size <= bytes.length && held <= QUICK_COPY_BYTES) {
      this.#replace(bytes.copyWithin(0, this.start, this.end), held);
      return;
    }
    if (held + size > maxBufferBytes()) throw fileTooLarge(this.#lower.name, maxBufferBytes());
    const larger = Buffer.allocUnsafeSlow(Math.min(2 * held + size, maxBufferBytes()));
    yield* scatter([bytes.subarray(this.start, this.end)], [larger], cancel);
    this.#replace(larger, held);
  }
}
