import type { Cancel } from '../cancel/scope.js';
import { Whence } from '../engine/contract/protocol.js';
import { yieldToLoop } from '../engine/scheduler/yield.js';
import { appendsToDisk, stillOpen } from '../file/base/lower.js';
import type { Borrower } from '../file/buffered/borrowable.js';
import type { Buffers } from '../file/buffered/buffers.js';
import { totalBytes } from '../file/bytes/allocate.js';
import { WHOLE_APPEND_BYTES } from '../file/bytes/limits.js';
import type { Task } from '../task/future.js';
import { detectFromStart } from './chunk-source.js';
import { type Codec, isHighSurrogate, isLowSurrogate } from './codecs/codec.js';
import { utf8 } from './codecs/unicode.js';
import { unencodable } from './diagnose.js';
import { encodeText } from './error-modes.js';
import type { TextSettings } from './options.js';

/** Short writes are joined up to this length and encoded together, which costs far less than one by one. */
const JOINED_UNITS = 16 * 1024;
/** A long text is encoded this much at a time, so that it neither stalls the event loop nor is held twice. */
const SLICE_UNITS = 256 * 1024;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/** The writes of a text file. */
export class TextWriter implements Borrower {
  readonly #buffers: Buffers;
  #settings: TextSettings;
  /** What LF is written as. */
  #ending = '\n';
  /** Accepted, well formed, and bound for UTF-8. The output has room for it and for `#allowance` more units. */
  #joined = '';
  #allowance = 0;
  /** The first half of a surrogate pair that ended the last write. */
  #half = '';
  /** The codec, once it is known that no byte-order mark is due at the position. */
  #codec: Codec | undefined;
  #streamHasBom = false;

  constructor(buffers: Buffers, settings: TextSettings) {
    this.#buffers = buffers;
    this.#settings = settings;
    this.configure(settings);
  }

