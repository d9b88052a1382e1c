// The legacy encodings of the WHATWG Encoding Standard. Their tables come from @exodus/bytes, loaded on first use.
// What is added here is where each character ends, which positions, error offsets and error modes need.

import { type Codec, measureBySteps } from './codec.js';
import loadLibrary from './load-library.cjs';
import { singleByte } from './unicode.js';

/** The length that a character claims by its first bytes. */
type Sizer = (bytes: Buffer, at: number) => number;

const REPLACEMENT = '\ufffd';
/** The one legacy sequence that stands for U+FFFD itself. */
const GB18030_REPLACEMENT = 0x8431a437;
const ESC = 0x1b;
const BACK_TO_ASCII = '\x1b(B';

function within(byte: number | undefined, min: number, max: number): boolean {
  return byte !== undefined && byte >= min && byte <= max;
}

const doubleByte: Sizer = (bytes, at) => (within(bytes[at], 0x81, 0xfe) ? 2 : 1);

const gb18030: Sizer = (bytes, at) => {
  if (doubleByte(bytes, at) === 1) return 1;
  return within(bytes[at + 1], 0x30, 0x39) && within(bytes[at + 2] ?? 0x81, 0x81, 0xfe) ? 4 : 2;
};

const SIZERS: Record<string, Sizer> = {
  big5: doubleByte,
  'euc-kr': doubleByte,
  gbk: gb18030,
  gb18030,
  shift_jis: (bytes, at) => (within(bytes[at], 0x81, 0x9f) || within(bytes[at], 0xe0, 0xfc) ? 2 : 1),
  'euc-jp': (bytes, at) => {
    if (bytes[at] === 0x8f) return within(bytes[at + 1] ?? 0xa1, 0xa1, 0xfe) ? 3 : 2;
    return bytes[at] === 0x8e || within(bytes[at], 0xa1, 0xfe) ? 2 : 1;
  },
};

/** The library throws a `TypeError` for what an encoding lacks. */
function unlessInvalid<In, Out>(convert: (input: In) => Out): (input: In) => Out | undefined {
  return (input) => {
    try {
      return convert(input);
    } catch (error) {
      // By name, since under Jest the errors of Node's own decoders are of another realm.
      if ((error as Error).name === 'TypeError') return undefined;
      throw error;
    }
  };
}

function multiByteParts(name: string): Pick<Codec, 'name' | 'isUnicode' | 'decode' | 'encode'> & {
  loosely(bytes: Buffer): string;
} {
  const { createMultibyteDecoder, createMultibyteEncoder } = loadLibrary();
  return {
    name,
    isUnicode: false,
    // A new decoder each time, as one that threw is in no known state.
    decode: unlessInvalid((bytes) => createMultibyteDecoder(name)(bytes)),
    encode: unlessInvalid(createMultibyteEncoder(name)),
    loosely: createMultibyteDecoder(name, true),
  };
}

function multiByte(name: string, sizeAt: Sizer): Codec {
  const { loosely, ...parts } = multiByteParts(name);
  const known = new Map<number, number>();
  /** 0 for an invalid sequence. */
  function unitsAt(bytes: Buffer, at: number, size: number): number {
    const code = bytes.readUIntBE(at, size);
    if (code < 0x80 || code === GB18030_REPLACEMENT) return 1;
    let units = known.get(code);
    if (units === undefined) {
      const text = loosely(bytes.subarray(at, at + size));
      units = text.includes(REPLACEMENT) ? 0 : text.length;
      if (size <= 2) known.set(code, units);
    }
    return units;
  }
  const codec: Codec = {
    ...parts,
    wholeLength(bytes) {
      let at = 0;
      for (let next = 0; next <= bytes.length; next += sizeAt(bytes, next)) at = next;
      return at;
    },
    step(bytes, at) {
      const size = sizeAt(bytes, at);
      if (at + size > bytes.length) return 0;
      if (unitsAt(bytes, at, size) > 0) return size;
      // An ASCII byte is never swallowed by the bad byte before it.
      const ascii = bytes.subarray(at + 1, at + size).findIndex((byte) => byte < 0x80);
      return ascii < 0 ? -size : -(ascii + 1);
    },
    measure: (bytes, text) => measureBySteps(codec, bytes, text, (at, size) => unitsAt(bytes, at, size)),
  };
  return codec;
}

/** It switches between character sets, so all from one escape to the return to ASCII counts as one character. */
function iso2022jp(): Codec {
  const { loosely, ...parts } = multiByteParts('iso-2022-jp');
  function shiftedLength(bytes: Buffer, at: number): number {
    const end = bytes.indexOf(BACK_TO_ASCII, at, 'latin1');
    return end < 0 ? 0 : end + BACK_TO_ASCII.length - at;
  }
  const codec: Codec = {
    ...parts,
    // Stretch by stretch: two writes leave two escapes in a row, which the standard's decoder refuses.
    decode(bytes) {
      let text = '';
      for (let at = 0, size = 0; at < bytes.length; at += size) {
        size = shiftedLength(bytes, at) || bytes.length - at;
        const stretch = parts.decode(bytes.subarray(at, at + size));
        if (stretch === undefined) return undefined;
        text += stretch;
      }
      return text;
    },
    wholeLength(bytes) {
      const open = bytes.indexOf(ESC, bytes.lastIndexOf(BACK_TO_ASCII, undefined, 'latin1') + 1);
      return open < 0 ? bytes.length : open;
    },
    step(bytes, at) {
      const byte = bytes[at] as number;
      if (byte !== ESC) return byte < 0x80 && byte !== 0x0e && byte !== 0x0f ? 1 : -1;
      const size = shiftedLength(bytes, at);
      return loosely(bytes.subarray(at, at + size)).includes(REPLACEMENT) ? -size : size;
    },
    measure: (bytes, text) =>
      measureBySteps(codec, bytes, text, (at, size) =>
        size === 1 ? 1 : loosely(bytes.subarray(at, at + size)).length,
      ),
    salvage: loosely,
  };
  return codec;
}

function create(name: string): Codec {
  if (name === 'iso-2022-jp') return iso2022jp();
  const sizer = SIZERS[name];
  if (sizer !== undefined) return multiByte(name, sizer);
  const { createSinglebyteDecoder, createSinglebyteEncoder } = loadLibrary();
  return singleByte(
    name,
    unlessInvalid(createSinglebyteDecoder(name)),
    unlessInvalid(createSinglebyteEncoder(name)),
  );
}

const codecs = new Map<string, Codec>();

/** The standard's name for one of its labels. */
export function standardName(label: string): string | undefined {
  const name = loadLibrary().normalizeEncoding(label);
  // The standard gives this name to the encodings that it forbids.
  return name === null || name === 'replacement' ? undefined : name;
}

export function legacyCodec(name: string): Codec {
  const codec = codecs.get(name) ?? create(name);
  codecs.set(name, codec);
  return codec;
}
