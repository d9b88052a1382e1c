// `rename`, `unlink` and `mkdir` stay with Node: each needs a thread either way, and the engine measured no faster.

import type * as Node from 'node:fs/promises';
import { copyFile as copyOnEngine } from './copy-file.js';
import { accelerate, node } from './node.js';
import { open as openOnEngine } from './open.js';
import * as paths from './paths.js';
import * as whole from './whole-file.js';

export * from 'node:fs/promises';

/**
 * Node's `open`. The `FileHandle` reads and writes on the engine, and Node's own functions accept it.
 *
 * @example
 * await using handle = await open('table.db');
 * const { bytesRead } = await handle.read(page, 0, 4096, 8192);
 */
export const open: typeof Node.open = accelerate('open', openOnEngine);

/**
 * Node's `readFile`. It waits for other whole-file calls instead of failing when descriptors run out.
 *
 * @example
 * const text = await readFile('notes.txt', 'utf8');
 */
export const readFile: typeof Node.readFile = accelerate('readFile', whole.readFile);

/**
 * Node's `writeFile`. Writes to one path apply in call order, and are finished before the process exits.
 *
 * @example
 * await writeFile('notes.txt', 'first\n');
 */
export const writeFile: typeof Node.writeFile = accelerate('writeFile', whole.writeFile);

/**
 * Node's `appendFile`. Writes to one path apply in call order, and are finished before the process exits.
 *
 * @example
 * await appendFile('notes.txt', 'second\n');
 */
export const appendFile: typeof Node.appendFile = accelerate('appendFile', whole.appendFile);

/**
 * Node's `copyFile`. For progress and cancellation, use the `copyFile` of 'ringio'.
 *
 * @example
 * await copyFile('notes.txt', 'backup.txt', constants.COPYFILE_EXCL);
 */
export const copyFile: typeof Node.copyFile = accelerate('copyFile', copyOnEngine);

/**
 * Node's `stat`, with Node's own `Stats` and `BigIntStats`.
 *
 * @example
 * const { size } = await stat('notes.txt');
 */
export const stat: typeof Node.stat = accelerate('stat', paths.stat);

/**
 * Node's `lstat`: as `stat`, of a symbolic link itself.
 *
 * @example
 * const isLink = (await lstat('latest')).isSymbolicLink();
 */
export const lstat: typeof Node.lstat = accelerate('lstat', paths.lstat);

/**
 * Every export, as one object.
 *
 * @example
 * import fs from 'ringio/fs';
 */
const fs: typeof Node = {
  ...node,
  ...{ open, readFile, writeFile, appendFile, copyFile, stat, lstat },
};

export default fs;