  configure(settings: TextSettings): void {
    const { newline } = settings;
    this.giveBack(settings.encoding !== this.#settings.encoding);
    this.#settings = settings;
    if (newline === 'native') this.#ending = process.getBuiltinModule('node:os').EOL;
    else this.#ending = newline === 'universal' || newline === 'keep' ? '\n' : newline;
  }

  giveBack(forGood: boolean): void {
    const { output } = this.#buffers;
    if (this.#joined !== '') output.appendUtf8(this.#joined);
    this.#joined = '';
    this.#allowance = 0;
    if (!forGood) return;
    const half = this.#half;
    this.#half = '';
    try {
      if (half !== '') output.append(this.#encode(half, 0));
    } catch (error) {
      output.fail(error);
    }
    this.#codec = undefined;
  }

  /** Accepts `text` if that takes no wait. The first branch is the hot path: no encoding, and no allocation but a link. */
  tryWrite(text: string): boolean {
    if (text.length < this.#allowance && text.isWellFormed()) {
      this.#joined += text;
      this.#allowance -= text.length;
      return true;
    }
    if (this.#codec === undefined || this.#half !== '' || text.length > JOINED_UNITS) return false;
    if (this.#isUrgent(text) || !text.isWellFormed()) return false;
    this.giveBack(false);
    const bytes = this.#codec.encode(this.#translate(text));
    if (bytes === undefined || !this.#buffers.output.tryWrite(bytes)) return false;
    this.#allowJoining();
    return true;
  }

  *write(text: string, cancel: Cancel): Task<number> {
    if (this.tryWrite(text)) return text.length;
    const { output, lower } = this.#buffers;
    // Where others append too, slices are gathered so that they go down together.
    const gatherBytes = appendsToDisk(lower) ? WHOLE_APPEND_BYTES : -1;
    this.giveBack(false);
    let bom = this.#codec === undefined ? yield* this.#checkStart(cancel) : undefined;
    let start = 0;
    do {
      const earlierHalf = this.#half;
      const before = output.acceptedBytes;
      const slices: Uint8Array[] = [];
      let half = '';
      let urgent = false;
      do {
        if (start > 0) yield* this.#pause(earlierHalf, cancel);
        const end = sliceEnd(text, start);
        const lead = this.#half;
        const slice = lead + text.slice(start, end);
        if (end === text.length && isHighSurrogate(slice.charCodeAt(slice.length - 1)))
          half = slice.slice(-1);
        // A half that this text does not complete is refused once, not by every later write.
        this.#half = '';
        slices.push(this.#encode(half ? slice.slice(0, -1) : slice, start - lead.length));
        // A text of several slices is not searched for a line ending, but taken to have one.
        urgent = this.#isUrgent(start > 0 ? '\n' : slice);
        start = end;
      } while (start < text.length && totalBytes(slices) <= gatherBytes);
      this.#begin(bom);
      bom = undefined;
      try {
        yield* output.write(slices, totalBytes(slices), urgent, cancel);
      } catch (error) {
        if (output.acceptedBytes === before) this.#half = earlierHalf;
        throw error;
      }
      this.#half = half;
    } while (start < text.length);
    this.#allowJoining();
    return text.length;
  }

  /** Lets the event loop turn between two slices. A cancel there has written nothing of `earlierHalf`. */
  *#pause(earlierHalf: string, cancel: Cancel): Task<void> {
    try {
      yield* yieldToLoop(cancel);
    } catch (error) {
      this.#half = earlierHalf;
      throw error;
    }
  }

  get #writingCodec(): Codec {
    return this.#settings.encoding.writingCodec(this.#buffers.lower.isStream);
  }

  #isUrgent(text: string): boolean {
    const { writeThrough, lineBuffering } = this.#settings;
    return writeThrough || (lineBuffering && (text.includes('\n') || text.includes('\r')));
  }

  #allowJoining(): void {
    const { writeThrough, lineBuffering } = this.#settings;
    if (this.#codec !== utf8 || this.#half !== '' || this.#ending !== '\n' || writeThrough || lineBuffering)
      return;
    this.#allowance = Math.min(JOINED_UNITS, Math.floor(this.#buffers.output.room / MAX_UTF8_BYTES_PER_UNIT));
  }

  #translate(text: string): string {
    return this.#ending === '\n' ? text : text.replaceAll('\n', this.#ending);
  }

  /** `text` starts at `start` in what the caller wrote. */
  #encode(text: string, start: number): Uint8Array {
    const codec = this.#writingCodec;
    // A character that is refused is refused where it first appears.
    return encodeText(codec, this.#translate(text), this.#settings.errors, (character) =>
      unencodable(
        this.#buffers.lower.name,
        codec,
        character,
        Math.max(start + loneIndex(text, character), 0),
      ),
    );
  }

  /** Learns the file's encoding, and gives the byte-order mark that is due at the position, if any. */
  *#checkStart(cancel: Cancel): Task<Buffer | undefined> {
    const buffers = this.#buffers;
    const { lower, input, output } = buffers;
    const { encoding } = this.#settings;
    if (!encoding.known && input.rewindable && lower.readable)
      yield* detectFromStart(buffers, encoding, cancel);
    const bom = encoding.writingBom(lower.isStream);
    if (bom === undefined) return undefined;
    if (!input.rewindable) return this.#streamHasBom || output.acceptedBytes > 0 ? undefined : bom;
    if (lower.appends) {
      yield* output.drain(cancel);
      yield* stillOpen(lower).seek(0, Whence.End, cancel);
    }
    return (yield* buffers.position(cancel)) === 0 ? bom : undefined;
  }

  #begin(bom: Buffer | undefined): void {
    const { output, lower } = this.#buffers;
    this.#codec = this.#writingCodec;
    if (bom === undefined) return;
    output.append(bom);
    // The BOM is the file's, and counts towards no call's `bytesWritten`.
    output.acceptedBytes -= bom.length;
    this.#streamHasBom = true;
    if (!lower.isStream) this.#settings.encoding.detect(bom);
  }
}

/** Where the slice that begins at `start` ends, which is never inside a surrogate pair. */
function sliceEnd(text: string, start: number): number {
  const end = Math.min(start + SLICE_UNITS, text.length);
  return isLowSurrogate(text.charCodeAt(end)) && isHighSurrogate(text.charCodeAt(end - 1)) ? end + 1 : end;
}

/** As `indexOf`, but half of a surrogate pair is not found inside a whole one. */
function loneIndex(text: string, character: string): number {
  return character.isWellFormed() ? text.indexOf(character) : text.search(/\p{Surrogate}/u);
}
