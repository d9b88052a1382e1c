import { type Cancel, Scope } from '../cancel/scope.js';
import { Whence } from '../engine/contract/protocol.js';
import { invalidType } from '../errors/arguments.js';
import { fileClosed, unsupported } from '../errors/file.js';
import { closeOnce } from '../file/base/closing.js';
import { Layer } from '../file/base/layer.js';
import { batchOf, type LineCore, type LineRequest } from '../file/base/lines.js';
import type { BufferedCore } from '../file/buffered/buffered-core.js';
import type { Work } from '../file/buffered/call-order.js';
import { Future, spawn, type Task } from '../task/future.js';
import { mapped } from '../task/steps.js';
import { encodingOf } from './encoding.js';
import type { TextSettings } from './options.js';
import { TextReader } from './text-reader.js';
import { TextWriter } from './text-writer.js';

// A position is a byte offset. One inside the text of a single sequence also says how much of that text to skip:
// it is MIDWAY + skip * SKIP_UNIT + offset. Programs store what `tell()` gives, so this format must stay readable.
const MIDWAY = 2 ** 52;
const SKIP_UNIT = 2 ** 40;

export function checkText(value: unknown, name: string): string {
  if (typeof value === 'string') return value;
  throw invalidType(name, 'of type string; write bytes to the "buffer" of a text file', value);
}

/**
 * Text over a buffered core. It has no queue or buffer of its own: its reader and writer borrow those below, so
 * calls on a text file and on its `buffer` share one order and one position, and the exit flushes both as one.
 */
export class TextCore extends Layer implements LineCore<string> {
  readonly bytes: BufferedCore;
  readonly reader: TextReader;
  settings: TextSettings;
  closeInner: boolean;

  readonly #writer: TextWriter;
  /** How many bytes one step of a position is. */
  readonly #unitBytes: number;
  /** Ends this file's reads on a stream that stays open. */
  readonly #closing = new Scope();

  constructor(bytes: BufferedCore, given: Partial<TextSettings>, closeInner: boolean, unitBytes: number) {
    super(bytes);
    this.bytes = bytes;
    this.closeInner = closeInner;
    this.#unitBytes = unitBytes;
    this.settings = {
      errors: 'strict',
      newline: 'universal',
      maxLineLength: bytes.settings.maxLineLength,
      lineBuffering: bytes.settings.lineBuffering,
      writeThrough: false,
      ...given,
      encoding: given.encoding ?? encodingOf(undefined),
    };
    this.reader = new TextReader(bytes.buffers, this.settings);
    this.#writer = new TextWriter(bytes.buffers, this.settings);
  }

  // The reader has text, and the writer a codec, only while they are the borrowers, so these need not ask.

  tryLine(keepEnds: boolean): string | undefined {
    return this.bytes.order.reads.idle && !this.closed ? this.reader.tryLine(keepEnds) : undefined;
  }

  tryRead(size: number): string | undefined {
    return this.bytes.order.reads.idle && !this.closed ? this.reader.tryRead(size) : undefined;
  }

  tryWrite(text: string): boolean {
    return this.bytes.order.calls.idle && !this.closed && this.#writer.tryWrite(text);
  }

  sharePosition(): void {
    this.bytes.sharePosition();
  }

  read(size: number, cancel: Cancel): Future<string | null> {
    return this.#reading((scope) => this.reader.read(size, scope), cancel);
  }

  readSome(max: number, cancel: Cancel): Future<string | null> {
    return this.#reading((scope) => this.reader.readSome(max, scope), cancel);
  }

  readAll(cancel: Cancel): Future<string> {
    return this.#reading((scope) => this.reader.readAll(scope), cancel);
  }

  readLine(request: LineRequest, cancel: Cancel): Future<string | null> {
    return this.#reading((scope) => this.reader.readLine(request, scope), cancel);
  }

  readLines(request: LineRequest, cancel: Cancel): Future<string[] | null> {
    return this.#reading((scope) => batchOf(this.reader, request, scope), cancel);
  }

