import type { Path } from '../../errors/arguments.js';

/** A name or path as a string with one character for each byte, so that names which are not UTF-8 survive. */
export type BytePath = string;

const IS_WINDOWS = process.platform === 'win32';
export const NOT_ASCII = /[\u0080-\uffff]/;

export function toBytePath(path: Path): BytePath {
  if (typeof path !== 'string') return path.toString('latin1');
  return NOT_ASCII.test(path) ? Buffer.from(path).toString('latin1') : path;
}

export function bytesOf(path: BytePath): Buffer {
  return Buffer.from(path, 'latin1');
}

/** Decoded as UTF-8. */
export function textOf(path: BytePath): string {
  return NOT_ASCII.test(path) ? bytesOf(path).toString() : path;
}

/** Where the last name of `path` starts. What comes before it is the folder, or nothing. */
export function nameStart(path: string): number {
  const afterSlash = path.lastIndexOf('/') + 1;
  if (!IS_WINDOWS) return afterSlash;
  return Math.max(afterSlash, path.lastIndexOf('\\') + 1, /^[a-z]:/i.test(path) ? 2 : 0);
}
