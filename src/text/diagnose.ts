// The errors for text that is not what its encoding says, with the likely cause.

import { withCode } from '../errors/arguments.js';
import { type FileName, quoteName } from '../errors/file.js';
import type { Codec } from './codecs/codec.js';
import { utf8 } from './codecs/unicode.js';
import { codecOfBom } from './encoding.js';

const SAMPLE_BYTES = 1024;
const LF = 0x0a;
/** The upper bytes of Devanagari, Thai and kana, which read as valid UTF-8 too. */
const EASTERN_BLOCKS = [0x09, 0x0e, 0x30];

function invalidData(message: string, details: object): Error {
  return Object.assign(withCode(new TypeError(message), 'ERR_ENCODING_INVALID_DATA'), details);
}

/**
 * Whether `sample` looks like UTF-16 whose more significant bytes are at `high`, 0 or 1, in each pair. Less evidence
 * will do for bytes that are already known to be `invalid` as UTF-8.
 */
function looksLikeUtf16(sample: Buffer, high: number, invalid: boolean): boolean {
  const units = sample.length >> 1;
  let alphabetic = 0;
  let eastern = 0;
  let endings = 0;
  let strayEndings = 0;
  for (let at = 0; at < 2 * units; at += 2) {
    const upper = sample[at + high] as number;
    const lower = sample[at + 1 - high] as number;
    // The alphabets from Latin to Arabic, whose upper byte would be a control character in UTF-8.
    if (upper < 0x08 && lower !== 0) alphabetic++;
    if (EASTERN_BLOCKS.includes(upper)) eastern++;
    if (upper === 0 && lower === LF) endings++;
    else if (upper === LF || lower === LF) strayEndings++;
  }
  if (units < 2 || !sample.some((byte) => byte < 0x08)) return false;
  if (alphabetic > 0.6 * units) return true;
  if (units < 4 || endings === 0 || strayEndings > 0) return false;
  // One LF beside a NUL proves little: a line of text before binary data has that too.
  return invalid || endings > 2 || alphabetic + eastern > 0.8 * units;
}

function looksLikeUtf32(sample: Buffer, bigEndian: boolean): boolean {
  for (let at = 0; at + 4 <= sample.length; at += 4) {
    const point = bigEndian ? sample.readUInt32BE(at) : sample.readUInt32LE(at);
    if (point < 0x09 || point > 0x1ffff) return false;
  }
  return sample.length >= 8;
}

/** The wide encoding that the start of a file seems to be in. Much of such text is valid UTF-8 too, as garbage. */
export function guessWideEncoding(head: Buffer, invalid: boolean = false): string | undefined {
  const sample = head.subarray(0, SAMPLE_BYTES);
  if (looksLikeUtf32(sample, false)) return 'utf-32le';
  if (looksLikeUtf32(sample, true)) return 'utf-32be';
  if (looksLikeUtf16(sample, 1, invalid)) return 'utf-16le';
  return looksLikeUtf16(sample, 0, invalid) ? 'utf-16be' : undefined;
}

function withoutBom(guess: string): string {
  return `It looks like ${guess.toUpperCase()} without a byte-order mark: pass { encoding: '${guess}' }`;
}

export function wideTextWithoutBom(name: FileName, codec: Codec, guess: string): Error {
  const message = `Cannot read ${quoteName(name)} as ${codec.name}, from byte offset 0. ${withoutBom(guess)}, or { encoding: '${codec.name}' } to read it as it is`;
  return invalidData(message, { encoding: codec.name, offset: 0 });
}

function likelyCause(codec: Codec, bytes: Buffer, offset: number, cutShort: boolean): string {
  const bomCodec = offset === 0 ? codecOfBom(bytes) : undefined;
  if (bomCodec !== undefined && bomCodec !== codec) {
    return `It starts with the byte-order mark of ${bomCodec.name.toUpperCase()}: leave "encoding" unset`;
  }
  if (codec !== utf8) return 'It may be damaged, or in another encoding: check the "encoding" option';
  // From an even offset, so that the byte order comes out right.
  const guess = guessWideEncoding(bytes.subarray(offset % 2), true);
  if (guess !== undefined) return withoutBom(guess);
  const cause = cutShort ? 'It is cut off inside a character, or in' : 'It is probably in';
  return `${cause} a legacy code page: pass its name, as in { encoding: 'windows-1252' }`;
}

/** `bytes` start with the invalid sequence, which has `size` bytes and is at `offset` in the file. */
export function undecodable(
  name: FileName,
  codec: Codec,
  bytes: Buffer,
  size: number,
  offset: number,
): Error {
  const shown = Array.from(
    bytes.subarray(0, Math.min(size, 4)),
    (byte) => `0x${byte.toString(16).padStart(2, '0')}`,
  );
  const cause = likelyCause(codec, bytes, offset, codec.step(bytes, 0) === 0);
  const message = `Cannot read ${quoteName(name)} as ${codec.name}: invalid data (${shown.join(' ')}) at byte offset ${offset}. ${cause}, or pass { errors: 'replace' } to read on`;
  return invalidData(message, { encoding: codec.name, offset });
}

/** `character` is at `index` in the text of a write. */
export function unencodable(name: FileName, codec: Codec, character: string, index: number): Error {
  const point = `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`;
  const problem = character.isWellFormed()
    ? `is not in that encoding. Use { encoding: 'utf-8' }`
    : 'is half of a surrogate pair. Write whole characters';
  const message = `Cannot write to ${quoteName(name)} as ${codec.name}: ${point} at index ${index} ${problem}, or pass { errors: 'replace' }`;
  return invalidData(message, { encoding: codec.name });
}
