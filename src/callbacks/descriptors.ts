// The calls on a number that the program holds. Any other code may close that number and get it again for another file,
// so nothing is remembered of it: each call is one plain system call on a worker.

import { Code, Limit, Option } from '../engine/contract/protocol.js';
import { checkByteList, checkBytes, checkInteger, checkPath } from '../errors/arguments.js';
import { checkPermissions } from '../file/base/mode.js';
import { totalBytes } from '../file/bytes/allocate.js';
import {
  DEFAULT_READ_BYTES,
  isRange,
  isRecord,
  MAX_IO_BYTES,
  plainFlags,
  plainId,
  plainPermissions,
  plainSeconds,
} from '../fs/arguments.js';
import type { Call } from './call.js';
import {
  type CallRequest,
  hasChangesUnderWay,
  NO_FD,
  submitChange,
  submitOn,
  submitQuery,
} from './submit.js';

const { O_CREAT, O_TRUNC } = process.getBuiltinModule('node:fs').constants;

/** The addon has tables by descriptor, which a wild number must not blow up. */
const MAX_FD = 2 ** 20;
const MAX_INT32 = 2 ** 31 - 1;

export function plainFd(fd: unknown): number {
  return checkInteger(fd, 'fd', 0, MAX_FD);
}

/** -1 is the system's own position. */
function plainPosition(position: unknown): number {
  return position === undefined || position === null ? -1 : checkInteger(position, 'position', -1);
}

export function open(call: Call, path: unknown, how: unknown = 'r', mode?: unknown): true {
  const flags = typeof how === 'number' ? checkInteger(how, 'flags', 0, MAX_INT32) : plainFlags(how);
  const permissions = checkInteger(checkPermissions(mode, 'mode'), 'mode', 0, MAX_INT32);
  const request = { code: Code.OpenUnowned, path: checkPath(path), flags, permissions, call } as const;
  return flags & (O_CREAT | O_TRUNC) ? submitChange(NO_FD, request) : submitQuery(NO_FD, request);
}

export function close(call: Call, fd: unknown): true {
  return submitChange(plainFd(fd), { code: Code.Close, call });
}

function readInto(
  call: Call,
  fd: unknown,
  given: unknown,
  offset: unknown,
  length: unknown,
  at: unknown,
): boolean {
  const view = checkBytes(given, 'buffer');
  if (!isRange(offset, length, view.length)) return false;
  const position = plainPosition(typeof at === 'bigint' ? Number(at) : at);
  const [start, end] = [offset as number, (offset as number) + (length as number)];
  const request = { code: Code.Read, view, start, length: end - start, end, position, call, given } as const;
  return submitQuery(plainFd(fd), request);
}

/** As in Node, the number of arguments tells `buffer, offset, length, position` from `buffer?, options?`. */
export function read(
  call: Call,
  fd: unknown,
  buffer: unknown,
  second: unknown,
  count: unknown,
  at: unknown,
): boolean {
  if (call.count === 5) return readInto(call, fd, buffer, second ?? 0, count, at);
  const hasView = call.count === 3 || ArrayBuffer.isView(buffer);
  const options = call.count === 3 ? second : hasView || call.count === 1 ? null : buffer;
  if (call.count === 4 || (options !== null && !isRecord(options))) return false;
  const { buffer: view = Buffer.alloc(DEFAULT_READ_BYTES) } = hasView
    ? { buffer: buffer ?? null }
    : (options ?? {});
  const {
    offset = 0,
    length = (view as Uint8Array).byteLength - (offset as number),
    position,
  } = options ?? {};
  return readInto(call, fd, view, offset, length, position);
}

