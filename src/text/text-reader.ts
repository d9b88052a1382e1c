import type { Cancel } from '../cancel/scope.js';
import { withCode } from '../errors/arguments.js';
import { quoteName } from '../errors/file.js';
import { type LineReader, type LineRequest, lineTooLong } from '../file/base/lines.js';
import type { Borrower } from '../file/buffered/borrowable.js';
import type { Buffers } from '../file/buffered/buffers.js';
import type { Task } from '../task/future.js';
import type { Chunk, Place } from './chunk.js';
import { ChunkSource } from './chunk-source.js';
import type { Newline } from './newlines.js';
import type { TextSettings } from './options.js';

const { MAX_STRING_LENGTH } = process.getBuiltinModule('node:buffer').constants;
const ANY_ENDING = /[\r\n]/g;

/**
 * The reads of a text file. Bytes stay in the input until their text has been given, so the reader can stop at any
 * place, and a read that fails or is cancelled has consumed nothing.
 */
export class TextReader implements Borrower, LineReader<string> {
  readonly #buffers: Buffers;
  readonly #source: ChunkSource;
  /** They cover the first `#chunksBytes` of the input. No line ending is split between two of them. */
  #chunks: Chunk[] = [];
  #chunksBytes = 0;
  /** The text of the first chunk, and how much of it has been given. */
  #text = '';
  #index = 0;
  /** What ends a line; empty if any of the three does. */
  #ending = '\n';
  #maxLineLength = 0;

  constructor(buffers: Buffers, settings: TextSettings) {
    this.#buffers = buffers;
    this.#source = new ChunkSource(buffers, settings);
    this.configure(settings);
  }

  get newlines(): Newline[] {
    return this.#source.seen.kinds;
  }

  configure(settings: TextSettings): void {
    const { newline } = settings;
    this.giveBack(false);
    this.#source.configure(settings);
    this.#ending = newline === 'keep' ? '' : newline === 'universal' || newline === 'native' ? '\n' : newline;
    this.#maxLineLength = settings.maxLineLength;
  }

