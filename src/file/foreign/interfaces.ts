import type { SeekOrigin } from '../base/file-object.js';

/** The last argument of each method of a `RawIO` or `ByteIO`. A method that can wait should honour the signal. */
export interface IOOptions {
  signal?: AbortSignal | undefined;
}

type Result<T> = T | PromiseLike<T>;

/**
 * What `RawIO` and `ByteIO` share. All of it is optional. A method may return its result or a promise of it; only
 * the first kind can be flushed inside `process.exit()`.
 */
export interface BaseIO {
  /** For messages. */
  readonly name?: string | number | undefined;
  /** Each of these three is true if the method for it exists, unless it is `false` here. */
  readonly readable?: boolean | undefined;
  readonly writable?: boolean | undefined;
  readonly seekable?: boolean | undefined;
  readonly isTTY?: boolean | undefined;
  /** Gives the new position. Without it the object is a stream, on which a read and a write may overlap. */
  seek?(offset: number, whence: SeekOrigin, options: IOOptions): Result<number>;
  truncate?(size: number, options: IOOptions): Result<unknown>;
  flush?(options: IOOptions): Result<unknown>;
  sync?(options: IOOptions): Result<unknown>;
  close?(): Result<unknown>;
}

/**
 * What a `BufferedFile` needs of the layer below it: `readSomeInto`, `writeSome` or both. A call that rejects must
 * have moved no byte. A view is only valid until the call settles.
 *
 * @example
 * const zeros = new BufferedFile({ readSomeInto: (view) => view.fill(0).length });
 */
export interface RawIO extends BaseIO {
  /** Waits for at least one byte, and gives the count; 0 at the end. */
  readSomeInto?(view: Uint8Array, options: IOOptions): Result<number>;
  /** Takes at least one byte, and gives the count. */
  writeSome?(data: Uint8Array, options: IOOptions): Result<number>;
}

/**
 * What a `TextFile` needs of the layer below it: `readSome`, `write` or both.
 *
 * @example
 * const hash = createHash('sha256');
 * await using text = new TextFile({ write: (bytes) => hash.update(bytes) }, { encoding: 'utf-16le' });
 */
export interface ByteIO extends BaseIO {
  /** Waits for at least one byte, and gives up to `max`; `null` at the end. */
  readSome?(max: number, options: IOOptions): Result<Uint8Array | null>;
  /** Takes all of `data`, which it may keep. A rejection says in `bytesWritten` how many bytes it took, if any. */
  write?(data: Uint8Array, options: IOOptions): Result<unknown>;
}
