/** How much of some text and of its bytes belong together. */
export interface Extent {
  bytes: number;
  units: number;
}

/**
 * One character encoding. It keeps no state: bytes are only ever cut between characters, so a byte offset is all
 * that a position needs, and a call that fails or is cancelled has nothing to undo.
 */
export interface Codec {
  readonly name: string;
  /** It can encode all well-formed text. */
  readonly isUnicode: boolean;
  /** `undefined` unless `bytes` are whole, valid characters. */
  decode(bytes: Buffer): string | undefined;
  /** The length of `bytes` without a last character that is cut short. For invalid bytes, any answer will do. */
  wholeLength(bytes: Buffer): number;
  /** The length of the character at `at`; its negative for an invalid sequence; 0 if it is cut short. */
  step(bytes: Buffer, at: number): number;
  /** The whole characters at the start of `bytes` that `text`, which was decoded from there, covers. */
  measure(bytes: Buffer, text: string): Extent;
  /** The text of an invalid sequence that has valid parts, with U+FFFD for the others. */
  salvage?(bytes: Buffer): string;
  /** `undefined` if the encoding lacks one of the characters. */
  encode(text: string): Uint8Array | undefined;
}

/** `measure` for encodings in which only the bytes can tell. `unitsOf` is the length of one character's text. */
export function measureBySteps(
  codec: Codec,
  bytes: Buffer,
  text: string,
  unitsOf: (at: number, size: number) => number,
): Extent {
  const extent = { bytes: 0, units: 0 };
  while (extent.units < text.length) {
    const size = codec.step(bytes, extent.bytes) || bytes.length - extent.bytes;
    const units = unitsOf(extent.bytes, size);
    if (extent.units + units > text.length) break;
    extent.bytes += size;
    extent.units += units;
  }
  return extent;
}

export function isHighSurrogate(unit: number): boolean {
  return (unit & 0xfffffc00) === 0xd800;
}

export function isLowSurrogate(unit: number): boolean {
  return (unit & 0xfffffc00) === 0xdc00;
}
