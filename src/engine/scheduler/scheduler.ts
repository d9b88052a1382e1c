import { Fifo } from '../../task/fifo.js';
import type { Backend, BackendFactory, Host } from '../contract/backend.js';
import { type AnyOperation, type Canceller, Stage } from '../contract/operation.js';
import { Code, Limit, Option, Outcome, Trait } from '../contract/protocol.js';
import type { Transfer, VectorTransfer } from '../contract/request.js';

/** Cached bytes are copied inside the native call, so this bounds how long one batch holds the thread. */
const BATCH_BYTES = Limit.InlineBytes;

/** A promise reaction is the one kind of microtask that fake timers cannot replace. */
const resolved = Promise.resolve();

/**
 * Whether it counts against `queueDepth`: only an operation on a local disk does, unless it waits for a lock. The others
 * may wait for long, and must delay nothing.
 */
function isBounded(operation: AnyOperation): boolean {
  return (
    (operation.traits & (Trait.Disk | Trait.Remote)) === Trait.Disk && !(operation.options & Option.Wait)
  );
}

function inlineCostBytes(operation: AnyOperation): number {
  if (operation.code !== Code.Read && operation.code !== Code.ReadVector) return 0;
  const { length } = operation.request as Transfer | VectorTransfer;
  return length <= Limit.InlineTransferBytes ? length : 0;
}

/** Gathers the operations started in one turn into one batch, and holds back what the backend has no room for. */
export class Scheduler implements Host, Canceller {
  readonly backend: Backend;
  submitted = 0;
  batches = 0;
  /** Submitted and not yet complete, whether queued here or with the backend. */
  inFlight = 0;

  readonly #bounded = new Fifo<AnyOperation>();
  readonly #unbounded = new Fifo<AnyOperation>();
  readonly #batch: (AnyOperation | undefined)[] = new Array(Limit.Batch).fill(undefined);
  /** The batch of one that `submitNow` sends. */
  readonly #alone: (AnyOperation | undefined)[] = [undefined];
  #batchCount = 0;
  #batchBytes = 0;
  /** What is left of `queueDepth`. */
  #room: number;
  #cancelsWaiting = false;
  /** A flush is coming, from a microtask or from the backend's `resume`. */
  #scheduled = false;
  #exiting = false;

  constructor(createBackend: BackendFactory, queueDepth: number) {
    this.#room = queueDepth;
    this.backend = createBackend(this);
  }

  submit(operation: AnyOperation): void {
    if (this.#exiting && operation.waitsForInput) {
      operation.finish(operation as never, Outcome.Cancelled);
      return;
    }
    const { cancel } = operation;
    if (cancel !== undefined) {
      if (cancel.cancelled) {
        operation.finish(operation as never, Outcome.Cancelled);
        return;
      }
      if (cancel.notBefore?.settled === false) {
        const retry = (): void => this.submit(operation);
        cancel.notBefore.subscribe(retry, retry);
        return;
      }
      operation.scheduler = this;
      cancel.watch(operation);
    }
    operation.stage = Stage.Queued;
    this.inFlight++;
    this.#queueOf(operation).push(operation);
    this.#schedule();
  }

