import type { BigIntStats, Stats } from 'node:fs';
import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { toBigIntStats, toStats } from '../../engine/contract/node-stats.js';
import { Advice } from '../../engine/contract/protocol.js';
import { checkBoolean, checkByteList, checkBytes, checkInteger, checkOneOf } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { Future, spawn } from '../../task/future.js';
import { mapped } from '../../task/steps.js';
import { keepWhile } from './closing.js';
import type { ByteCore } from './core.js';
import { demand, FileObject, Need, promiseOfWrite, refuseWrite } from './file-object.js';

/** How a file is going to be read, as for `posix_fadvise`. */
export type AdviceKind = 'normal' | 'sequential' | 'random' | 'willneed' | 'dontneed' | 'noreuse';

export interface LockOptions extends CancelOptions {
  /** A lock that other shared locks may hold too. Exclusive by default. */
  shared?: boolean | undefined;
}

export interface StatOptions extends CancelOptions {
  bigint?: boolean | undefined;
}

const ADVICE: Record<AdviceKind, Advice> = {
  normal: Advice.Normal,
  sequential: Advice.Sequential,
  random: Advice.Random,
  willneed: Advice.WillNeed,
  dontneed: Advice.DontNeed,
  noreuse: Advice.NoReuse,
};

const READ_SOME_BYTES = 64 * 1024;

function nothingToRead(cancel: Cancel): Future<Buffer> {
  cancel?.throwIfCancelled();
  return Future.resolve(Buffer.alloc(0));
}

/** What every file of bytes has. A view is the system's until the call's promise settles. */
export abstract class ByteFile extends FileObject {
  readonly #core: ByteCore;

  /** @internal */
  constructor(core: ByteCore) {
    super(core);
    this.#core = core;
  }

  /** @internal The core behind a byte file; `undefined` for anything else. */
  static override coreOf(file: object): ByteCore | undefined {
    return #core in file ? file.#core : undefined;
  }

  /** `size` bytes, fewer only at the end; the rest if no size is given. `null` at the end. */
  read(size?: number, options?: CancelOptions): Promise<Buffer | null>;
  read(options: CancelOptions): Promise<Buffer | null>;
  read(size?: number | CancelOptions, options?: CancelOptions): Promise<Buffer | null> {
    if (typeof size === 'object' && size !== null) return this.read(undefined, size);
    return this.call<Buffer | null>('read', Need.Readable, options, (cancel) => {
      if (size === undefined)
        return spawn(mapped(this.#core.readAll(cancel), (rest) => (rest.length ? rest : null)));
      return checkInteger(size, 'size') === 0 ? nothingToRead(cancel) : this.#core.read(size, cancel);
    });
  }

  /** The rest of the file; empty at the end. */
  readAll(options?: CancelOptions): Promise<Buffer> {
    return this.call('read', Need.Readable, options, (cancel) => this.#core.readAll(cancel));
  }

  /** What is there: from one byte to `max` (64 KiB by default), from at most one read. `null` at the end. */
  readSome(max?: number, options?: CancelOptions): Promise<Buffer | null>;
  readSome(options: CancelOptions): Promise<Buffer | null>;
  readSome(max: number | CancelOptions = READ_SOME_BYTES, options?: CancelOptions): Promise<Buffer | null> {
    if (typeof max === 'object' && max !== null) return this.readSome(undefined, max);
    return this.call<Buffer | null>('read', Need.Readable, options, (cancel) =>
      checkInteger(max, 'max') === 0 ? nothingToRead(cancel) : this.#core.readSome(max, cancel),
    );
  }

  /** Fills `view` unless the file ends. Gives the count; 0 at the end. */
  readInto(view: ArrayBufferView, options?: CancelOptions): Promise<number> {
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.readv([checkBytes(view, 'view')], cancel),
    );
  }

  /** As `readSome`, into `view`. Gives the count; 0 at the end. */
  readSomeInto(view: ArrayBufferView, options?: CancelOptions): Promise<number> {
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.readSomeInto(checkBytes(view, 'view'), cancel),
    );
  }

  /** Fills any number of views, in order, unless the file ends. Gives the count. */
  readv(views: readonly ArrayBufferView[], options?: CancelOptions): Promise<number> {
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.readv(checkByteList(views, 'views'), cancel),
    );
  }

