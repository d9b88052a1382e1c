// What counts as a plainly valid argument. Each function throws on anything else, which sends the call to Node.

import { type Cancel, Scope } from '../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../cancel/token.js';
import type { OpenRequest } from '../engine/calls/paths.js';
import {
  checkBoolean,
  checkBytes,
  checkInteger,
  checkOneOf,
  checkOptions,
  checkPath,
  invalidValue,
  withCode,
} from '../errors/arguments.js';
import { checkPermissions, parseMode } from '../file/base/mode.js';
import { Chunks, type Iterated } from '../file/whole/chunks.js';
import type { Content } from '../file/whole/write.js';
import { nextTurn } from '../task/outside.js';

const { constants } = process.getBuiltinModule('node:fs');

/** The most that Node moves in one call, or reads into one Buffer. */
export const MAX_IO_BYTES = 2 ** 31 - 1;
/** The size of the Buffer that Node makes for a `read` that is given none. */
export const DEFAULT_READ_BYTES = 16384;

const NODE_FLAGS = /^(r|rs|sr|w|wx|xw|a|ax|xa|as|sa)\+?$/;

const NAME_ENCODINGS = ['buffer', 'latin1', 'hex', 'base64'] as const;

/** Not among them is O_NONBLOCK, whose users expect EAGAIN where the engine would wait. */
const PLAIN_FLAGS = (
  [
    'O_WRONLY',
    'O_RDWR',
    'O_CREAT',
    'O_EXCL',
    'O_TRUNC',
    'O_APPEND',
    'O_SYNC',
    'O_DSYNC',
    'O_DIRECT',
    'O_DIRECTORY',
    'O_NOFOLLOW',
    'O_NOATIME',
    'O_NOCTTY',
  ] as const
).reduce((all, name) => all | (constants[name] ?? 0), 0);

export function plainFlags(flags: unknown): number {
  if (flags === 'r') return 0;
  const plain = typeof flags === 'number' ? (flags & ~PLAIN_FLAGS) === 0 : NODE_FLAGS.test(flags as string);
  if (!plain) throw invalidValue('flags', 'is invalid', flags);
  return parseMode(flags, 'bytes', 'flags').flags;
}

export function plainRequest(path: unknown, flags: unknown, mode: unknown): OpenRequest {
  return { path: checkPath(path), flags: plainFlags(flags), permissions: checkPermissions(mode, 'mode') };
}

/** A mode, perhaps with the bits of a file's type, as `stats.mode` has them. */
export function plainPermissions(mode: unknown): number {
  const bits = typeof mode === 'string' && /^[0-7]+$/.test(mode) ? Number.parseInt(mode, 8) : mode;
  return checkInteger(bits, 'mode', 0, 0o177777);
}

/** A user or group. The system's "leave it as it is" is -1, as an unsigned number. */
export function plainId(id: unknown): number {
  return checkInteger(id, 'id', -1, 2 ** 32 - 1) >>> 0;
}

/** A time before 1970 is left to Node, which takes a negative number for the present, but such a `Date` as it is. */
export function plainSeconds(time: unknown): number {
  const seconds = time instanceof Date ? Date.prototype.getTime.call(time) / 1000 : time;
  if (typeof seconds === 'number' && seconds >= 0 && seconds <= Number.MAX_SAFE_INTEGER) return seconds;
  throw invalidValue('time', 'is invalid', time);
}

/** The options of `readFile`, `writeFile` and `appendFile`. */
export interface WholeFileOptions {
  encoding: BufferEncoding | undefined;
  flag: unknown;
  mode: unknown;
  flush: boolean;
  cancel: Cancel;
}

/** No call of Node's ends within its own turn of the event loop, so an abort in that turn always rejects it. */
function heldForTurn(cancel: Cancel): Cancel {
  if (cancel === undefined) return undefined;
  const held = new Scope([cancel]);
  held.notBefore = nextTurn();
  return held;
}

export function plainOptions(options: unknown): WholeFileOptions {
  const given = (typeof options === 'string' ? { encoding: options } : checkOptions(options as object)) as {
    [name: string]: unknown;
  };
  const encoding = (given.encoding || undefined) as BufferEncoding | undefined;
  if ((encoding && !Buffer.isEncoding(encoding)) || given.signal === null || given.buffer !== undefined) {
    throw invalidValue('options', 'is invalid', options);
  }
  return {
    encoding,
    flag: given.flag,
    mode: given.mode,
    flush: checkBoolean(given.flush ?? undefined, 'options.flush', false),
    cancel: heldForTurn(cancelOf(given as CancelOptions)),
  };
}

export function plainContent(data: unknown, encoding: BufferEncoding | undefined): Content {
  if (typeof data === 'string') return Buffer.from(data, encoding);
  const chunks = data as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
  const iterable = typeof (chunks[Symbol.asyncIterator] ?? chunks[Symbol.iterator]) === 'function';
  return iterable && !ArrayBuffer.isView(data)
    ? new Chunks(data as Iterated, encoding)
    : checkBytes(data, 'data');
}

/** Whether a stat call asks for bigints. Options that only some versions of Node have are left to Node. */
export function plainBigint(options: unknown): boolean {
  if (options === undefined) return false;
  const { bigint, signal, throwIfNoEntry } = options as { [name: string]: unknown };
  if (!isRecord(options) || signal !== undefined || throwIfNoEntry !== undefined) {
    throw invalidValue('options', 'is invalid', options);
  }
  return bigint === true;
}

/** `undefined` stands for UTF-8. */
export type NameEncoding = (typeof NAME_ENCODINGS)[number] | undefined;

/** The encoding in the options of a call that gives names. */
export function plainNameEncoding(options: unknown): NameEncoding {
  if (options === undefined || options === null) return undefined;
  const { encoding, signal } =
    typeof options === 'string' ? { encoding: options, signal: undefined } : plainRecord(options);
  if (signal !== undefined) throw invalidValue('options', 'is invalid', options);
  if (encoding === undefined || encoding === null || encoding === 'utf8' || encoding === 'utf-8')
    return undefined;
  return checkOneOf(encoding, 'encoding', NAME_ENCODINGS);
}

/** Options that are all the object's own, since Node reads inherited ones in some calls and not in others. */
export function plainRecord(options: unknown): { [name: string]: unknown } {
  const prototype: unknown = Object.getPrototypeOf(options);
  if (prototype !== Object.prototype && prototype !== null)
    throw invalidValue('options', 'is invalid', options);
  return options as { [name: string]: unknown };
}

export function isRecord(value: unknown): value is { [name: string]: unknown } {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether `offset` and `length` name some bytes, and not too many for one call, in a view of `size` bytes. */
export function isRange(offset: unknown, length: unknown, size: number): boolean {
  return (
    Number.isInteger(offset) &&
    Number.isInteger(length) &&
    (offset as number) >= 0 &&
    (length as number) > 0 &&
    (length as number) <= MAX_IO_BYTES &&
    (offset as number) + (length as number) <= size
  );
}

/** Node's limit on `readFile`. Unlike the others here, this error reaches the caller. */
export function checkSize(sizeBytes: number): void {
  if (sizeBytes <= MAX_IO_BYTES) return;
  throw withCode(new RangeError(`File size (${sizeBytes}) is greater than 2 GiB`), 'ERR_FS_FILE_TOO_LARGE');
}
