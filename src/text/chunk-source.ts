import type { Cancel } from '../cancel/scope.js';
import { yieldToLoop } from '../engine/scheduler/yield.js';
import { stillOpen } from '../file/base/lower.js';
import type { Buffers } from '../file/buffered/buffers.js';
import type { Task } from '../task/future.js';
import { Chunk } from './chunk.js';
import { guessWideEncoding, undecodable, wideTextWithoutBom } from './diagnose.js';
import { type Encoding, MAX_BOM_BYTES } from './encoding.js';
import { NewlinesSeen } from './newlines.js';
import type { TextSettings } from './options.js';

/** Chunks start small, since a seek or a write throws away what was decoded ahead. */
const FIRST_CHUNK_BYTES = 512;
const MAX_CHUNK_BYTES = 64 * 1024;
const BYTES_PER_YIELD = 256 * 1024;
/** Patching one invalid sequence takes as long as decoding this much. */
const PATCH_COST_BYTES = 256;

/** Looks for a byte-order mark in a seekable file whose position is elsewhere. */
export function* detectFromStart({ lower, output }: Buffers, encoding: Encoding, cancel: Cancel): Task<void> {
  const head = Buffer.alloc(MAX_BOM_BYTES);
  yield* output.drain(cancel);
  encoding.detect(head.subarray(0, yield* stillOpen(lower).readAt(head, 0, cancel)));
}

/** Decodes the bytes of the input, chunk by chunk, and leaves them there. */
export class ChunkSource {
  settings: TextSettings;
  readonly seen = new NewlinesSeen();
  /** How much of the next chunk's text was already given. */
  skip = 0;

  readonly #buffers: Buffers;
  #chunkBytes = FIRST_CHUNK_BYTES;
  #sinceYield = 0;
  /** It is known whether the position is the start of the file, and the BOM has been dealt with. */
  #startChecked = false;
  /** The last chunk ended with a CR that was read as LF, so an LF that follows belongs to it. */
  #afterCR = false;

  constructor(buffers: Buffers, settings: TextSettings) {
    this.#buffers = buffers;
    this.settings = settings;
  }

  /** The chunks were dropped. `atEnd` if all their text had been given; `forGood` if the position may move. */
  restart(atEnd: boolean, forGood: boolean): void {
    this.#chunkBytes = FIRST_CHUNK_BYTES;
    if (this.#afterCR && atEnd && forGood && this.#buffers.lower.isStream) this.#buffers.input.skipLF();
    this.#afterCR &&= atEnd && !forGood;
    if (!forGood) return;
    this.#startChecked = false;
    this.skip = 0;
  }

  /** All the rest is wanted, so no decoding can be wasted. */
  expectAll(): void {
    this.#chunkBytes = MAX_CHUNK_BYTES;
  }

  /** After a change of encoding, the start of the file must be looked at again. */
  configure(settings: TextSettings): void {
    this.#startChecked &&= settings.encoding === this.settings.encoding;
    this.settings = settings;
  }

  /** The chunk that starts `from` bytes into the input; `undefined` at the end of the file. */
  *next(from: number, cancel: Cancel): Task<Chunk | undefined> {
    const { input } = this.#buffers;
    if (!this.#startChecked) yield* this.#checkStart(cancel);
    if (!this.#startChecked) return undefined;
    if (this.#sinceYield >= BYTES_PER_YIELD) {
      this.#sinceYield = 0;
      yield* yieldToLoop(cancel);
    }
    for (let ended = false, size = this.#chunkBytes; ; ) {
      const all = input.held - from <= size;
      if (input.held > from) {
        const bytes = input.bytes.subarray(input.start + from, all ? input.end : input.start + from + size);
        const chunk = this.#decode(bytes, all, ended);
        if (chunk.sizeBytes > 0) return this.#present(chunk, ended);
        if (chunk.invalidBytes > 0) yield* this.#refuse(from, chunk.invalidBytes, cancel);
      }
      if (!all) size *= 2;
      else if (ended) break;
      else {
        ended = !(yield* input.fill(cancel));
        this.#sinceYield = 0;
      }
    }
    this.seen.cr ||= this.#afterCR;
    return undefined;
  }

  get #translates(): boolean {
    return this.settings.newline === 'universal' || this.settings.newline === 'native';
  }

  /** `all` if these are all the bytes that have come. */
  #decode(bytes: Buffer, all: boolean, ended: boolean): Chunk {
    const { encoding, errors, newline } = this.settings;
    const chunk = new Chunk(encoding.codec, bytes, errors, all && ended);
    if (!chunk.decoded.endsWith('\r') || newline === '\n' || newline === '\r') return chunk;
    // On a stream the next byte may be long in coming, and a translated line reads the same whatever it is.
    const last = all && (ended || (this.#translates && this.#buffers.lower.isStream));
    // Behind a run of invalid bytes that are ignored, a CR would be held back again and again.
    if (!last && chunk.invalidBytes === 0 && !chunk.isFull) chunk.holdBackCR(bytes);
    return chunk;
  }

  #present(chunk: Chunk, ended: boolean): Chunk {
    const { decoded } = chunk;
    let start = this.skip;
    this.skip = 0;
    if (start < decoded.length) {
      if (this.#afterCR && decoded[start] === '\n') {
        this.seen.crlf = true;
        start++;
      } else this.seen.cr ||= this.#afterCR;
      this.#afterCR = this.#translates && decoded.endsWith('\r');
      if (this.#translates || this.settings.newline === 'keep') {
        this.seen.note(decoded.slice(start, this.#afterCR && !ended ? -1 : undefined));
      }
    }
    chunk.present(start, this.#translates);
    this.#chunkBytes = Math.min(2 * this.#chunkBytes, MAX_CHUNK_BYTES);
    this.#sinceYield += chunk.sizeBytes + PATCH_COST_BYTES * chunk.patches.length;
    return chunk;
  }

  /** Of the first byte in the input. */
  *#offset(cancel: Cancel): Task<number> {
    const { input } = this.#buffers;
    return input.rewindable ? yield* this.#buffers.position(cancel) : input.receivedBytes - input.held;
  }

  *#refuse(from: number, size: number, cancel: Cancel): Task<never> {
    const { input, lower } = this.#buffers;
    const offset = (yield* this.#offset(cancel)) + from;
    const bytes = input.bytes.subarray(input.start + from, input.end);
    throw undecodable(lower.name, this.settings.encoding.codec, bytes, size, offset);
  }

  *#checkStart(cancel: Cancel): Task<void> {
    const { encoding, errors } = this.settings;
    const { input, lower } = this.#buffers;
    if (encoding.readsBom && (yield* this.#offset(cancel)) === 0) {
      const head = (): Buffer => input.bytes.subarray(input.start, input.end);
      while (encoding.isUndecided(head()) && (yield* input.fill(cancel)));
      // Whatever comes first, however late, may be a BOM.
      if (input.held === 0) return;
      const bomBytes = encoding.detect(head());
      const guess = encoding.isAssumed && errors === 'strict' ? guessWideEncoding(head()) : undefined;
      if (guess !== undefined && guess !== encoding.codec.name)
        throw wideTextWithoutBom(lower.name, encoding.codec, guess);
      input.start += bomBytes;
    } else if (!encoding.known && input.rewindable) yield* detectFromStart(this.#buffers, encoding, cancel);
    this.#startChecked = true;
  }
}
