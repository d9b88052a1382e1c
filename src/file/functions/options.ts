// The arguments that the whole-file functions of `ringio` share.

import type { FileHandle } from 'node:fs/promises';
import { checkInteger, invalidType, invalidValue, type PathLike } from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';

/** A path, or something open, which is used from its position and left open. */
export type WholeFileTarget = PathLike | FileHandle | number;

/** @internal The descriptor of a target that is already open. */
export function descriptorOf(target: WholeFileTarget): number | undefined {
  if (typeof target === 'string') return undefined;
  const fd = typeof target === 'number' ? target : (target as Partial<FileHandle> | null | undefined)?.fd;
  if (fd === -1 && typeof target === 'object') throw systemError(errnoOf('EBADF'), 'fstat');
  return fd === undefined ? undefined : checkInteger(fd, 'fd', 0, 2 ** 31 - 1);
}

/** Node's whole-file functions take an encoding in place of their options. */
export function optionsOrEncoding<T extends { encoding?: unknown }>(
  options: T | string | null | undefined,
): Partial<T> {
  if (options === undefined || options === null) return {};
  if (typeof options !== 'string' && typeof options !== 'object') {
    throw invalidType('options', 'one of type string or object', options);
  }
  const given = typeof options === 'string' ? ({ encoding: options } as T) : options;
  if (given.encoding && given.encoding !== 'buffer' && !Buffer.isEncoding(given.encoding as string)) {
    throw invalidValue('encoding', 'is invalid encoding', given.encoding);
  }
  return given;
}
