// The encodings that Node's own primitives cover, so that they need no library.

import { type Codec, isHighSurrogate, isLowSurrogate, measureBySteps } from './codec.js';

const { isAscii, isUtf8 } = process.getBuiltinModule('node:buffer');

/** By table 3-7 of the Unicode standard. An invalid sequence is the longest start of a valid one, or one byte. */
function stepUtf8(bytes: Buffer, at: number): number {
  const lead = bytes[at] as number;
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return -1;
  const size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  let min = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  let max = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  for (let offset = 1; offset < size; offset++) {
    const byte = bytes[at + offset];
    if (byte === undefined) return 0;
    if (byte < min || byte > max) return -offset;
    min = 0x80;
    max = 0xbf;
  }
  return size;
}

export const utf8: Codec = {
  name: 'utf-8',
  isUnicode: true,
  decode(bytes) {
    if (isAscii(bytes)) return bytes.toString('latin1');
    return isUtf8(bytes) ? bytes.toString('utf8') : undefined;
  },
  wholeLength(bytes) {
    for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3; at--) {
      if (stepUtf8(bytes, at) === 0) return at;
    }
    return bytes.length;
  },
  step: stepUtf8,
  measure: (_, text) => ({ bytes: Buffer.byteLength(text), units: text.length }),
  encode: (text) => (text.isWellFormed() ? Buffer.from(text) : undefined),
};

function utf16(name: string, bigEndian: boolean): Codec {
  const unitAt = (bytes: Buffer, at: number): number =>
    bigEndian ? bytes.readUInt16BE(at) : bytes.readUInt16LE(at);
  return {
    name,
    isUnicode: true,
    decode(bytes) {
      if (bytes.length % 2 !== 0) return undefined;
      const text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
      return text.isWellFormed() ? text : undefined;
    },
    wholeLength(bytes) {
      const even = bytes.length - (bytes.length % 2);
      return even > 0 && isHighSurrogate(unitAt(bytes, even - 2)) ? even - 2 : even;
    },
    step(bytes, at) {
      if (at + 2 > bytes.length) return 0;
      const unit = unitAt(bytes, at);
      if (!isHighSurrogate(unit)) return isLowSurrogate(unit) ? -2 : 2;
      if (at + 4 > bytes.length) return 0;
      return isLowSurrogate(unitAt(bytes, at + 2)) ? 4 : -2;
    },
    measure: (_, text) => ({ bytes: 2 * text.length, units: text.length }),
    encode(text) {
      if (!text.isWellFormed()) return undefined;
      const bytes = Buffer.from(text, 'utf16le');
      return bigEndian ? bytes.swap16() : bytes;
    },
  };
}

function utf32(name: string, bigEndian: boolean, allowsSurrogates: boolean): Codec {
  const pointAt = (bytes: Buffer, at: number): number =>
    bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
  const isValid = (point: number): boolean =>
    point <= 0x10ffff && (allowsSurrogates || point < 0xd800 || point > 0xdfff);
  const codec: Codec = {
    name,
    isUnicode: true,
    decode(bytes) {
      if (bytes.length % 4 !== 0) return undefined;
      const units = Buffer.allocUnsafe(bytes.length);
      let length = 0;
      for (let at = 0; at < bytes.length; at += 4) {
        const point = pointAt(bytes, at);
        if (!isValid(point)) return undefined;
        if (point > 0xffff) length = units.writeUInt16LE(0xd7c0 + (point >> 10), length);
        length = units.writeUInt16LE(point > 0xffff ? 0xdc00 + (point & 0x3ff) : point, length);
      }
      return units.toString('utf16le', 0, length);
    },
    wholeLength: (bytes) => bytes.length - (bytes.length % 4),
    step: (bytes, at) => (at + 4 > bytes.length ? 0 : isValid(pointAt(bytes, at)) ? 4 : -4),
    measure: (bytes, text) =>
      measureBySteps(codec, bytes, text, (at) => (pointAt(bytes, at) > 0xffff ? 2 : 1)),
    encode(text) {
      const bytes = Buffer.allocUnsafe(4 * text.length);
      let length = 0;
      for (let index = 0; index < text.length; index++) {
        const point = text.codePointAt(index) as number;
        if (!isValid(point)) return undefined;
        if (point > 0xffff) index++;
        length = bigEndian ? bytes.writeUInt32BE(point, length) : bytes.writeUInt32LE(point, length);
      }
      return bytes.subarray(0, length);
    },
  };
  return codec;
}

export const utf16le: Codec = utf16('utf-16le', false);
export const utf16be: Codec = utf16('utf-16be', true);
export const utf32le: Codec = utf32('utf-32le', false, false);
export const utf32be: Codec = utf32('utf-32be', true, false);
/** Four bytes for each code point of any JavaScript string, well formed or not. */
export const codePoints: Codec = utf32('utf-32le', false, true);

/** An encoding with one byte for each character. */
export function singleByte(name: string, decode: Codec['decode'], encode: Codec['encode']): Codec {
  const steps = new Int8Array(256);
  return {
    name,
    isUnicode: false,
    decode,
    wholeLength: (bytes) => bytes.length,
    step(bytes, at) {
      const byte = bytes[at] as number;
      steps[byte] ||= decode(Buffer.of(byte)) === undefined ? -1 : 1;
      return steps[byte];
    },
    measure: (_, text) => ({ bytes: text.length, units: text.length }),
    encode,
  };
}

export const latin1: Codec = singleByte(
  'latin1',
  (bytes) => bytes.toString('latin1'),
  (text) => (/[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1')),
);

export const ascii: Codec = singleByte(
  'ascii',
  (bytes) => (isAscii(bytes) ? bytes.toString('latin1') : undefined),
  (text) => (/[\u0080-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1')),
);