  /** Where the reader is, from the first byte of the input. */
  place(): Place {
    const { input } = this.#buffers;
    // The next chunk may start with the LF of an ending that has been given.
    while (this.#index === this.#text.length && this.#chunks.length > 1) this.#moveTo(1, 0);
    const first = this.#chunks[0];
    if (first === undefined) return { offset: 0, skip: this.#source.skip };
    return first.locate(input.bytes.subarray(input.start, input.start + first.sizeBytes), this.#index);
  }

  /** After a seek to a place inside the text of one sequence. */
  skipAhead(skip: number): void {
    this.#source.skip = skip;
  }

  giveBack(forGood: boolean): void {
    const { offset, skip } = this.place();
    this.#buffers.input.start += offset;
    this.#source.skip = skip;
    this.#source.restart(offset === this.#chunksBytes, forGood);
    this.#chunks = [];
    this.#chunksBytes = 0;
    this.#text = '';
    this.#index = 0;
  }

  /** The hottest path of all: one search and one slice. */
  tryLine(keepEnds: boolean): string | undefined {
    const text = this.#text;
    const start = this.#index;
    const end = this.#findEnding(text, start);
    if (end < 0 || end - start > this.#maxLineLength) return undefined;
    const next = end + this.#endingLength(text, end);
    this.#index = next;
    return text.slice(start, keepEnds ? next : end);
  }

  tryLines(keepEnds: boolean, lines: string[]): string[] {
    const ending = this.#ending;
    if (keepEnds || ending === '' || this.#text.length > this.#maxLineLength) {
      for (let line = this.tryLine(keepEnds); line !== undefined; line = this.tryLine(keepEnds))
        lines.push(line);
      return lines;
    }
    const text = this.#text;
    let start = this.#index;
    for (let end = text.indexOf(ending, start); end >= 0; end = text.indexOf(ending, start)) {
      // V8 does not inline `push` here, and the call is a tenth of the time for a line.
      lines[lines.length] = text.slice(start, end);
      start = end + ending.length;
    }
    this.#index = start;
    return lines;
  }

  tryRead(size: number): string | undefined {
    const start = this.#index;
    if (start + size > this.#text.length || this.#chunks[0]?.hasPairs) return undefined;
    this.#index += size;
    return this.#text.slice(start, start + size);
  }

  read(size: number, cancel: Cancel): Task<string | null> {
    return this.#gather(size, undefined, cancel);
  }

  *readSome(max: number, cancel: Cancel): Task<string | null> {
    if (max === 0) return '';
    for (let at = 0; ; at++) {
      const chunk = this.#chunks[at] ?? (yield* this.#decodeMore(cancel));
      if (chunk === undefined) return this.#giveRest('');
      const from = at === 0 ? this.#index : 0;
      const [stop] = chunk.advance(from, chunk.text.length, max);
      if (stop === from) continue;
      this.#moveTo(at, stop);
      return chunk.text.slice(from, stop);
    }
  }

  *readAll(cancel: Cancel): Task<string> {
    this.#source.expectAll();
    const rest = yield* this.#gather(Infinity, undefined, cancel);
    this.#buffers.input.reportEnd();
    return rest ?? '';
  }

  readLine(request: LineRequest, cancel: Cancel): Task<string | null> {
    return this.#gather(request.limit, request, cancel);
  }

  #findEnding(text: string, from: number): number {
    if (this.#ending !== '') return text.indexOf(this.#ending, from);
    ANY_ENDING.lastIndex = from;
    return ANY_ENDING.test(text) ? ANY_ENDING.lastIndex - 1 : -1;
  }

  #endingLength(text: string, at: number): number {
    return this.#ending.length || (text.startsWith('\r\n', at) ? 2 : 1);
  }

  /** Up to `limit` code points, and for a `line` no further than its ending. Each chunk is looked at once. */
  *#gather(limit: number, line: LineRequest | undefined, cancel: Cancel): Task<string | null> {
    if (limit === 0) return '';
    let result = '';
    for (let at = 0, left = limit; ; at++) {
      const chunk = this.#chunks[at] ?? (yield* this.#decodeMore(cancel));
      if (chunk === undefined) return this.#giveRest(result);
      const { text } = chunk;
      const from = at === 0 ? this.#index : 0;
      // What the limit allows, so that a short limit does not search a long line again and again.
      const reach = left === Infinity ? text.length : chunk.advance(from, text.length, left)[0];
      const found = line === undefined ? -1 : this.#findEnding(text.slice(0, reach), from);
      const ended = found >= 0 && found + this.#endingLength(text, found) <= reach;
      const end = ended ? found : reach;
      const stop = ended ? found + this.#endingLength(text, found) : reach;
      this.#checkLength(result.length + end - from, line !== undefined);
      result += text.slice(from, line?.keepEnds ? stop : end);
      if (left !== Infinity) left -= chunk.advance(from, stop, left)[1];
      if (ended || left === 0) {
        this.#moveTo(at, stop);
        return result;
      }
    }
  }

  #checkLength(length: number, isLine: boolean): void {
    const { name } = this.#buffers.lower;
    if (isLine && length > this.#maxLineLength) throw lineTooLong(name, this.#maxLineLength, 'characters');
    if (length <= MAX_STRING_LENGTH - 2) return;
    const message = `Cannot read ${quoteName(name)} into one string: it has more than ${MAX_STRING_LENGTH - 2} characters. Read it in parts`;
    throw withCode(new RangeError(message), 'ERR_STRING_TOO_LONG');
  }

  *#decodeMore(cancel: Cancel): Task<Chunk | undefined> {
    const chunk = yield* this.#source.next(this.#chunksBytes, cancel);
    if (chunk === undefined) return undefined;
    if (this.#chunks.push(chunk) === 1) this.#text = chunk.text;
    this.#chunksBytes += chunk.sizeBytes;
    return chunk;
  }

  #giveRest(rest: string): string | null {
    this.#moveTo(this.#chunks.length, 0);
    if (rest !== '') return rest;
    this.#buffers.input.reportEnd();
    return null;
  }

  /** Consumes all before `index` of chunk number `at`. */
  #moveTo(at: number, index: number): void {
    const { input } = this.#buffers;
    for (const { sizeBytes } of this.#chunks.splice(0, at)) {
      input.start += sizeBytes;
      this.#chunksBytes -= sizeBytes;
    }
    if (at > 1) input.trim();
    this.#text = this.#chunks[0]?.text ?? '';
    this.#index = index;
  }
}
