import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { Whence } from '../../engine/contract/protocol.js';
import { flushIfExiting } from '../../engine/scheduler/exit.js';
import { checkInteger, checkOneOf } from '../../errors/arguments.js';
import { bytesWrittenOf, fileClosed, unsupported, withBytesWritten } from '../../errors/file.js';
import type { Future } from '../../task/future.js';
import { YieldBudget } from '../scheduling/yield-budget.js';
import { closeOnce, keepWhile } from './closing.js';
import type { FileCore } from './core.js';

/** What an offset is measured from. */
export type SeekOrigin = 'start' | 'current' | 'end';

const ORIGINS: readonly SeekOrigin[] = ['start', 'current', 'end'];
const WHENCES: Record<SeekOrigin, Whence> = { start: Whence.Start, current: Whence.Current, end: Whence.End };

/** @internal What a call needs of its file. */
export const enum Need {
  Open = 0,
  Readable = 1,
  Writable = 2,
  Seekable = 4,
}

/** @internal Throws unless `core` is open and has all of `needs`. */
export function demand(core: FileCore, action: string, needs: number): void {
  if (core.closed) throw fileClosed(action, core.name);
  if (needs & Need.Readable && !core.readable) {
    throw unsupported(action, core.name, `it is not open for reading (mode '${core.mode}')`);
  }
  if (needs & Need.Writable && !core.writable) {
    throw unsupported(action, core.name, `it is not open for writing (mode '${core.mode}')`);
  }
  if (needs & Need.Seekable && !core.seekable) throw unsupported(action, core.name, 'it is not seekable');
}

/** @internal The promise of a write: its rejection always says how many bytes were accepted. */
export function promiseOfWrite<T>(write: Future<T>): Promise<T> {
  flushIfExiting();
  return new Promise((resolve, reject) => {
    write.subscribe(resolve, (error) => reject(withBytesWritten(error, bytesWrittenOf(error))));
  });
}

/** @internal The rejection of a write that never started. */
export function refuseWrite(error: unknown): Promise<never> {
  return Promise.reject(withBytesWritten(error, 0));
}

/** What every file object has. Methods reject rather than throw. */
export abstract class FileObject implements AsyncDisposable {
  /** @internal */
  protected readonly budget: YieldBudget = new YieldBudget();
  readonly #core: FileCore;

  /** @internal */
  constructor(core: FileCore) {
    this.#core = core;
  }

  /** @internal The core behind a file object; `undefined` for anything else. */
  static coreOf(file: object): FileCore | undefined {
    return #core in file ? file.#core : undefined;
  }

  /** The path that the file was opened with, or the descriptor. */
  get name(): string | number {
    return this.#core.name;
  }

  /** The mode, in Node's spelling: `'r'`, `'w+'`, `'ax'` and so on. */
  get mode(): string {
    return this.#core.mode;
  }

  /**
   * The descriptor; -1 once closed, or where there is none. Reading it makes the file share its position with
   * whoever is given the descriptor, so `flush` before they use it.
   */
  get fd(): number {
    if (!this.#core.closed) this.#core.sharePosition?.();
    return this.#core.fd;
  }

  get closed(): boolean {
    return this.#core.closed;
  }

  get readable(): boolean {
    return this.#core.readable;
  }

  get writable(): boolean {
    return this.#core.writable;
  }

  get seekable(): boolean {
    return this.#core.seekable;
  }

  get isTTY(): boolean {
    return this.#core.isTTY;
  }

  /** Moves the position, and gives the new one. */
  seek(offset: number, whence?: SeekOrigin, options?: CancelOptions): Promise<number>;
  seek(offset: number, options: CancelOptions): Promise<number>;
  seek(
    offset: number,
    whence: SeekOrigin | CancelOptions = 'start',
    options?: CancelOptions,
  ): Promise<number> {
    if (typeof whence === 'object' && whence !== null) return this.seek(offset, 'start', whence);
    return this.call('seek in', Need.Seekable, options, (cancel) => {
      const origin = checkOneOf(whence, 'whence', ORIGINS);
      checkInteger(offset, 'offset', origin === 'start' ? 0 : Number.MIN_SAFE_INTEGER);
      return this.#core.seek(offset, WHENCES[origin], cancel);
    });
  }

  tell(options?: CancelOptions): Promise<number> {
    return this.call('tell the position in', Need.Seekable, options, (cancel) => this.#core.tell(cancel));
  }

  /** Cuts or extends the file to `size`, or to the position. Gives the new size; the position stays. */
  truncate(size?: number, options?: CancelOptions): Promise<number>;
  truncate(options: CancelOptions): Promise<number>;
  truncate(size?: number | CancelOptions, options?: CancelOptions): Promise<number> {
    if (typeof size === 'object' && size !== null) return this.truncate(undefined, size);
    return this.call('truncate', Need.Writable | Need.Seekable, options, (cancel) =>
      this.#core.truncate(size === undefined ? undefined : checkInteger(size, 'size'), cancel),
    );
  }

  /** Resolves once all earlier writes have been handed to the system. */
  flush(options?: CancelOptions): Promise<void> {
    return this.call('flush', Need.Open, options, (cancel) => this.#core.flush(cancel));
  }

  /** Resolves once all earlier writes are on the disk. */
  sync(options?: CancelOptions): Promise<void> {
    return this.call('sync', Need.Open, options, (cancel) => this.#core.sync(false, cancel));
  }

  /** As `sync`, without the metadata that reading the data back does not need. */
  datasync(options?: CancelOptions): Promise<void> {
    return this.call('sync', Need.Open, options, (cancel) => this.#core.sync(true, cancel));
  }

  /**
   * Waits for earlier writes, flushes, cancels reads that wait on a pipe or terminal, and always frees the
   * descriptor. Rejects if anything was not written. Closing again is harmless.
   */
  close(options?: CancelOptions): Promise<void> {
    try {
      return closeOnce(this.#core, cancelOf(options)).promise();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal Starts a call if the file has all of `needs`. Whatever is thrown on the way becomes a rejection. */
  protected call<T>(
    action: string,
    needs: number,
    options: CancelOptions | undefined,
    start: (cancel: Cancel) => Future<T>,
  ): Promise<T> {
    try {
      demand(this.#core, action, needs);
      const call = start(cancelOf(options));
      // Closing a dropped file waits for calls on a disk, but would cancel those on a stream.
      if (this.#core.isStream) keepWhile(this, call);
      return this.budget.follow(call);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
