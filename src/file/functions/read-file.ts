import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import type { OpenRequest } from '../../engine/calls/paths.js';
import { checkPath } from '../../errors/arguments.js';
import type { Future } from '../../task/future.js';
import { type OpenMode, parseMode } from '../base/mode.js';
import { startRead } from '../whole/read.js';
import { descriptorOf, optionsOrEncoding, type WholeFileTarget } from './options.js';

export interface ReadFileOptions extends CancelOptions {
  encoding?: BufferEncoding | null | undefined;
  /** `'r'` by default. */
  flag?: OpenMode | undefined;
}

function checkTarget(target: WholeFileTarget, flag: OpenMode | undefined): OpenRequest | number {
  const fd = descriptorOf(target);
  if (fd !== undefined) return fd;
  const flags = flag === undefined || flag === null ? 0 : parseMode(flag, 'bytes', 'flags').flags;
  return { path: checkPath(target), flags, permissions: 0o666 };
}

/** @internal All the bytes of `target`. */
export function readBytes(target: WholeFileTarget, cancel: Cancel): Future<Buffer> {
  return startRead(checkTarget(target, undefined), undefined, cancel) as Future<Buffer>;
}

/**
 * Reads a whole file, as `readFile` of `node:fs/promises` does. It reads to the real end whatever size the file
 * claims, and waits for other whole-file calls instead of failing when descriptors run out.
 *
 * @example
 * const config = JSON.parse(await readFile('config.json', 'utf8'));
 */
export function readFile(
  target: WholeFileTarget,
  options?: (ReadFileOptions & { encoding?: null | undefined }) | null,
): Promise<Buffer>;
export function readFile(
  target: WholeFileTarget,
  options: (ReadFileOptions & { encoding: BufferEncoding }) | BufferEncoding,
): Promise<string>;
export function readFile(
  target: WholeFileTarget,
  options?: ReadFileOptions | BufferEncoding | null,
): Promise<Buffer | string>;
export function readFile(
  target: WholeFileTarget,
  options?: ReadFileOptions | string | null,
): Promise<Buffer | string> {
  try {
    const given = optionsOrEncoding(options);
    const cancel = cancelOf(given);
    return startRead(checkTarget(target, given.flag), given.encoding ?? undefined, cancel).promise();
  } catch (error) {
    return Promise.reject(error);
  }
}