  /** Fills `view` from `position` unless the file ends, and leaves the cursor alone. Calls may overlap. */
  readAt(view: ArrayBufferView, position: number, options?: CancelOptions): Promise<number> {
    // The hottest call there is, so it does without the closure that `call` takes.
    try {
      demand(this.#core, 'read at a position in', Need.Readable | Need.Seekable);
      const bytes = checkBytes(view, 'view');
      return this.#core.readAt(bytes, checkInteger(position, 'position'), cancelOf(options)).promise();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Writes all of `data` and gives its length, or rejects with an error whose `bytesWritten` says how far it got. */
  write(data: ArrayBufferView, options?: CancelOptions): Promise<number> {
    try {
      demand(this.#core, 'write to', Need.Writable);
      return promiseOfWrite(this.#core.write(checkBytes(data, 'data'), cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }

  /** As `write`, for any number of views. */
  writev(views: readonly ArrayBufferView[], options?: CancelOptions): Promise<number> {
    try {
      demand(this.#core, 'write to', Need.Writable);
      return promiseOfWrite(this.#core.writev(checkByteList(views, 'views'), cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }

  /** As `write`, at `position`, and leaves the cursor alone. Calls may overlap. */
  writeAt(data: ArrayBufferView, position: number, options?: CancelOptions): Promise<number> {
    try {
      const core = this.#core;
      demand(core, 'write at a position in', Need.Writable | Need.Seekable);
      if (core.appends)
        throw unsupported('write at a position in', core.name, "it is open to append; use mode 'r+'");
      const bytes = checkBytes(data, 'data');
      return promiseOfWrite(core.writeAt(bytes, checkInteger(position, 'position'), cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }

  /** The file's status, after all earlier writes, as `node:fs` gives it. */
  stat(options?: StatOptions & { bigint?: false | undefined }): Promise<Stats>;
  stat(options: StatOptions & { bigint: true }): Promise<BigIntStats>;
  stat(options?: StatOptions): Promise<Stats | BigIntStats>;
  stat(options?: StatOptions): Promise<Stats | BigIntStats> {
    return this.call('stat', Need.Open, options, (cancel) => {
      const bigint = checkBoolean(options?.bigint, 'options.bigint', false);
      return spawn(
        mapped(this.#core.stat(cancel), (record) => (bigint ? toBigIntStats(record) : toStats(record))),
      );
    });
  }

  /** Reserves disk space for a range, and extends the file to cover it. */
  allocate(offset: number, length: number, options?: CancelOptions): Promise<void> {
    return this.call('allocate space in', Need.Writable | Need.Seekable, options, (cancel) =>
      this.#core.allocate(checkInteger(offset, 'offset'), checkInteger(length, 'length'), cancel),
    );
  }

  /** Tells the system how the file is going to be read. It is a hint, which a system may ignore. */
  advise(kind: AdviceKind, options?: CancelOptions): Promise<void> {
    return this.call('give advice on', Need.Open, options, (cancel) =>
      this.#core.advise(ADVICE[checkOneOf(kind, 'kind', Object.keys(ADVICE) as AdviceKind[])], cancel),
    );
  }

  /**
   * Waits for a lock on the whole file. It is held until `unlock` or `close`. If a change from shared to exclusive
   * fails, the shared lock is held again afterwards, or else the call rejects with `ERR_LOCK_LOST`.
   */
  async lock(options?: LockOptions): Promise<void> {
    await this.#lock(true, options);
  }

  /** Takes the lock if it is free, and gives whether it did. */
  tryLock(options?: LockOptions): Promise<boolean> {
    return this.#lock(false, options);
  }

  unlock(options?: CancelOptions): Promise<void> {
    return this.call('unlock', Need.Open, options, (cancel) => this.#core.unlock(cancel));
  }

  #lock(wait: boolean, options: LockOptions | undefined): Promise<boolean> {
    return this.call('lock', Need.Open, options, (cancel) => {
      const locking = this.#core.lock(checkBoolean(options?.shared, 'options.shared', false), wait, cancel);
      keepWhile(this, locking);
      return locking;
    });
  }
}
