import { Trait } from '../../engine/contract/protocol.js';
import { checkInteger, invalidType, invalidValue } from '../../errors/arguments.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_EXCL, O_APPEND, O_SYNC } =
  process.getBuiltinModule('node:fs').constants;

/** Node's flags (`'r'`, `'wx'`, `'a+'`), Python's (`'rb'`, `'x'`, `'wt+'`), or a number made of `fs.constants`. */
export type OpenMode = string | number;

/** @internal */
export interface ParsedMode {
  flags: number;
  /** Node's spelling. */
  name: string;
  readable: boolean;
  writable: boolean;
}

const CREATION: Record<string, number> = { r: 0, w: O_CREAT | O_TRUNC, a: O_CREAT | O_APPEND };

function fromFlags(flags: number): ParsedMode {
  const access = flags & (O_WRONLY | O_RDWR);
  const readable = access !== O_WRONLY;
  const writable = access !== O_RDONLY;
  let name = 'r';
  if (writable && flags & O_APPEND) name = 'a';
  else if (writable && (flags & (O_TRUNC | O_EXCL) || !readable)) name = 'w';
  if (flags & O_EXCL) name += 'x';
  if (O_SYNC && (flags & O_SYNC) === O_SYNC) name += 's';
  return { flags, name: readable && writable ? `${name}+` : name, readable, writable };
}

function flagsOfLetters(mode: string): number | undefined {
  const has = (letter: string): boolean => mode.includes(letter);
  if (!/^[rwaxsbt+]+$/.test(mode) || new Set(mode).size !== mode.length) return undefined;
  const kinds = [...'rwa'].filter(has);
  const kind = kinds[0] ?? (has('x') ? 'w' : undefined);
  if (kind === undefined || kinds.length > 1 || (kind === 'r' && has('x'))) return undefined;
  const access = has('+') ? O_RDWR : kind === 'r' ? O_RDONLY : O_WRONLY;
  return access | (CREATION[kind] ?? 0) | (has('x') ? O_EXCL : 0) | (has('s') ? (O_SYNC ?? 0) : 0);
}

const parsed = { bytes: new Map<string, ParsedMode>(), text: new Map<string, ParsedMode>() };

/** @internal `content` is what the calling function gives, which Python's `b` and `t` must agree with. */
export function parseMode(mode: unknown, content: 'bytes' | 'text', name: string = 'mode'): ParsedMode {
  if (typeof mode === 'number') return fromFlags(checkInteger(mode, name, 0, 2 ** 31 - 1));
  if (typeof mode !== 'string') throw invalidType(name, 'of type string or number', mode);
  const known = parsed[content].get(mode);
  if (known !== undefined) return known;
  const flags = flagsOfLetters(mode);
  if (flags === undefined)
    throw invalidValue(name, "is invalid; use 'r', 'r+', 'w', 'wx', 'w+', 'a' or 'a+'", mode);
  if (content === 'bytes' && mode.includes('t'))
    throw invalidValue(name, 'asks for text; use openText', mode);
  if (content === 'text' && mode.includes('b')) throw invalidValue(name, 'asks for bytes; use open', mode);
  const result = fromFlags(flags);
  parsed[content].set(mode, result);
  return result;
}

/** @internal The mode that a descriptor was opened with. */
export function modeOfTraits(traits: number): ParsedMode {
  const access = traits & Trait.Writable ? (traits & Trait.Readable ? O_RDWR : O_WRONLY) : O_RDONLY;
  return fromFlags(access | (traits & Trait.Append ? O_APPEND : 0));
}

/** @internal The bits that a new file gets, before the umask: a number, or an octal string as Node takes. */
export function checkPermissions(value: unknown, name: string): number {
  if (value === undefined || value === null) return 0o666;
  if (typeof value !== 'string') return checkInteger(value, name, 0, 2 ** 32 - 1);
  if (/^[0-7]+$/.test(value)) return checkInteger(Number.parseInt(value, 8), name, 0, 2 ** 32 - 1);
  throw invalidValue(name, 'must be a 32-bit unsigned integer or an octal string', value);
}
