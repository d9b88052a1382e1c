// Makes the engine's errors look like Node's.

import { flushIfExiting } from '../engine/scheduler/exit.js';
import type { SystemError } from '../errors/system.js';
import type { Change } from '../file/whole/change.js';

export function isSystemError(error: unknown): error is SystemError {
  return typeof (error as SystemError | undefined)?.errno === 'number';
}

/** An error made where an operation completes has no frame of the program that awaits it. */
export function rethrowWithCallers(error: unknown): never {
  if (isSystemError(error)) Error.captureStackTrace(error, rethrowWithCallers);
  throw error;
}

/** Drops what ringio adds to a system error and Node does not: a count, and the path of an open descriptor. */
export function asNodeError(error: unknown): unknown {
  const known = error as SystemError & { bytesWritten?: number };
  delete known.bytesWritten;
  if (
    known.path !== undefined &&
    known.syscall !== 'open' &&
    known.syscall !== 'copyfile' &&
    known.errno !== undefined
  ) {
    known.message = known.message.slice(0, -` '${known.path}'`.length);
    delete known.path;
  }
  return known;
}

/** What the system says of a path that it will not open, before anything is changed. */
const REFUSALS = new Set([
  'ENOENT',
  'ENOTDIR',
  'EISDIR',
  'EEXIST',
  'EACCES',
  'EPERM',
  'EROFS',
  'ELOOP',
  'ENAMETOOLONG',
]);

function isRefusal(error: unknown): boolean {
  const { code = '', syscall } = error as Partial<SystemError>;
  return REFUSALS.has(code) && (syscall === 'open' || syscall === 'copyfile');
}

/** As in Node, a call that nobody awaits and that the system refuses does not change how the process exits. */
export function excuseRefusals(change: Change): Change {
  change.excuses = isRefusal;
  flushIfExiting();
  return change;
}
