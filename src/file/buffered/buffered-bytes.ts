import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { flushIfExiting } from '../../engine/scheduler/exit.js';
import { checkInteger } from '../../errors/arguments.js';
import { ByteFile } from '../base/byte-file.js';
import { Need } from '../base/file-object.js';
import { type LineOptions, Lines } from '../base/lines.js';
import type { BufferedCore } from './buffered-core.js';

/** @internal Whether a fast branch may serve a call with these options. If they are invalid, the slow one says so. */
export function mayGoAhead(options: CancelOptions | undefined): boolean {
  if (options === undefined) return true;
  try {
    return !cancelOf(options)?.cancelled;
  } catch {
    return false;
  }
}

/** @internal */
export function isCount(size: unknown): size is number {
  return Number.isInteger(size) && (size as number) > 0;
}

/**
 * What buffered, duplex and in-memory files add to a file of bytes. A line ends with LF or CRLF.
 *
 * The reads and `write` start with a branch that the buffer serves without a task or a closure.
 */
export abstract class BufferedBytes extends ByteFile implements AsyncIterable<Buffer> {
  readonly #core: BufferedCore;
  readonly #lines: Lines<Buffer>;

  /** @internal */
  constructor(core: BufferedCore) {
    super(core);
    this.#core = core;
    this.#lines = new Lines(this, core, this.budget);
  }

  /** @internal The core behind a buffered file; `undefined` for anything else. */
  static override coreOf(file: object): BufferedCore | undefined {
    return #core in file ? file.#core : undefined;
  }

  override read(size?: number, options?: CancelOptions): Promise<Buffer | null>;
  override read(options: CancelOptions): Promise<Buffer | null>;
  override read(size?: number | CancelOptions, options?: CancelOptions): Promise<Buffer | null> {
    const bytes = isCount(size) && mayGoAhead(options) ? this.#core.readerNow()?.tryRead(size) : undefined;
    return bytes ? this.budget.resolve(bytes, bytes.length) : super.read(size as number, options);
  }

  override readInto(view: ArrayBufferView, options?: CancelOptions): Promise<number> {
    const plain = view instanceof Uint8Array && view.length > 0 && mayGoAhead(options);
    if (!plain || !this.#core.readerNow()?.tryReadInto(view)) return super.readInto(view, options);
    return this.budget.resolveLength(view.length);
  }

  override write(data: ArrayBufferView, options?: CancelOptions): Promise<number> {
    const plain = data instanceof Uint8Array && data.length > 0 && mayGoAhead(options);
    if (!plain || !this.#core.tryWrite(data)) return super.write(data, options);
    flushIfExiting();
    return this.budget.resolveLength(data.length);
  }

  /**
   * The next `size` bytes without consuming them, fewer only at the end. Without a size: what is buffered, after
   * one read if nothing is. Empty at the end.
   */
  peek(size?: number, options?: CancelOptions): Promise<Buffer>;
  peek(options: CancelOptions): Promise<Buffer>;
  peek(size?: number | CancelOptions, options?: CancelOptions): Promise<Buffer> {
    if (typeof size === 'object' && size !== null) return this.peek(undefined, size);
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.peek(size === undefined ? undefined : checkInteger(size, 'size'), cancel),
    );
  }

  /** The next line, without its ending unless `keepEnds`; `null` at the end. */
  readLine(options?: LineOptions): Promise<Buffer | null> {
    return this.#lines.readLine(options);
  }

  /** Line by line. Leaving the loop early leaves the file open, just after the last line given. */
  lines(options?: LineOptions): AsyncIterableIterator<Buffer> {
    return this.#lines.each(options);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Buffer> {
    return this.#lines.each(undefined);
  }

  /** Arrays of the lines that have arrived, none of them empty: the fast way to read lines. */
  lineBatches(options?: LineOptions): AsyncIterableIterator<Buffer[]> {
    return this.#lines.batches(options);
  }

  /** Writes each item, adding no endings, and gives their total length. Later calls wait until the iterable ends. */
  writeLines(
    lines: Iterable<ArrayBufferView> | AsyncIterable<ArrayBufferView>,
    options?: CancelOptions,
  ): Promise<number> {
    return this.#lines.write(lines, options);
  }
}
