import type { Cancel } from '../../cancel/scope.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import type { Path } from '../../errors/arguments.js';
import { isAbortError } from '../../errors/file.js';
import { drive, Future, type Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';
import { descriptorGate } from './descriptor-gate.js';
import { Ticket } from './path-order.js';

/**
 * One call that writes a whole file, and the future of its end. From the moment that it is made, it has its place
 * among the writes to its path, and the process does not exit before it has ended.
 */
export class Change extends Future<void> implements Unwritten {
  readonly ticket: Ticket;
  readonly cancel: Cancel;
  writtenBytes = 0;
  /** The failure is one of the caller's own iterable. */
  sourceFailed = false;
  /** It needs the event loop, so Ctrl+C waits for it before the exit begins. */
  needsLoop = false;
  /** Which failures the exit need not report, beside a cancel by the caller. */
  excuses: ((error: unknown) => boolean) | undefined;

  #insideGate = false;
  #exit: Future<void> | undefined;

  constructor(target: Path | number, cancel: Cancel) {
    super();
    this.ticket = new Ticket(target);
    this.cancel = cancel;
    holdExit(this);
  }

  /** Ends the call as `task` does. */
  run(task: Task<void>): this {
    drive(
      task,
      () => this.succeed(),
      (error) => this.fail(error),
    );
    return this;
  }

  succeed(): void {
    this.#end();
    this.#exit?.resolve();
    this.resolve();
  }

  fail(error: unknown): void {
    this.#end();
    const takenBack = isAbortError(error) && this.cancel?.cancelled;
    if (takenBack || (!this.sourceFailed && this.excuses?.(error))) this.#exit?.resolve();
    else this.#exit?.reject(error);
    this.reject(error);
  }

  /** Waits for the call's turn, and then runs `open` until there are descriptors enough for it. */
  *begin<T>(open: () => Task<T>): Task<T> {
    this.#leaveGate();
    yield* this.ticket.wait(this.cancel);
    const opened = yield* descriptorGate.enter(open, this.cancel);
    this.#insideGate = true;
    return opened;
  }

  /** Waits for data that may itself be waiting for a whole-file call, so neither gate nor turn is held for good. */
  *awaitData<T>(data: Future<T>): Task<T> {
    if (!data.settled) {
      this.#leaveGate();
      this.ticket.pause();
    }
    const value = yield* data;
    yield* this.ticket.wait(this.cancel);
    return value;
  }

  flushForExit(): Future<void> | undefined {
    if (!this.needsLoop && !isExiting()) return undefined;
    this.#exit ??= new Future<void>();
    return this.#exit;
  }

  #leaveGate(): void {
    if (!this.#insideGate) return;
    this.#insideGate = false;
    descriptorGate.leave();
  }

  #end(): void {
    releaseExit(this);
    this.#leaveGate();
    this.ticket.end();
  }
}