  write(text: string, cancel: Cancel): Future<number> {
    return this.bytes.writing(this.#writer, (scope) => this.#writer.write(text, scope), cancel);
  }

  writeLines(items: Iterable<unknown> | AsyncIterable<unknown>, cancel: Cancel): Future<number> {
    const write = (item: unknown, scope: Cancel): Task<number> =>
      this.#writer.write(checkText(item, 'lines'), scope);
    return this.bytes.writeEach(this.#writer, items, write, cancel);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    if (whence !== Whence.Start && offset !== 0) {
      const why =
        "a text position cannot be counted from 'current' or 'end'; seek to what tell() gave, or use its buffer";
      return Future.reject(unsupported('seek in', this.name, why));
    }
    if (whence === Whence.Current) return this.bytes.order.both((scope) => this.#stay(scope), cancel);
    return this.bytes.order.both((scope) => this.#seek(offset, whence, scope), cancel);
  }

  tell(cancel: Cancel): Future<number> {
    return this.bytes.order.both((scope) => this.#tell(scope), cancel);
  }

  truncate(size: number | undefined, cancel: Cancel): Future<number> {
    const unitBytes = this.#unitBytes;
    const truncating = this.bytes.truncate(size === undefined ? size : this.#offsetOf(size), cancel);
    return spawn(mapped(truncating, (sizeBytes) => sizeBytes / unitBytes));
  }

  flush(cancel: Cancel): Future<void> {
    return this.bytes.flush(cancel);
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    return this.bytes.sync(dataOnly, cancel);
  }

  reconfigure(changes: Partial<TextSettings>, cancel: Cancel): Future<void> {
    const { order } = this.bytes;
    // A change that is only about writing need not wait for a read of a stream.
    const reads = Object.keys(changes).some((key) => key !== 'lineBuffering' && key !== 'writeThrough');
    const work: Work<void> = (scope) => this.#reconfigure(changes, reads, scope);
    return reads ? order.both(work, cancel) : order.call(work, cancel);
  }

  close(cancel: Cancel): Future<void> {
    this.markClosed();
    return this.closeInner || this.bytes.closed ? closeOnce(this.bytes, cancel) : spawn(this.#leave(cancel));
  }

  #reading<T>(work: Work<T>, cancel: Cancel): Future<T> {
    return this.bytes.reading(
      this.reader,
      work,
      this.isStream ? Scope.either(cancel, this.#closing) : cancel,
    );
  }

  #offsetOf(position: number): number {
    return position >= MIDWAY ? position % SKIP_UNIT : position * this.#unitBytes;
  }

  *#seek(position: number, whence: Whence, cancel: Cancel): Task<number> {
    const { buffers } = this.bytes;
    const offset = yield* buffers.seek(this.#offsetOf(position), whence, cancel);
    if (position < MIDWAY) return offset / this.#unitBytes;
    buffers.input.lendTo(this.reader);
    this.reader.skipAhead(Math.floor((position - MIDWAY) / SKIP_UNIT));
    return position;
  }

  /** Drops what was read ahead, as every seek does. */
  *#stay(cancel: Cancel): Task<number> {
    const position = yield* this.#tell(cancel);
    const { buffers } = this.bytes;
    if (buffers.input.rewindable) yield* buffers.flush(cancel);
    return position;
  }

  *#tell(cancel: Cancel): Task<number> {
    const { buffers } = this.bytes;
    // Another text file over the same bytes may have read on.
    if (this.readable && !buffers.input.idle) buffers.input.lendTo(this.reader);
    const { offset, skip } = this.reader.place();
    const position = (yield* buffers.position(cancel)) + offset;
    if (skip === 0) return position / this.#unitBytes;
    if (position < SKIP_UNIT && skip * SKIP_UNIT < MIDWAY) return MIDWAY + skip * SKIP_UNIT + position;
    throw unsupported(
      'tell the position in',
      this.name,
      'it is deep inside one sequence of bytes; read the line first',
    );
  }

  *#reconfigure(changes: Partial<TextSettings>, reads: boolean, cancel: Cancel): Task<void> {
    yield* this.bytes.buffers.output.flush(cancel);
    this.settings = { ...this.settings, ...changes };
    if (reads) this.reader.configure(this.settings);
    this.#writer.configure(this.settings);
  }

  /** Closes this layer alone. */
  *#leave(cancel: Cancel): Task<void> {
    const { order, buffers } = this.bytes;
    function* stopReading(): Task<void> {
      buffers.input.lendTo(undefined);
    }
    function* stopWriting(): Task<void> {
      buffers.output.lendTo(undefined);
      yield* buffers.output.flush(Scope.either(cancel, order.abandoning));
    }
    if (!order.reads.idle) this.#closing.cancel(fileClosed('wait on', this.name));
    order.reads.run(stopReading());
    yield* order.afterWrites(stopWriting(), cancel);
  }
}
