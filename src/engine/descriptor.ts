import type { Cancel } from '../cancel/scope.js';
import { systemError } from '../errors/system.js';
import { Future, type Task } from '../task/future.js';
import { waitOutside } from '../task/outside.js';
import type { Description } from './backend.js';
import { engine } from './engine.js';
import { type Finish, Operation } from './operation.js';
import { type Advice, Code, Limit, Option, Trait, type Whence } from './protocol.js';
import { newStatRecord, type StatRecord } from './stats.js';
import { type Located, settle, submit } from './submit.js';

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
  }

  /** Learns what a descriptor from elsewhere is. */
  static *adopt(
    fd: number,
    path: string | undefined,
    ownership: Ownership,
    cancel: Cancel,
  ): Task<Descriptor> {
    const operation = new Operation(Code.Describe, settle, cancel);
    operation.fd = fd;
    operation.context = { path } satisfies Located;
    yield* submit(operation);
    return new Descriptor(fd, { traits: operation.detail, sizeBytes: operation.size }, path, ownership);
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
  operation<T>(code: Code, finish: Finish<T>, cancel: Cancel): Operation<T> {
    const operation = new Operation(code, finish, cancel);
    operation.fd = this.fd;
    operation.traits = this.traits;
    operation.context = this;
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
    const operation = this.operation(code, settle, cancel);
    operation.payload = view;
    operation.start = start;
    operation.length = length;
    operation.position = position;
    return submit(operation);
  }

  /** One read or write of at most `Limit.Vectors` views; gives the count, which may be short. */
  transferVector(
    code: Code.ReadVector | Code.WriteVector,
    views: Uint8Array[],
    position: number,
    cancel: Cancel,
  ): Future<number> {
    const operation = this.operation(code, settle, cancel);
    operation.payload = views;
    operation.length = views.reduce((sum, view) => sum + view.length, 0);
    operation.position = position;
    return submit(operation);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return this.#call(Code.Seek, cancel, { position: offset, arg: whence });
  }

  *stat(cancel: Cancel): Task<StatRecord> {
    const record = newStatRecord();
    yield* this.#call(Code.Stat, cancel, { second: record });
    return record;
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<number> {
    return this.#call(Code.Sync, cancel, { options: dataOnly ? Option.DataOnly : 0 });
  }

  truncate(sizeBytes: number, cancel: Cancel): Future<number> {
    return this.#call(Code.Truncate, cancel, { length: sizeBytes });
  }

  allocate(position: number, length: number, cancel: Cancel): Future<number> {
    return this.#call(Code.Allocate, cancel, { position, length });
  }

  advise(advice: Advice, cancel: Cancel): Future<number> {
    return this.#call(Code.Advise, cancel, { arg: advice });
  }

  /** `options`: `Option.Shared` and `Option.Wait`. Gives 1 if it holds the lock, else 0. */
  lock(options: number, cancel: Cancel): Future<number> {
    return this.#call(Code.Lock, cancel, { options });
  }

  unlock(cancel: Cancel): Future<number> {
    return this.#call(Code.Unlock, cancel, {});
  }

  /** Copies inside the kernel, to the same position in `target`. Gives the count, or `Outcome.Declined`. */
  copyTo(target: Descriptor, position: number, length: number, cancel: Cancel): Future<number> {
    const traits = this.traits | (target.traits & Trait.Remote);
    const context: Located = { path: this.path, dest: target.path };
    return this.#call(Code.CopyRange, cancel, { arg: target.fd, position, length, traits, context });
  }

  /** Frees the descriptor, also when it rejects. */
  close(): Future<number> {
    if (this.ownership === 'borrowed') return Future.resolve(0);
    if (this.ownership === 'adopted') return this.#closeThroughNode();
    const onlyRead =
      (this.traits & (Trait.Writable | Trait.Remote)) === 0 && this.is(Trait.Disk | Trait.Directory);
    // The last close of a large file that was unlinked meanwhile frees all its pages and blocks.
    const light = this.is(Trait.Pipe) || (onlyRead && this.sizeHint <= Limit.InlineBytes);
    const operation = this.operation(Code.Close, settle, undefined);
    operation.options = light ? Option.Light : 0;
    return submit(operation);
  }

  /** In a worker, Node closes at the end whatever `fs.open` gave and `fs.close` did not take back. */
  #closeThroughNode(): Future<number> {
    const fs = process.getBuiltinModule('node:fs');
    let started = false;
    return waitOutside<number>(
      (closed) => {
        started = true;
        fs.close(this.fd, (error) => (error ? closed.reject(error) : closed.resolve(0)));
      },
      (closed) => {
        // A second close, or a call that is still on libuv's pool, could meet whatever gets the number next.
        if (!started && engine().backend.name !== 'libuv') fs.closeSync(this.fd);
        closed.resolve(0);
      },
    );
  }

  #call(code: Code, cancel: Cancel, fields: Partial<Operation<number>>): Future<number> {
    return submit(Object.assign(this.operation(code, settle, cancel), fields));
  }
}
