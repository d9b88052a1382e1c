// The paths of a tree. Below a root the separator is always '/'. A folder's path is '' for the root itself, and
// otherwise ends with a slash.

import { type BytePath, bytesOf, NOT_ASCII, textOf, toBytePath } from '../../engine/contract/byte-path.js';
import type { Path } from '../../errors/arguments.js';

export const isWindows = process.platform === 'win32';

/** In a form that the engine and `node:fs` take, with every byte kept. */
export function toPath(path: BytePath): Path {
  return isWindows || !NOT_ASCII.test(path) ? textOf(path) : bytesOf(path);
}

/** A list as the engine takes it, with a zero byte after each item. */
export function packed(items: readonly BytePath[]): Path {
  return toPath([...items, ''].join('\0'));
}

export function endsWithSeparator(path: string): boolean {
  return path.endsWith('/') || (isWindows && path.endsWith('\\'));
}

/** The whole path of what lies at `below` under `root`, with the platform's separators and none at its end. */
export function pathBelow(root: Path, below: BytePath): Path {
  if (below === '') return root;
  const start = toBytePath(root);
  const rest = `${endsWithSeparator(start) ? '' : '/'}${below.endsWith('/') ? below.slice(0, -1) : below}`;
  return toPath(start + (isWindows ? rest.replaceAll('/', '\\') : rest));
}

/** A root as a path that a later change of the working directory does not move. */
export function absolute(root: Path): BytePath {
  if (root.length === 0) return '';
  if (isWindows) return toBytePath(process.getBuiltinModule('node:path').resolve(String(root)));
  const path = toBytePath(root);
  return path.startsWith('/') ? path : `${toBytePath(process.cwd())}/${path}`;
}

/** How many folders a path below a root goes through. The entries of a folder are one deeper than it. */
export function depthOf(path: BytePath): number {
  let depth = 0;
  for (let at = path.indexOf('/'); at >= 0; at = path.indexOf('/', at + 1)) depth++;
  return depth;
}
