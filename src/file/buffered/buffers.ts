import type { Cancel, Scope } from '../../cancel/scope.js';
import { Whence } from '../../engine/contract/protocol.js';
import type { Task } from '../../task/future.js';
import { type Lower, stillOpen } from '../base/lower.js';
import type { Borrower } from './borrowable.js';
import { Input } from './input.js';
import { Output } from './output.js';

/**
 * The two buffers of a file, and the one position that they share. On a disk at most one of them holds bytes; on a
 * stream they have nothing to do with each other. The caller has the turn.
 */
export class Buffers {
  readonly lower: Lower;
  readonly input: Input;
  readonly output: Output;

  constructor(lower: Lower, bufferSize: number | undefined, abandoning: Scope) {
    this.lower = lower;
    this.input = new Input(lower, bufferSize);
    this.output = new Output(lower, bufferSize, abandoning);
  }

  *switchToReading(borrower: Borrower | undefined, cancel: Cancel): Task<void> {
    if (this.lower.writable && !this.lower.isStream) {
      this.output.lendTo(undefined);
      yield* this.output.drain(cancel);
    }
    this.input.lendTo(borrower);
  }

  *switchToWriting(borrower: Borrower | undefined, cancel: Cancel): Task<void> {
    if (this.input.rewindable && !this.input.idle) {
      yield* this.input.rewind(cancel);
      this.input.lendTo(undefined);
    }
    this.output.lendTo(borrower);
  }

  /** Makes the layer below agree with the caller, on the content and on the position. */
  *reconcile(cancel: Cancel): Task<void> {
    yield* this.output.drain(cancel);
    yield* this.input.rewind(cancel);
  }

  *flush(cancel: Cancel): Task<void> {
    yield* this.output.flush(cancel);
    yield* this.input.rewind(cancel);
  }

  /** Hands the position over at the caller's place. Buffered writes stay, and land wherever it is by then. */
  *sharePosition(): Task<void> {
    yield* this.input.rewind(undefined);
    stillOpen(this.lower).sharePosition?.();
  }

  /** The position of the first byte in the input, which a borrower may be beyond. */
  *position(cancel: Cancel): Task<number> {
    // Where appended bytes land is only known once they are written.
    if (this.lower.appends) yield* this.output.drain(cancel);
    const offset = (yield* this.output.lag(cancel)) - (yield* this.input.lead(cancel));
    // Devices such as /dev/urandom stay at 0 however much is read.
    return Math.max((yield* stillOpen(this.lower).tell(cancel)) + offset, 0);
  }

  *tell(cancel: Cancel): Task<number> {
    this.input.collect();
    return yield* this.position(cancel);
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    this.output.lendTo(undefined);
    yield* this.output.drain(cancel);
    this.input.collect();
    const position = yield* this.#move(offset, whence, cancel);
    // Only now, so that a seek which fails leaves the borrower exactly where it was.
    this.input.lendTo(undefined);
    return position;
  }

  /** What was read ahead is dropped even if the target lies inside it, as the file may have changed since. */
  *#move(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const { input } = this;
    const lead = yield* input.lead(cancel);
    const target = whence === Whence.Current ? offset - lead : offset;
    const position = yield* stillOpen(this.lower).seek(target, whence, cancel);
    input.clear();
    return Math.max(position, 0);
  }
}
