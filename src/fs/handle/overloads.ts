// The overloads of a `FileHandle`'s methods. Each function starts the call on the engine, or else gives `undefined`
// or throws, having done nothing, to leave it to Node's method.

import { toBigIntStats, toStats } from '../../engine/contract/node-stats.js';
import { Limit } from '../../engine/contract/protocol.js';
import type { StatRecord } from '../../engine/contract/stats.js';
import { checkByteList, checkBytes, checkInteger, outOfRange } from '../../errors/arguments.js';
import { totalBytes } from '../../file/bytes/allocate.js';
import { type Future, spawn } from '../../task/future.js';
import { mapped } from '../../task/steps.js';
import { isRange, MAX_IO_BYTES, plainBigint } from '../arguments.js';
import { NODE_MAJOR } from '../node.js';
import type { HandleCore } from './core.js';

/** Node takes whatever is not a place in the file to mean "at the position", which is -1. */
function lenientPosition(position: unknown): number {
  return Number.isSafeInteger(position) && (position as number) >= 0 ? (position as number) : -1;
}

/** Node 20 reads at the position whatever it does not understand, a bigint too; later ones check. */
function readPosition(position: unknown): number {
  if (position === null || position === undefined || NODE_MAJOR <= 20) return lenientPosition(position);
  return checkInteger(typeof position === 'bigint' ? Number(position) : position, 'position', -1);
}

/** A transfer at a given position in a pipe or device is left to Node, where the system refuses it or seeks. */
function takesPosition(core: HandleCore, position: number): boolean {
  return position < 0 || !core.isStream;
}

/**
 * The length of a read as Node 24 takes it. Earlier ones abort the process on a length that is not a 32-bit
 * integer, so none may reach them.
 */
export function readLength(length: unknown): number {
  if ((length as number) > MAX_IO_BYTES) throw outOfRange('length', `<= ${MAX_IO_BYTES}`, length);
  return (length as number) | 0;
}

export function startRead(
  core: HandleCore,
  buffer: ArrayBufferView,
  offset: unknown,
  length: number,
  position: unknown,
): Future<number> | undefined {
  const at = readPosition(position);
  if (!isRange(offset, length, buffer.byteLength) || !takesPosition(core, at)) return undefined;
  return core.read(checkBytes(buffer, 'buffer'), offset as number, length, at);
}

export function startVectored(
  core: HandleCore,
  call: 'readv' | 'writev',
  buffers: unknown,
  position: unknown,
): Future<number> | undefined {
  const views = checkByteList(buffers, 'buffers');
  // How many views one read fills depends on the platform.
  if (call === 'readv' && views.length > Limit.Vectors) return undefined;
  const at = lenientPosition(position);
  return isRange(0, totalBytes(views), MAX_IO_BYTES) && takesPosition(core, at)
    ? core[call](views, at)
    : undefined;
}

function startWriteString(
  core: HandleCore,
  text: string,
  position: unknown,
  encoding: unknown,
): Future<number> | undefined {
  if (typeof position === 'bigint' || (encoding === 'hex' && text.length % 2 !== 0)) return undefined;
  if (encoding !== undefined && encoding !== null && !Buffer.isEncoding(encoding as string)) return undefined;
  return startVectored(core, 'writev', [Buffer.from(text, encoding as BufferEncoding)], position);
}

export function startWrite(
  core: HandleCore,
  data: unknown,
  offset: unknown,
  length: unknown,
  position: unknown,
): Future<number> | undefined {
  if (typeof data === 'string') return startWriteString(core, data, offset, length);
  const bytes = checkBytes(data, 'buffer');
  if (typeof offset === 'object') ({ offset, length, position } = (offset ?? {}) as Record<string, unknown>);
  const start = (offset ?? 0) as number;
  const count = typeof length === 'number' ? length : bytes.length - start;
  const at = lenientPosition(position);
  if (!isRange(start, count, bytes.length) || !takesPosition(core, at)) return undefined;
  return core.writev([count === bytes.length ? bytes : bytes.subarray(start, start + count)], at);
}

export function startStat(core: HandleCore, options: unknown): Future<unknown> {
  return spawn(mapped<StatRecord, unknown>(core.stat(), plainBigint(options) ? toBigIntStats : toStats));
}

export function startTruncate(core: HandleCore, length: unknown = 0): Future<void> {
  return spawn(core.truncate(Math.max(checkInteger(length, 'len', Number.MIN_SAFE_INTEGER), 0)));
}
