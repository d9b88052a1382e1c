import { type Cancel, Scope } from '../../cancel/scope.js';
import { isAbortError } from '../../errors/file.js';
import { Future, type Task } from '../../task/future.js';
import { ignore } from '../../task/steps.js';
import { CallQueue } from '../scheduling/call-queue.js';

/** A call's work, given the scope that it must honour. */
export type Work<T> = (cancel: Cancel) => Task<T>;

/** Says that it has its turn, and keeps it until `done`. */
function* holdTurn(arrived: Future<void>, done: Future<void>): Task<void> {
  arrived.resolve();
  yield* done;
}

function* after<T>(first: Future<void>, work: Work<T>, cancel: Cancel): Task<T> {
  yield* first;
  return yield* work(cancel);
}

/** The order of calls on a buffered file and on the text files over it, which all take their turns here. */
export class CallOrder {
  /** Everything but the reads of a stream. */
  readonly calls = new CallQueue();
  readonly reads: CallQueue;
  /** Cancelled by `close`: ends reads that wait on a stream, and waits for a lock. */
  readonly closing = new Scope();
  /** Cancelled when `close` itself is: ends writes. */
  readonly abandoning = new Scope();
  /** Hears of every write that rejects. */
  onWriteFailure: ((error: unknown) => void) | undefined;

  /** One list for each `afterWrites` that waits. */
  #losses: unknown[][] = [];

  constructor(isStream: boolean) {
    this.reads = isStream ? new CallQueue() : this.calls;
  }

  read<T>(work: Work<T>, cancel: Cancel): Future<T> {
    const scope = this.reads === this.calls ? cancel : Scope.either(cancel, this.closing);
    return this.reads.run(work(scope), scope);
  }

  /** For calls that may have to write out the buffer first. */
  call<T>(work: Work<T>, cancel: Cancel): Future<T> {
    const scope = Scope.either(cancel, this.abandoning);
    return this.calls.run(work(scope), scope);
  }

  /** Runs beside other shared calls. */
  shared<T>(work: Work<T>, cancel: Cancel): Future<T> {
    const scope = Scope.either(cancel, this.abandoning);
    return this.calls.runShared(work(scope), scope);
  }

  /** Runs when it has the turn of both directions. */
  both<T>(work: Work<T>, cancel: Cancel): Future<T> {
    if (this.reads === this.calls) return this.call(work, cancel);
    const arrived = new Future<void>();
    const done = new Future<void>();
    const end = (): void => done.resolve();
    this.read(() => holdTurn(arrived, done), cancel).subscribe(ignore, (error) => arrived.reject(error));
    const result = this.call((scope) => after(arrived, work, scope), cancel);
    result.subscribe(end, end);
    return result;
  }

  /** Marks a call as one whose failure loses data. */
  asWrite<T>(write: Future<T>): Future<T> {
    write.subscribe(ignore, this.#noteLoss);
    return write;
  }

  /** Runs `last` after all earlier calls, and rejects if it does or if one of their writes did. */
  *afterWrites(last: Task<void>, cancel: Cancel): Task<void> {
    const losses: unknown[] = [];
    this.#losses.push(losses);
    try {
      yield* this.calls.run(last, cancel);
    } catch (error) {
      losses.push(error);
    }
    this.#losses = this.#losses.filter((other) => other !== losses);
    if (losses.length > 0) throw losses[0];
  }

  readonly #noteLoss = (error: unknown): void => {
    this.onWriteFailure?.(error);
    // A write that its own caller cancelled was taken back, not lost.
    if (isAbortError(error) && !this.abandoning.cancelled) return;
    for (const losses of this.#losses) losses.push(error);
  };
}
