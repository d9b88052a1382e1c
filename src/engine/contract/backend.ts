import type { CallbackQueue } from './callback-queue.js';
import type { AnyOperation, Description } from './operation.js';

export type BackendName = 'io_uring' | 'iocp' | 'threads' | 'libuv';

/** An open descriptor, as a backend sees it. */
export interface Opened {
  readonly fd: number;
  readonly traits: number;
}

/** The scheduler, as a backend sees it. */
export interface Host {
  /** Called exactly once for each submitted operation, when the system is done with its memory and descriptor. */
  complete(operation: AnyOperation, result: number): void;
  /** Called from the event loop, after the completions that it brought. */
  resume(): void;
}

/** Carries out operations. It holds the event loop open while any is in flight, and only then. */
export interface Backend {
  readonly name: BackendName;
  /** Native backends only. */
  readonly callbacks?: CallbackQueue;
  /**
   * Starts the first `count` operations of `batch`, sends the cancels asked for since the last call, and may
   * complete any operation. Gives `false` when the event loop needs a turn; the backend then calls `resume` on it.
   */
  enter(batch: readonly AnyOperation[], count: number): boolean;
  /** As `enter`, but completes nothing and sends no cancel, so it may be called at any time. Native backends only. */
  start?(batch: readonly AnyOperation[], count: number): void;
  /** Asks to end an operation in flight. It still completes: as `Outcome.Cancelled`, or as usual if too late. */
  cancel(operation: AnyOperation): void;
  /** Blocks until an operation may have completed, and completes those that have. For the process's exit only. */
  wait(): void;
  /** The operations in flight. */
  pending(): Iterable<AnyOperation>;
  /** `Code.Describe` without waiting, for the standard streams. Gives an error number on failure. */
  describe(fd: number): Description | number;
  /**
   * Has the transfers that use the system's position go on at `position`, without waiting, and gives whether they
   * will. Nobody else may have the descriptor yet, and no operation on it may be under way.
   */
  handOverAt(descriptor: Opened, position: number): boolean;
}

export type BackendFactory = (host: Host) => Backend;
