import { invalidType, invalidValue } from '../errors/arguments.js';
import type { Codec } from './codecs/codec.js';
import { legacyCodec, standardName } from './codecs/legacy.js';
import { ascii, latin1, utf8, utf16be, utf16le, utf32be, utf32le } from './codecs/unicode.js';

/** The longest byte-order mark (BOM). */
export const MAX_BOM_BYTES = 4;

/** The BOMs of UTF-32 come first, as one of them starts with that of UTF-16. */
const BOM_CODECS = [utf32le, utf32be, utf8, utf16le, utf16be];
const BOMS = new Map(BOM_CODECS.map((codec) => [codec, codec.encode('\ufeff') as Buffer]));

/** The keys have no `-` or `_`, so that Node's, Python's and the web's spellings all match. */
const PLAIN = new Map(
  Object.entries({
    utf8,
    utf16le,
    ucs2: utf16le,
    utf16be,
    utf32le,
    utf32be,
    latin1,
    binary: latin1,
    ascii,
    usascii: ascii,
  }),
);
const WITH_BOM = new Map<string, [name: string, ...codecs: Codec[]]>([
  ['utf8sig', ['utf-8-sig', utf8]],
  ['utf16', ['utf-16', utf16le, utf16be]],
  ['utf32', ['utf-32', utf32le, utf32be]],
]);
/** Windows' numbers for code pages that the standard knows by other labels. */
const CODE_PAGES = new Map(
  Object.entries({ cp874: 'windows-874', cp932: 'shift_jis', cp936: 'gbk', cp949: 'euc-kr', cp950: 'big5' }),
);

/** The encoding of one file: what was asked for, and what its byte-order mark has said since. */
export class Encoding {
  /** The codec that the BOM at the start of the file stands for. */
  bomCodec: Codec | undefined;
  /** The start of the file has been looked at, or cannot matter. */
  known: boolean;

  readonly #name: string | undefined;
  readonly #fallback: Codec;
  readonly #candidates: readonly Codec[];

  /** A BOM may choose among `candidates`. Without a `name`, no encoding was asked for. */
  constructor(name: string | undefined, fallback: Codec, candidates: readonly Codec[] = []) {
    this.#name = name;
    this.#fallback = fallback;
    this.#candidates = candidates;
    this.known = candidates.length <= 1;
  }

  get name(): string {
    return this.#name ?? this.codec.name;
  }

  get codec(): Codec {
    return this.bomCodec ?? this.#fallback;
  }

  /** Whether a BOM at the start is taken as one, and not as text. */
  get readsBom(): boolean {
    return this.#candidates.length > 0;
  }

  /** Without a BOM, the codec is only an assumption. */
  get isAssumed(): boolean {
    return this.#candidates.length > 1 && this.bomCodec === undefined;
  }

  /** The codec for writing. What comes in on a stream says nothing about what goes out. */
  writingCodec(isStream: boolean): Codec {
    return isStream ? this.#fallback : this.codec;
  }

  /** What a write at the start of the file begins with. A file that had a BOM keeps it. */
  writingBom(isStream: boolean): Buffer | undefined {
    const wanted = this.#name === undefined ? !isStream && this.bomCodec !== undefined : this.readsBom;
    return wanted ? BOMS.get(this.writingCodec(isStream)) : undefined;
  }

  /** Whether more bytes could make `head` a BOM, or a longer one. */
  isUndecided(head: Buffer): boolean {
    return this.#candidates.some((codec) => {
      const bom = BOMS.get(codec) as Buffer;
      return head.length < bom.length && startsWith(bom, head);
    });
  }

  /** Learns from the first bytes of the file, and gives the length of their BOM. */
  detect(head: Buffer): number {
    const codec = codecOfBom(head, this.#candidates);
    // An empty file says nothing, and one that is emptied and rewritten stays what it was.
    if (head.length > 0) this.bomCodec = codec;
    this.known = true;
    return codec === undefined ? 0 : (BOMS.get(codec) as Buffer).length;
  }
}

function startsWith(bytes: Buffer, start: Buffer): boolean {
  return start.every((byte, index) => bytes[index] === byte);
}

export function codecOfBom(head: Buffer, candidates: readonly Codec[] = BOM_CODECS): Codec | undefined {
  return candidates.find((codec) => startsWith(head, BOMS.get(codec) as Buffer));
}

/** Checks the `encoding` option. */
export function encodingOf(label: unknown): Encoding {
  if (label === undefined || label === null) return new Encoding(undefined, utf8, BOM_CODECS);
  if (typeof label !== 'string') throw invalidType('options.encoding', 'of type string', label);
  const key = label.toLowerCase().replace(/[-_\s]/g, '');
  const withBom = WITH_BOM.get(key);
  if (withBom !== undefined) {
    const [name, ...codecs] = withBom;
    return new Encoding(name, codecs[0] as Codec, codecs);
  }
  const codec = PLAIN.get(key) ?? standardCodec(CODE_PAGES.get(key) ?? label);
  if (codec !== undefined) return new Encoding(codec.name, codec);
  const problem = Buffer.isEncoding(label)
    ? 'is not a character encoding; read bytes with open() and convert them'
    : "is not a known encoding; use a label such as 'utf-8', 'utf-16' or 'windows-1252'";
  throw invalidValue('options.encoding', problem, label);
}

function standardCodec(label: string): Codec | undefined {
  const name = standardName(label) ?? standardName(label.replaceAll('_', '-'));
  return name === undefined ? undefined : (PLAIN.get(name.replace('-', '')) ?? legacyCodec(name));
}
