import type { Codec } from './codecs/codec.js';

/** What happens to bytes that are not valid in the encoding, and to characters that it lacks. */
export type ErrorMode = 'strict' | 'replace' | 'ignore' | 'backslashreplace' | 'xmlcharrefreplace';

/** @internal */
export const ERROR_MODES: readonly ErrorMode[] = [
  'strict',
  'replace',
  'ignore',
  'backslashreplace',
  'xmlcharrefreplace',
];

const REPLACEMENT = '\ufffd';

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}

/** @internal The text for an invalid sequence, or `undefined` to fail. A byte has no character reference. */
export function textForBytes(codec: Codec, bytes: Buffer, mode: ErrorMode): string | undefined {
  if (mode === 'replace') return codec.salvage?.(bytes) ?? REPLACEMENT;
  if (mode === 'ignore') return codec.salvage?.(bytes).replaceAll(REPLACEMENT, '') ?? '';
  if (mode !== 'backslashreplace') return undefined;
  let text = '';
  for (const byte of bytes) text += `\\x${hex(byte, 2)}`;
  return text;
}

function textForCharacter(codec: Codec, point: number, mode: ErrorMode): string {
  if (mode === 'replace') return codec.isUnicode ? REPLACEMENT : '?';
  if (mode === 'xmlcharrefreplace') return `&#${point};`;
  if (mode !== 'backslashreplace') return '';
  if (point <= 0xff) return `\\x${hex(point, 2)}`;
  return point <= 0xffff ? `\\u${hex(point, 4)}` : `\\U${hex(point, 8)}`;
}

/** A library refuses a character by throwing, which is too slow to ask twice. */
const repertoires = new WeakMap<Codec, Map<string, boolean>>();

function lacks(codec: Codec, character: string): boolean {
  const known = repertoires.get(codec) ?? new Map<string, boolean>();
  repertoires.set(codec, known);
  const lacking = known.get(character) ?? codec.encode(character) === undefined;
  if (character.length === 1) known.set(character, lacking);
  return lacking;
}

/**
 * @internal Encodes `text` by `mode`. In strict mode it throws what `refuse` makes of the first character that
 * the encoding lacks.
 */
export function encodeText(
  codec: Codec,
  text: string,
  mode: ErrorMode,
  refuse: (character: string) => Error,
): Uint8Array {
  const bytes = codec.encode(text);
  if (bytes !== undefined) return bytes;
  const mended = text.replace(codec.isUnicode ? /\p{Surrogate}/gu : /[^ -~]/gu, (character) => {
    if (!lacks(codec, character)) return character;
    if (mode === 'strict') throw refuse(character);
    return textForCharacter(codec, character.codePointAt(0) as number, mode);
  });
  return codec.encode(mended) as Uint8Array;
}
