import { Scope } from '../../cancel/scope.js';
import { errnoOf } from '../../errors/system.js';
import { sleep } from '../../task/blocking.js';
import { clock } from '../../task/clock.js';
import { drive } from '../../task/future.js';
import type { Backend, BackendName, Host, Opened } from '../contract/backend.js';
import type { AnyOperation, Description } from '../contract/operation.js';
import { describe } from './describe.js';
import { handOver } from './disk.js';
import { fs } from './job.js';
import { perform } from './perform.js';
import { nowMs, Poller } from './poller.js';
import { Pool } from './pool.js';

/** Operations that complete at once can chain through microtasks for ever. After this long, the loop gets a turn. */
const TIME_SLICE_MS = 1;

interface Completion {
  operation: AnyOperation;
  result: number;
  /** What has no error number, such as a refusal by the permission model. */
  error?: unknown;
}

function errnoOfError(error: unknown): number | undefined {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  return syscall !== undefined && errno !== undefined && errno < 0 ? errno : undefined;
}

/** The backend that needs no addon: every operation is a task over `node:fs`. */
export class LibuvBackend implements Backend {
  readonly name: BackendName = 'libuv';

  readonly #host: Host;
  readonly #pool = new Pool();
  readonly #poller = new Poller();
  readonly #inFlight = new Map<AnyOperation, Scope>();
  readonly #completions: Completion[] = [];
  /** A field, since a completion may end in `process.exit()`, whose hook comes back in here. */
  #delivered = 0;
  /** Set while the scheduler is the caller, which must not be called back until that is over. */
  #gathering = false;
  #sliceStartMs = nowMs();
  #turnRequested = false;

  constructor(host: Host) {
    this.#host = host;
  }

  enter(batch: readonly AnyOperation[], count: number): boolean {
    this.#gather(() => {
      for (let index = 0; index < count; index++) this.#start(batch[index] as AnyOperation);
    });
    this.#deliver();
    if (!this.#turnRequested && nowMs() - this.#sliceStartMs > TIME_SLICE_MS) {
      this.#turnRequested = true;
      clock.setImmediate(() => {
        this.#turnRequested = false;
        this.#sliceStartMs = nowMs();
        this.#host.resume();
      });
    }
    return !this.#turnRequested;
  }

  cancel(operation: AnyOperation): void {
    this.#gather(() => this.#inFlight.get(operation)?.cancel(undefined));
  }

  wait(): void {
    this.#gather(() => {
      this.#pool.repeatUnanswered();
      this.#poller.poll();
    });
    if (this.#completions.length === 0) sleep(TIME_SLICE_MS);
    this.#deliver();
  }

  pending(): Iterable<AnyOperation> {
    return this.#inFlight.keys();
  }

  describe(fd: number): Description | number {
    try {
      return describe(fd, fs.fstatSync(fd, { bigint: true }));
    } catch (error) {
      return errnoOfError(error) ?? errnoOf('EBADF');
    }
  }

  handOverAt(descriptor: Opened, position: number): boolean {
    handOver(descriptor, position);
    return true;
  }

  #gather(work: () => void): void {
    this.#gathering = true;
    work();
    this.#gathering = false;
  }

  #start(operation: AnyOperation): void {
    const scope = new Scope();
    this.#inFlight.set(operation, scope);
    drive(
      perform({ operation, scope, pool: this.#pool, poller: this.#poller }),
      (result) => this.#finish({ operation, result }),
      (error) => {
        const errno = errnoOfError(error);
        this.#finish(errno ? { operation, result: errno } : { operation, result: errnoOf('ENOTSUP'), error });
      },
    );
  }

  #finish(completion: Completion): void {
    this.#inFlight.delete(completion.operation);
    this.#completions.push(completion);
    if (this.#gathering) return;
    this.#sliceStartMs = nowMs();
    this.#deliver();
    this.#host.resume();
  }

  #deliver(): void {
    while (this.#delivered < this.#completions.length) {
      const { operation, result, error } = this.#completions[this.#delivered++] as Completion;
      // A future keeps its first outcome, so this one wins over the error that the result stands for.
      if (error !== undefined) operation.reject(error);
      this.#host.complete(operation, result);
    }
    this.#completions.length = 0;
    this.#delivered = 0;
  }
}
