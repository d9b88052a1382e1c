import type { Cancel, Watcher } from '../../cancel/scope.js';
import type { Linked } from '../../task/fifo.js';
import { Future } from '../../task/future.js';
import { Code, Option, Trait } from './protocol.js';
import type { Request } from './request.js';

/** What a descriptor is (a set of `Trait` bits), and its size as a hint. */
export interface Description {
  traits: number;
  sizeBytes: number;
}

const { O_NONBLOCK = 0 } = process.getBuiltinModule('node:fs').constants;

/** Takes an operation's result (see `Reply.Result`), and settles it or submits it again. Must not throw. */
export type Finish<T, R extends Request = Request> = (operation: Operation<T, R>, result: number) => void;

export const enum Stage {
  Idle,
  Queued,
  InFlight,
}

/** What the operation calls when its scope is cancelled. */
export interface Canceller {
  cancel(operation: AnyOperation): void;
}

/** The open file that an operation works on, as its errors name it. */
export interface Located {
  readonly path: string | undefined;
  readonly dest?: string | undefined;
}

/** How far a whole-file operation had got when it failed. */
export interface Progress {
  readonly step: Code;
  readonly writtenBytes: number;
}

/**
 * One request to the system, and the future of its result.
 *
 * It holds its request until it completes, which keeps that memory from being collected. There are no subclasses,
 * so that the scheduler's property accesses stay monomorphic.
 */
export class Operation<T, R extends Request = Request>
  extends Future<T>
  implements Watcher, Linked<AnyOperation>
{
  readonly request: R;
  readonly code: Code;
  readonly cancel: Cancel;
  /** Typed by `never`, so that operations of any result type share one queue. */
  readonly finish: (operation: never, result: number) => void;
  /** A set of `Option` bits. */
  options = 0;

  /** The descriptor that it works on, if any. */
  fd = -1;
  traits = 0;
  file: Located | undefined;

  /** Set by the backend: what the descriptor that it gave or described is. */
  found: Description | undefined;
  /** Set by the backend after a whole-file read. */
  contents: Buffer | string | undefined;
  /** Set by the backend if a whole-file operation fails. */
  progress: Progress | undefined;

  /** The scheduler's and the backend's bookkeeping. */
  stage: Stage = Stage.Idle;
  slot = -1;
  scheduler: Canceller | undefined;
  previous: AnyOperation | undefined;
  next: AnyOperation | undefined;

  constructor(request: R, finish: Finish<T, R>, cancel: Cancel) {
    super();
    this.request = request;
    this.code = request.code;
    this.finish = finish;
    this.cancel = cancel;
  }

  /** It may wait for another process for ever, and ending it loses nothing that was written. */
  get waitsForInput(): boolean {
    const request: Request = this.request;
    switch (request.code) {
      case Code.Read:
        return (this.traits & Trait.Stream) !== 0;
      case Code.ReadFile:
        return true;
      case Code.Open:
        return (this.options & Option.DiskOnly) === 0 && (request.flags & O_NONBLOCK) === 0;
      default:
        return (this.options & Option.Wait) !== 0;
    }
  }

  onCancel(): void {
    this.scheduler?.cancel(this);
  }
}

export type AnyOperation = Operation<unknown>;
