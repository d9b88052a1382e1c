import { type Codec, isHighSurrogate, isLowSurrogate } from './codecs/codec.js';
import { type ErrorMode, textForBytes } from './error-modes.js';
import { translateNewlines } from './newlines.js';

/** An invalid sequence, and the text that stands in for it. */
interface Patch {
  index: number;
  length: number;
  offset: number;
  size: number;
}

/** A place in bytes. `skip` is not 0 only inside the text of one sequence, such as the `\xff` for a bad byte. */
export interface Place {
  offset: number;
  skip: number;
}

/** Patching is slow, so a chunk ends after this many, and the event loop can have a turn. */
const MAX_PATCHES = 1024;

/** A stretch of decoded text, which can tell for each place in it how many bytes lie before. */
export class Chunk {
  /** What the caller sees. */
  text = '';
  /** As decoded: before newlines are translated, and with the start that `present` drops. */
  decoded = '';
  sizeBytes = 0;
  /** The size of the invalid sequence that ended the chunk, in strict mode. */
  invalidBytes = 0;
  readonly patches: Patch[] = [];

  readonly #codec: Codec;
  #hasPairs: boolean | undefined;
  // The last place asked for, in each of the three measures. Places only move on, so all of them take linear time.
  #textAt = 0;
  #decodedAt = 0;
  #measuredAt = 0;
  #offset = 0;
  #nextPatch = 0;

  /** Decodes as much of `bytes` as it can. `final` says that none follow. */
  constructor(codec: Codec, bytes: Buffer, errors: ErrorMode, final: boolean) {
    this.#codec = codec;
    const whole = final ? bytes.length : codec.wholeLength(bytes);
    const text = whole > 0 ? codec.decode(bytes.subarray(0, whole)) : undefined;
    if (text === undefined) this.#decodeAroundErrors(bytes, errors, final);
    else {
      this.decoded = text;
      this.sizeBytes = whole;
    }
  }

  /** It ended because it has as many patches as one chunk may. */
  get isFull(): boolean {
    return this.patches.length >= MAX_PATCHES;
  }

  /** Leaves a CR at the end to the next chunk, which knows whether an LF follows. */
  holdBackCR(bytes: Buffer): void {
    const { offset, skip } = this.#measure(bytes, this.decoded.length - 1);
    this.#measuredAt = 0;
    this.#offset = 0;
    this.#nextPatch = 0;
    if (skip > 0) return;
    this.decoded = this.decoded.slice(0, -1);
    this.sizeBytes = offset;
    while ((this.patches.at(-1)?.offset ?? -1) >= offset) this.patches.pop();
  }

  /** Sets `text`, which starts at `start` in the decoded text. */
  present(start: number, translate: boolean): void {
    const rest = start > 0 ? this.decoded.slice(start) : this.decoded;
    this.text = translate ? translateNewlines(rest) : rest;
    this.#decodedAt = Math.min(start, this.decoded.length);
  }

  /** The index `count` code points after `from`, but at most `stop`, and how many code points that is. */
  advance(from: number, stop: number, count: number): [index: number, taken: number] {
    const { text } = this;
    if (!this.hasPairs) return [Math.min(from + count, stop), Math.min(count, stop - from)];
    let index = from;
    let taken = 0;
    for (; taken < count && index < stop; taken++) {
      index += isHighSurrogate(text.charCodeAt(index)) && isLowSurrogate(text.charCodeAt(index + 1)) ? 2 : 1;
    }
    return [index, taken];
  }

  get hasPairs(): boolean {
    this.#hasPairs ??= /[\ud800-\udbff]/.test(this.text);
    return this.#hasPairs;
  }

  /** Where `index` of `text` is in `bytes`, from which the chunk was decoded. */
  locate(bytes: Buffer, index: number): Place {
    if (index === this.text.length) return { offset: this.sizeBytes, skip: 0 };
    const { decoded } = this;
    // Each CRLF is one unit shorter in the text, so the two rests are equally long once none is left.
    while (this.#textAt < index && decoded.length - this.#decodedAt > this.text.length - this.#textAt) {
      const before = decoded.indexOf('\r\n', this.#decodedAt) - this.#decodedAt;
      if (this.#textAt + before >= index) break;
      this.#textAt += before + 1;
      this.#decodedAt += before + 2;
    }
    this.#decodedAt += index - this.#textAt;
    this.#textAt = index;
    return this.#measure(bytes, this.#decodedAt);
  }

  #measure(bytes: Buffer, index: number): Place {
    for (
      let patch = this.patches[this.#nextPatch];
      patch && patch.index < index;
      patch = this.patches[++this.#nextPatch]
    ) {
      if (index < patch.index + patch.length) return { offset: patch.offset, skip: index - patch.index };
      this.#measuredAt = patch.index + patch.length;
      this.#offset = patch.offset + patch.size;
    }
    const between = this.decoded.slice(this.#measuredAt, index);
    const extent = this.#codec.measure(bytes.subarray(this.#offset, this.sizeBytes), between);
    this.#measuredAt += extent.units;
    this.#offset += extent.bytes;
    return { offset: this.#offset, skip: index - this.#measuredAt };
  }

  #decodeAroundErrors(bytes: Buffer, errors: ErrorMode, final: boolean): void {
    const codec = this.#codec;
    let at = 0;
    while (at < bytes.length && !this.isFull) {
      let step = codec.step(bytes, at);
      if (step === 0 && !final) break;
      step ||= codec.decode(bytes.subarray(at)) === undefined ? at - bytes.length : bytes.length - at;
      if (step > 0) {
        at += step;
        continue;
      }
      this.#addValid(bytes, at);
      const text = textForBytes(codec, bytes.subarray(at, at - step), errors);
      if (text === undefined) {
        this.invalidBytes = -step;
        return;
      }
      this.patches.push({ index: this.decoded.length, length: text.length, offset: at, size: -step });
      this.decoded += text;
      at -= step;
      this.sizeBytes = at;
    }
    this.#addValid(bytes, at);
  }

  #addValid(bytes: Buffer, end: number): void {
    if (end > this.sizeBytes) this.decoded += this.#codec.decode(bytes.subarray(this.sizeBytes, end));
    this.sizeBytes = end;
  }
}
