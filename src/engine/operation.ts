import type { Cancel, Watcher } from '../cancel/scope.js';
import type { Path } from '../errors/arguments.js';
import type { Linked } from '../task/fifo.js';
import { Future } from '../task/future.js';
import { Code, Option, Trait } from './protocol.js';

const { O_NONBLOCK = 0 } = process.getBuiltinModule('node:fs').constants;

export type Payload = Path | Uint8Array | Uint8Array[] | undefined;

/** Takes an operation's result (see `Reply.Result`), and settles it or submits it again. Must not throw. */
export type Finish<T> = (operation: Operation<T>, result: number) => void;

export const enum Stage {
  Idle,
  Queued,
  InFlight,
}

/** What the operation calls when its scope is cancelled. */
export interface Canceller {
  cancel(operation: AnyOperation): void;
}

/**
 * One request to the system, and the future of its result. `Code` says what each field means for it.
 *
 * It holds its payloads until it completes, which keeps their memory from being collected. There are no
 * subclasses, so that the scheduler's property accesses stay monomorphic.
 */
export class Operation<T> extends Future<T> implements Watcher, Linked<AnyOperation> {
  readonly code: Code;
  readonly cancel: Cancel;
  /** Typed by `never`, so that operations of any result type share one queue. */
  readonly finish: (operation: never, result: number) => void;
  fd = -1;
  traits = 0;
  options = 0;
  position = -1;
  start = 0;
  length = 0;
  arg = 0;
  mode = 0;
  payload: Payload;
  second: Payload;
  /** For `finish`. */
  context: unknown;

  /** Set by the backend on completion. */
  detail = 0;
  size = 0;
  data: Buffer | undefined;

  /** The scheduler's and the backend's bookkeeping. */
  stage: Stage = Stage.Idle;
  slot = -1;
  scheduler: Canceller | undefined;
  previous: AnyOperation | undefined;
  next: AnyOperation | undefined;

  constructor(code: Code, finish: Finish<T>, cancel: Cancel) {
    super();
    this.code = code;
    this.finish = finish;
    this.cancel = cancel;
  }

  /** It may wait for another process for ever, and ending it loses nothing that was written. */
  get waitsForInput(): boolean {
    if (this.code === Code.Read) return (this.traits & Trait.Stream) !== 0;
    if (this.code === Code.ReadFile) return true;
    if (this.code === Code.Open)
      return (this.options & Option.DiskOnly) === 0 && (this.arg & O_NONBLOCK) === 0;
    return this.code === Code.Lock && (this.options & Option.Wait) !== 0;
  }

  onCancel(): void {
    this.scheduler?.cancel(this);
  }
}

export type AnyOperation = Operation<unknown>;
