import { invalidType, invalidValue } from '../errors/arguments.js';
import type { Codec } from './codecs/codec.js';
import { legacyCodec, standardName } from './codecs/legacy.js';
import { ascii, latin1, utf8, utf16be, utf16le, utf32be, utf32le } from './codecs/unicode.js';

export const MAX_MARK_BYTES = 4;

/** The marks of UTF-32 come first, as one of them starts with that of UTF-16. */
const MARKED = [utf32le, utf32be, utf8, utf16le, utf16be];
const MARKS = new Map(MARKED.map((codec) => [codec, codec.encode('\ufeff') as Buffer]));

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
const WITH_MARK = new Map<string, [name: string, ...codecs: Codec[]]>([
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
  /** The codec that the mark at the start of the file stands for. */
  marked: Codec | undefined;
  /** The start of the file has been looked at, or cannot matter. */
  known: boolean;

  readonly #name: string | undefined;
  readonly #fallback: Codec;
  readonly #candidates: readonly Codec[];

  /** A mark may choose among `candidates`. Without a `name`, no encoding was asked for. */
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
    return this.marked ?? this.#fallback;
  }

  /** Whether a mark at the start is taken as one, and not as text. */
  get readsMark(): boolean {
    return this.#candidates.length > 0;
  }

  /** Without a mark, the codec is only an assumption. */
  get isAssumed(): boolean {
    return this.#candidates.length > 1 && this.marked === undefined;
  }

  /** The codec for writing. What comes in on a stream says nothing about what goes out. */
  writingCodec(isStream: boolean): Codec {
    return isStream ? this.#fallback : this.codec;
  }

  /** What a write at the start of the file begins with. A file that had a mark keeps it. */
  writingMark(isStream: boolean): Buffer | undefined {
    const wanted = this.#name === undefined ? !isStream && this.marked !== undefined : this.readsMark;
    return wanted ? MARKS.get(this.writingCodec(isStream)) : undefined;
  }

  /** Whether more bytes could make `head` a mark, or a longer one. */
  isUndecided(head: Buffer): boolean {
    return this.#candidates.some((codec) => {
      const mark = MARKS.get(codec) as Buffer;
      return head.length < mark.length && startsWith(mark, head);
    });
  }

  /** Learns from the first bytes of the file, and gives the length of their mark. */
  detect(head: Buffer): number {
    const codec = markedCodec(head, this.#candidates);
    // An empty file says nothing, and one that is emptied and rewritten stays what it was.
    if (head.length > 0) this.marked = codec;
    this.known = true;
    return codec === undefined ? 0 : (MARKS.get(codec) as Buffer).length;
  }
}

function startsWith(bytes: Buffer, start: Buffer): boolean {
  return start.every((byte, index) => bytes[index] === byte);
}

export function markedCodec(head: Buffer, candidates: readonly Codec[] = MARKED): Codec | undefined {
  return candidates.find((codec) => startsWith(head, MARKS.get(codec) as Buffer));
}

/** Checks the `encoding` option. */
export function encodingOf(label: unknown): Encoding {
  if (label === undefined || label === null) return new Encoding(undefined, utf8, MARKED);
  if (typeof label !== 'string') throw invalidType('options.encoding', 'of type string', label);
  const key = label.toLowerCase().replace(/[-_\s]/g, '');
  const withMark = WITH_MARK.get(key);
  if (withMark !== undefined) {
    const [name, ...codecs] = withMark;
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
