import { type CancelOptions, cancelOf } from '../cancel/token.js';
import { flushIfExiting } from '../engine/scheduler/exit.js';
import { checkInteger } from '../errors/arguments.js';
import { demand, FileObject, Need, promiseOfWrite, refuseWrite } from '../file/base/file-object.js';
import { type LineOptions, Lines } from '../file/base/lines.js';
import { isCount, mayGoAhead } from '../file/buffered/buffered-bytes.js';
import type { ErrorMode } from './error-modes.js';
import type { Newline } from './newlines.js';
import { checkText, type TextCore } from './text-core.js';

const READ_SOME_POINTS = 64 * 1024;

/**
 * What `TextFile` and `StringFile` share. Sizes count code points, so no read gives half of a surrogate pair.
 *
 * `read` and `write` start with a branch that the buffer serves without a task or a closure.
 */
export abstract class TextObject extends FileObject implements AsyncIterable<string> {
  readonly #core: TextCore;
  readonly #lines: Lines<string>;

  /** @internal */
  constructor(core: TextCore) {
    super(core);
    this.#core = core;
    this.#lines = new Lines(this, core, this.budget);
  }

  /** @internal The core behind a text file; `undefined` for anything else. */
  static override coreOf(file: object): TextCore | undefined {
    return #core in file ? file.#core : undefined;
  }

  /** The name of the encoding. Where none was given, it follows a byte-order mark once that has been read. */
  get encoding(): string {
    return this.#core.settings.encoding.name;
  }

  get errors(): ErrorMode {
    return this.#core.settings.errors;
  }

  /** The kinds of line ending decoded so far, in the modes where all three end a line. */
  get newlines(): Newline[] {
    return this.#core.reader.newlines;
  }

  /** `size` code points, fewer only at the end; the rest if no size is given. `null` at the end. */
  read(size?: number, options?: CancelOptions): Promise<string | null>;
  read(options: CancelOptions): Promise<string | null>;
  read(size?: number | CancelOptions, options?: CancelOptions): Promise<string | null> {
    if (typeof size === 'object' && size !== null) return this.read(undefined, size);
    const text = isCount(size) && mayGoAhead(options) ? this.#core.tryRead(size) : undefined;
    if (text !== undefined) return this.budget.resolve(text, text.length);
    if (size === undefined) return this.readAll(options).then((rest) => rest || null);
    return this.#readInTurn(size, options);
  }

  /** What is there: from one code point to `max` (64 Ki by default). It waits only while there is none. `null` at the end. */
  readSome(max?: number, options?: CancelOptions): Promise<string | null>;
  readSome(options: CancelOptions): Promise<string | null>;
  readSome(max: number | CancelOptions = READ_SOME_POINTS, options?: CancelOptions): Promise<string | null> {
    if (typeof max === 'object' && max !== null) return this.readSome(undefined, max);
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.readSome(checkInteger(max, 'max'), cancel),
    );
  }

  /** The rest of the file; empty at the end. */
  readAll(options?: CancelOptions): Promise<string> {
    return this.call('read', Need.Readable, options, (cancel) => this.#core.readAll(cancel));
  }

  /** The next line, without its ending unless `keepEnds`; `null` at the end. */
  readLine(options?: LineOptions): Promise<string | null> {
    return this.#lines.readLine(options);
  }

  /** Line by line. Leaving the loop early leaves the file open, just after the last line given. */
  lines(options?: LineOptions): AsyncIterableIterator<string> {
    return this.#lines.each(options);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<string> {
    return this.#lines.each(undefined);
  }

  /** Arrays of the lines that have arrived, none of them empty: the fast way to read lines. */
  lineBatches(options?: LineOptions): AsyncIterableIterator<string[]> {
    return this.#lines.batches(options);
  }

  /** Writes all of `text` and gives its `length`, or rejects with an error whose `bytesWritten` counts encoded bytes. */
  write(text: string, options?: CancelOptions): Promise<number> {
    const core = this.#core;
    if (typeof text === 'string' && mayGoAhead(options) && core.tryWrite(text)) {
      flushIfExiting();
      return this.budget.resolveLength(text.length);
    }
    try {
      demand(core, 'write to', Need.Writable);
      return promiseOfWrite(core.write(checkText(text, 'text'), cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }

  /** Writes each item, adding no endings, and gives their total length. Later calls wait until the iterable ends. */
  writeLines(lines: Iterable<string> | AsyncIterable<string>, options?: CancelOptions): Promise<number> {
    return this.#lines.write(lines, options);
  }

  #readInTurn(size: number, options: CancelOptions | undefined): Promise<string | null> {
    return this.call('read', Need.Readable, options, (cancel) =>
      this.#core.read(checkInteger(size, 'size'), cancel),
    );
  }
}
