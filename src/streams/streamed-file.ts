import type { Cancel, Scope, Watcher } from '../cancel/scope.js';
import { type CancelOptions, CancelToken, cancelOf } from '../cancel/token.js';
import { checkBoolean, checkInteger, checkOptions, invalidType } from '../errors/arguments.js';
import { isAbortError } from '../errors/file.js';
import { AtomicFile } from '../file/atomic/atomic-file.js';
import { ByteFile } from '../file/base/byte-file.js';
import { demand, FileObject, Need } from '../file/base/file-object.js';
import { appendsToDisk } from '../file/base/lower.js';
import { ignore } from '../task/steps.js';
import type { TextCore } from '../text/text-core.js';
import { TextFile } from '../text/text-file.js';

/** What the four stream adapters take. `signal` ends the stream with an `AbortError`. */
export interface StreamOptions extends CancelOptions {
  /** With `false`, the file stays open when the stream ends, fails or is cancelled. */
  closeInner?: boolean | undefined;
  /** The size of a chunk that is read, or how much may wait to be written; 65,536 by default. */
  highWaterMark?: number | undefined;
}

/** @internal What the adapters call on a file of bytes or of text. */
export interface Transfers {
  readSome(max: number, options: CancelOptions): Promise<Buffer | string | null>;
  write(data: ArrayBufferView | string, options: CancelOptions): Promise<number>;
}

const DEFAULT_HIGH_WATER_MARK = 64 * 1024;
const MAX_HIGH_WATER_MARK = 2 ** 30;

/** The atomic file that closing `file` would discard. */
function atomicOf(file: FileObject): AtomicFile | undefined {
  const owned =
    file instanceof TextFile && (FileObject.coreOf(file) as TextCore).closeInner ? file.buffer : file;
  return owned instanceof AtomicFile ? owned : undefined;
}

/** What a stream must know of a file. Other copies of ringio read it, so members may only be added. */
interface Profile {
  readonly isBytes: boolean;
  readonly waits: boolean;
  readonly appends: boolean;
  readonly atomic: AtomicFile | undefined;
}

const PROFILE = Symbol.for('ringio.streamProfile');

/** Throws unless the file can be streamed in that direction. */
function profile(this: FileObject, writes: boolean): Profile {
  const core = FileObject.coreOf(this);
  if (core === undefined) throw invalidType('file', 'a ringio file object', this);
  demand(core, writes ? 'stream to' : 'stream from', writes ? Need.Writable : Need.Readable);
  const isBytes = this instanceof ByteFile;
  return { isBytes, waits: core.isStream, appends: appendsToDisk(core), atomic: atomicOf(this) };
}

// Only the copy of ringio that made a file can see its core, so each file brings that copy's function along.
Object.defineProperty(FileObject.prototype, PROFILE, { value: profile });

/** @internal Ties a file to one stream: its calls, one at a time, their cancellation, and who closes the file. */
export class StreamedFile implements Watcher {
  readonly file: FileObject & Transfers;
  /** The same file, if it is one of bytes. */
  readonly bytes: ByteFile | undefined;
  /** A pipe, socket or terminal, on which a call may wait for ever. */
  readonly waits: boolean;
  /** Other writers may add to the file between two writes. */
  readonly appends: boolean;
  readonly highWaterMark: number;

  readonly #owns: boolean;
  readonly #writes: boolean;
  readonly #atomic: AtomicFile | undefined;
  readonly #outer: Cancel;
  readonly #token = new CancelToken();
  readonly #options: CancelOptions = { signal: this.#token };
  #onAbort: (error: Error) => void = ignore;
  #call: Promise<unknown> | undefined;
  #releasing: Promise<void> | undefined;

  constructor(file: unknown, need: Need.Readable | Need.Writable, options: StreamOptions | undefined) {
    const profileOf = (file as { [PROFILE]?: typeof profile } | null | undefined)?.[PROFILE];
    if (profileOf === undefined) throw invalidType('file', 'a ringio file object', file);
    const { closeInner, highWaterMark = DEFAULT_HIGH_WATER_MARK } = checkOptions(options);
    this.#owns = checkBoolean(closeInner, 'options.closeInner', true);
    this.highWaterMark = checkInteger(highWaterMark, 'options.highWaterMark', 1, MAX_HIGH_WATER_MARK);
    this.#outer = cancelOf(options);
    this.#writes = need === Need.Writable;
    this.file = file as FileObject & Transfers;
    const { isBytes, waits, appends, atomic } = profileOf.call(this.file, this.#writes);
    this.bytes = isBytes ? (file as ByteFile) : undefined;
    this.waits = waits;
    this.appends = appends;
    this.#atomic = atomic;
  }

  /** The stream has ended, one way or another. */
  get released(): boolean {
    return this.#releasing !== undefined;
  }

  /** `onAbort` hears of the caller's signal, at once if that has fired. */
  start(onAbort: (error: Error) => void): void {
    this.#onAbort = onAbort;
    if (this.#outer?.cancelled) this.onCancel(this.#outer);
    else this.#outer?.watch(this);
  }

  onCancel(scope: Scope): void {
    this.#onAbort(scope.error());
  }

  /** Makes a call that `release` cancels and waits for. */
  async run<T>(call: (options: CancelOptions) => Promise<T>): Promise<T> {
    this.#token.throwIfCancelled();
    const running = call(this.#options);
    this.#call = running;
    try {
      return await running;
    } finally {
      this.#call = undefined;
    }
  }

  /** The good end of a stream that writes. It rejects if anything was not written. */
  finish(): Promise<void> {
    return this.run(async (options) => {
      if (!this.#owns) return this.file.flush(options);
      await this.#atomic?.commit(options);
      // A cancelled close drops what is buffered, which is worth it only where the close may never end.
      return this.file.close(this.waits ? options : undefined);
    });
  }

  /** Cancels the call under way and closes the file, if it is ours. Only the first `reason` counts. */
  release(reason?: unknown): Promise<void> {
    this.#releasing ??= this.#release(reason);
    return this.#releasing;
  }

  /** Releases the file and rejects with `error`, which says more than a failure to close would. */
  async fail(error: unknown): Promise<never> {
    await this.release(error).catch(ignore);
    throw error;
  }

  async #release(reason: unknown): Promise<void> {
    this.#outer?.unwatch(this);
    const stalled = this.#writes && this.waits && this.#call !== undefined;
    this.#token.cancel(isAbortError(reason) ? ((reason as Error).cause ?? reason) : (reason ?? undefined));
    await this.#call?.catch(ignore);
    if (!this.#owns) return;
    try {
      await this.file.close(stalled ? this.#options : undefined);
    } catch (error) {
      if (!isAbortError(error)) throw error;
    }
  }
}
