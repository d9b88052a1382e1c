import type { Cancel } from '../../cancel/scope.js';
import type { Path } from '../../errors/arguments.js';
import { systemError } from '../../errors/system.js';
import { Future, type Task } from '../../task/future.js';
import { originals } from '../../task/node-call.js';
import { waitOutside } from '../../task/outside.js';
import { type Description, type Finish, type Located, Operation } from '../contract/operation.js';
import { type Advice, Code, Option, Trait, type Whence } from '../contract/protocol.js';
import type { Request } from '../contract/request.js';
import { newStatRecord, type StatRecord } from '../contract/stats.js';
import { countUser, engine } from '../scheduler/engine.js';
import { settle, submit } from '../scheduler/submit.js';

/** Who closes a descriptor: the engine that opened it, `node:fs` for one that was handed in, or nobody. */
export type Ownership = 'engine' | 'adopted' | 'borrowed';

/**
 * An open descriptor, with one method for each system call. It keeps no position and no order: the caller must
 * let every operation complete before it calls `close`. A `position` of -1 uses and moves the system's own.
 */
export class Descriptor implements Located {
  readonly fd: number;
  readonly traits: number;
  /** The size at open. The file may have changed since, or lie about it as those in /proc do. */
  readonly sizeHint: number;
  /** For errors. */
  readonly path: string | undefined;
  readonly ownership: Ownership;

  constructor(fd: number, description: Description, path: string | undefined, ownership: Ownership) {
    this.fd = fd;
    this.traits = description.traits;
    this.sizeHint = description.sizeBytes;
    this.path = path;
    this.ownership = ownership;
    countUser(1);
  }

  /** Learns what a descriptor from elsewhere is. */
  static *adopt(
    fd: number,
    path: string | undefined,
    ownership: Ownership,
    cancel: Cancel,
  ): Task<Descriptor> {
    const operation = new Operation({ code: Code.Describe }, settle, cancel);
    operation.fd = fd;
    operation.file = { path };
    yield* submit(operation);
    return new Descriptor(fd, operation.found as Description, path, ownership);
  }

  /** As `adopt`, without waiting: for the standard streams. */
  static borrowNow(fd: number): Descriptor {
    const description = engine().backend.describe(fd);
    if (typeof description === 'number') throw systemError(description, 'fstat');
    return new Descriptor(fd, description, undefined, 'borrowed');
  }

  /** Whether it has any of `traits`. */
  is(traits: number): boolean {
    return (this.traits & traits) !== 0;
  }

  /** An operation on this descriptor, not yet submitted. */
  operation<T, R extends Request>(request: R, finish: Finish<T, R>, cancel: Cancel): Operation<T, R> {
    const operation = new Operation(request, finish, cancel);
    operation.fd = this.fd;
    operation.traits = this.traits;
    operation.file = this;
    return operation;
  }

  /** One read or write of part of `view`; gives the count, which may be short. */
  transfer(
    code: Code.Read | Code.Write,
    view: Uint8Array,
    start: number,
    length: number,
    position: number,
    cancel: Cancel,
  ): Future<number> {
    return this.#call({ code, view, start, length, end: start + length, position }, cancel);
  }

  /** One read or write of at most `Limit.Vectors` views; gives the count, which may be short. */
  transferVector(
    code: Code.ReadVector | Code.WriteVector,
    views: Uint8Array[],
    position: number,
    cancel: Cancel,
  ): Future<number> {
    const length = views.reduce((sum, view) => sum + view.length, 0);
    return this.#call({ code, views, length, position }, cancel);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Seek, offset, whence }, cancel);
  }

  /** See `Backend.handOverAt`. */
  handOverAt(position: number): boolean {
    return engine().backend.handOverAt(this, position);
  }

  *stat(cancel: Cancel): Task<StatRecord> {
    const status = newStatRecord();
    yield* this.#call({ code: Code.Stat, status }, cancel);
    return status;
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Sync }, cancel, dataOnly ? Option.DataOnly : 0);
  }

  truncate(sizeBytes: number, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Truncate, sizeBytes }, cancel);
  }

  allocate(position: number, length: number, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Allocate, position, length }, cancel);
  }

  advise(advice: Advice, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Advise, advice }, cancel);
  }

  /** Takes over the ACL and extended attributes of the file at `model`, where the backend can. */
  inheritAttributes(model: Path): Future<number> {
    return this.#call({ code: Code.InheritAttributes, model }, undefined);
  }

  /** `options`: `Option.Shared` and `Option.Wait`. Gives 1 if it holds the lock, else 0. */
  lock(options: number, cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Lock }, cancel, options);
  }

  unlock(cancel: Cancel): Future<number> {
    return this.#call({ code: Code.Unlock }, cancel);
  }

  /** Copies inside the kernel, to the same position in `target`. Gives the count, or `Outcome.Declined`. */
  copyTo(target: Descriptor, position: number, length: number, cancel: Cancel): Future<number> {
    const operation = this.operation(
      { code: Code.CopyRange, targetFd: target.fd, position, length },
      settle,
      cancel,
    );
    operation.traits |= target.traits & Trait.Remote;
    operation.file = { path: this.path, dest: target.path };
    return submit(operation);
  }

  /** Frees the descriptor, also when it rejects. */
  close(): Future<number> {
    if (this.ownership === 'borrowed') return Future.resolve(0);
    countUser(-1);
    if (this.ownership === 'adopted') return this.#closeThroughNode();
    return this.#call({ code: Code.Close }, undefined);
  }

  /** In a worker, Node closes at the end whatever `fs.open` gave and `fs.close` did not take back. */
  #closeThroughNode(): Future<number> {
    let started = false;
    return waitOutside<number>(
      (closed) => {
        started = true;
        originals.close(this.fd, (error) => (error ? closed.reject(error) : closed.resolve(0)));
      },
      (closed) => {
        // A second close, or a call that is still on libuv's pool, could meet whatever gets the number next.
        if (!started && engine().backend.name !== 'libuv')
          process.getBuiltinModule('node:fs').closeSync(this.fd);
        closed.resolve(0);
      },
    );
  }

  #call(request: Request, cancel: Cancel, options = 0): Future<number> {
    const operation = this.operation(request, settle, cancel);
    operation.options = options;
    return submit(operation);
  }
}