  /** As `submit` between `gather` and `sendNow`, for an operation with no scope and no traits. A hot path. */
  submitNow(operation: AnyOperation): void {
    if (this.#scheduled || this.backend.start === undefined) {
      // Those that wait for their microtask came first.
      const wasScheduled = this.gather();
      this.submit(operation);
      this.sendNow(wasScheduled);
      return;
    }
    operation.stage = Stage.InFlight;
    this.inFlight++;
    this.submitted++;
    this.batches++;
    this.#alone[0] = operation;
    this.backend.start(this.#alone as AnyOperation[], 1);
    this.#alone[0] = undefined;
  }

  /** What is submitted from here to `sendNow` asks for no microtask. Gives the argument for `sendNow`. */
  gather(): boolean {
    const wasScheduled = this.#scheduled;
    this.#scheduled = true;
    return wasScheduled;
  }

  /** Starts what is queued before the caller goes on, as `node:fs` does. It completes later. */
  sendNow(wasScheduled: boolean): void {
    if (this.backend.start !== undefined && this.#hasWork()) {
      const count = this.#fillBatch();
      this.backend.start(this.#batch as AnyOperation[], count);
      this.#clearBatch(count);
    }
    this.#scheduled = wasScheduled;
    if (this.#hasWork()) this.#schedule();
  }

  cancel(operation: AnyOperation): void {
    if (operation.stage === Stage.Queued) {
      this.#queueOf(operation).remove(operation);
      this.#finish(operation, Outcome.Cancelled);
    } else if (operation.stage === Stage.InFlight) {
      this.backend.cancel(operation);
      this.#cancelsWaiting = true;
      this.#schedule();
    }
  }

  complete(operation: AnyOperation, result: number): void {
    if (isBounded(operation)) this.#room++;
    this.#finish(operation, result);
  }

  resume(): void {
    // From a microtask, so that what the woken callers start goes into the same batch.
    this.#scheduled = false;
    if (this.#hasWork()) this.#schedule();
  }

  /**
   * Blocks until `done()`, or until nothing is left that could make it true. For the process's exit: from the first
   * call on, whatever waits for input is ended and never started again.
   */
  runUntil(done: () => boolean): void {
    if (!this.#exiting) this.#endWaits();
    while (!done() && this.inFlight > 0) {
      if (this.#hasWork()) this.#enter();
      else this.backend.wait();
    }
  }

  #endWaits(): void {
    this.#exiting = true;
    const operations = [...this.backend.pending()];
    for (let queued = this.#unbounded.first; queued; queued = queued.next) operations.push(queued);
    for (let queued = this.#bounded.first; queued; queued = queued.next) operations.push(queued);
    for (const operation of operations) {
      if (operation.waitsForInput) this.cancel(operation);
    }
  }

  #finish(operation: AnyOperation, result: number): void {
    operation.stage = Stage.Idle;
    this.inFlight--;
    operation.cancel?.unwatch(operation);
    operation.finish(operation as never, result);
  }

  #queueOf(operation: AnyOperation): Fifo<AnyOperation> {
    return isBounded(operation) ? this.#bounded : this.#unbounded;
  }

  #hasWork(): boolean {
    if (this.#unbounded.first !== undefined || this.#cancelsWaiting) return true;
    return this.#bounded.first !== undefined && this.#room > 0;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    resolved.then(this.#flush);
  }

  readonly #flush = (): void => {
    if (!this.#hasWork()) this.#scheduled = false;
    else if (this.#enter()) this.resume();
  };

  #enter(): boolean {
    const count = this.#fillBatch();
    this.#cancelsWaiting = false;
    const mayGoOn = this.backend.enter(this.#batch as AnyOperation[], count);
    this.#clearBatch(count);
    return mayGoOn;
  }

  #fillBatch(): number {
    this.#batchCount = 0;
    this.#batchBytes = 0;
    // One of each at a time, so that a flood of either kind leaves room for the other.
    for (let more = true; more && this.#batchCount < Limit.Batch - 1 && this.#batchBytes < BATCH_BYTES; ) {
      more = this.#take(this.#unbounded);
      if (this.#room > 0 && this.#take(this.#bounded)) {
        this.#room--;
        more = true;
      }
    }
    const count = this.#batchCount;
    this.submitted += count;
    if (count > 0) this.batches++;
    return count;
  }

  #clearBatch(count: number): void {
    for (let index = 0; index < count; index++) this.#batch[index] = undefined;
  }

  #take(queue: Fifo<AnyOperation>): boolean {
    const operation = queue.first;
    if (operation === undefined) return false;
    queue.remove(operation);
    operation.stage = Stage.InFlight;
    this.#batch[this.#batchCount++] = operation;
    this.#batchBytes += inlineCostBytes(operation);
    return true;
  }
}