function writeFrom(
  call: Call,
  fd: unknown,
  given: unknown,
  view: Uint8Array,
  offset: unknown = 0,
  length: unknown = view.length - (offset as number),
  at?: unknown,
): boolean {
  if (!isRange(offset, length, view.length)) return false;
  const position = plainPosition(at);
  const [start, end] = [offset as number, (offset as number) + (length as number)];
  const request = { code: Code.Write, view, start, length: end - start, end, position, call, given } as const;
  return submitChange(plainFd(fd), request, Option.ToTheEnd);
}

export function write(
  call: Call,
  fd: unknown,
  data: unknown,
  second: unknown,
  third: unknown,
  at: unknown,
): boolean {
  if (typeof data === 'string') {
    const encoding = (third ?? 'utf8') as BufferEncoding;
    if (call.count > 4 || !Buffer.isEncoding(encoding) || (/^hex$/i.test(encoding) && data.length % 2 !== 0))
      return false;
    return writeFrom(call, fd, data, Buffer.from(data, encoding), 0, undefined, second);
  }
  const view = checkBytes(data, 'buffer');
  if (typeof second !== 'object') return writeFrom(call, fd, data, view, second, third, at);
  const { offset, length, position } = (second ?? {}) as { [name: string]: unknown };
  return writeFrom(call, fd, data, view, offset, length, position);
}

function vectored(
  code: Code.ReadVector | Code.WriteVector,
  call: Call,
  given: unknown,
  at: unknown,
): CallRequest | undefined {
  const views = checkByteList(given, 'buffers');
  const length = totalBytes(views);
  // How many views one read fills depends on the platform.
  if (length === 0 || length > MAX_IO_BYTES || (code === Code.ReadVector && views.length > Limit.Vectors))
    return undefined;
  return { code, views, length, position: plainPosition(at), call, given };
}

export function readv(call: Call, fd: unknown, buffers: unknown, position: unknown): boolean | undefined {
  const request = vectored(Code.ReadVector, call, buffers, position);
  return request && submitQuery(plainFd(fd), request);
}

export function writev(call: Call, fd: unknown, buffers: unknown, position: unknown): boolean | undefined {
  const request = vectored(Code.WriteVector, call, buffers, position);
  return request && submitChange(plainFd(fd), request, Option.ToTheEnd);
}

export function fsync(call: Call, fd: unknown): true {
  return submitChange(plainFd(fd), { code: Code.Sync, call });
}

export function fdatasync(call: Call, fd: unknown): true {
  return submitChange(plainFd(fd), { code: Code.Sync, call }, Option.DataOnly);
}

export function ftruncate(call: Call, fd: unknown, length: unknown = 0): true {
  return submitChange(plainFd(fd), { code: Code.Truncate, sizeBytes: checkInteger(length, 'len'), call });
}

export function fchmod(call: Call, fd: unknown, mode: unknown): true {
  return submitChange(plainFd(fd), { code: Code.ChangeFileMode, permissions: plainPermissions(mode), call });
}

export function fchown(call: Call, fd: unknown, user: unknown, group: unknown): true {
  return submitChange(plainFd(fd), {
    code: Code.ChangeFileOwner,
    uid: plainId(user),
    gid: plainId(group),
    call,
  });
}

export function futimes(call: Call, fd: unknown, accessed: unknown, modified: unknown): true {
  const [accessedSeconds, modifiedSeconds] = [plainSeconds(accessed), plainSeconds(modified)];
  return submitChange(plainFd(fd), { code: Code.SetFileTimes, accessedSeconds, modifiedSeconds, call });
}

/**
 * A worker thread closes at its end whatever Node's `open` gave and Node's `close` did not take back, so there both stay
 * Node's. The close goes through the engine's queue first, so that it starts after the calls that came before it.
 */
export function closeInWorker(nodeClose: (fd: number, done: (error: unknown) => void) => void) {
  return (call: Call, given: unknown): boolean => {
    const fd = plainFd(given);
    if (!hasChangesUnderWay()) return false;
    return submitOn(fd, { code: Code.Stat }, Option.InReply, () => nodeClose(fd, (error) => call.end(error)));
  };
}
