import type * as Node from 'node:fs/promises';
import { accelerate, accelerateNames } from './accelerate.js';
import { readdir as readdirOnEngine } from './folders/readdir.js';
import * as trees from './folders/trees.js';
import { open as openOnEngine } from './handle/open.js';
import { node } from './node.js';
import { mkdir as mkdirOnEngine } from './paths/mkdir.js';
import * as names from './paths/names.js';
import * as stats from './paths/stat.js';
import { copyFile as copyOnEngine } from './whole/copy-file.js';
import * as whole from './whole/read-write.js';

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
export const stat: typeof Node.stat = accelerate('stat', stats.stat);

/**
 * Node's `lstat`: as `stat`, of a symbolic link itself.
 *
 * @example
 * const isLink = (await lstat('latest')).isSymbolicLink();
 */
export const lstat: typeof Node.lstat = accelerate('lstat', stats.lstat);

/**
 * Node's `access`.
 *
 * @example
 * await access('run.sh', constants.X_OK);
 */
export const access: typeof Node.access = accelerateNames('access', names.access);

/**
 * Node's `realpath`.
 *
 * @example
 * const path = await realpath('node_modules/ringio');
 */
export const realpath: typeof Node.realpath = accelerateNames('realpath', names.realpath);

/**
 * Node's `readlink`.
 *
 * @example
 * const release = await readlink('latest');
 */
export const readlink: typeof Node.readlink = accelerateNames('readlink', names.readlink);

/**
 * Node's `mkdir`.
 *
 * @example
 * await mkdir('build/assets', { recursive: true });
 */
export const mkdir: typeof Node.mkdir = accelerateNames('mkdir', mkdirOnEngine);

/**
 * Node's `rmdir`.
 *
 * @example
 * await rmdir('empty');
 */
export const rmdir: typeof Node.rmdir = accelerateNames('rmdir', names.rmdir);

/**
 * Node's `rename`.
 *
 * @example
 * await rename('app.log', 'app.log.1');
 */
export const rename: typeof Node.rename = accelerateNames('rename', names.rename);

/**
 * Node's `unlink`.
 *
 * @example
 * await unlink('app.pid');
 */
export const unlink: typeof Node.unlink = accelerateNames('unlink', names.unlink);

/**
 * Node's `symlink`.
 *
 * @example
 * await symlink('releases/42', 'latest');
 */
export const symlink: typeof Node.symlink = accelerateNames('symlink', names.symlink);

/**
 * Node's `link`.
 *
 * @example
 * await link('store/3f9a', 'lib/index.js');
 */
export const link: typeof Node.link = accelerateNames('link', names.link);

/**
 * Node's `chmod`.
 *
 * @example
 * await chmod('run.sh', 0o755);
 */
export const chmod: typeof Node.chmod = accelerateNames('chmod', names.chmod);

/**
 * Node's `chown`.
 *
 * @example
 * await chown('data', 1000, 1000);
 */
export const chown: typeof Node.chown = accelerateNames('chown', names.chown);

/**
 * Node's `utimes`.
 *
 * @example
 * await utimes('stamp', new Date(), new Date());
 */
export const utimes: typeof Node.utimes = accelerateNames('utimes', names.utimes);

/**
 * Node's `readdir`, with Node's own `Dirent` and in Node's order. For a large tree, use the `walk` of 'ringio'.
 *
 * @example
 * const entries = await readdir('src', { recursive: true, withFileTypes: true });
 */
export const readdir: typeof Node.readdir = accelerateNames('readdir', (path, options) =>
  readdirOnEngine(path, options),
);

/**
 * Node's `opendir`, with Node's own `Dir`.
 *
 * @example
 * for await (const entry of await opendir('src')) console.log(entry.name);
 */
export const opendir: typeof Node.opendir = accelerateNames('opendir', trees.opendir);

/**
 * Node's `rm`. For progress and cancellation, use the `removeTree` of 'ringio'.
 *
 * @example
 * await rm('build', { recursive: true, force: true });
 */
export const rm: typeof Node.rm = accelerateNames('rm', trees.rm);

/**
 * Node's `cp`. For progress and cancellation, use the `copyTree` of 'ringio'.
 *
 * @example
 * await cp('assets', 'build/assets', { recursive: true });
 */
export const cp: typeof Node.cp = accelerateNames('cp', trees.cp);

/**
 * Every export, as one object.
 *
 * @example
 * import fs from 'ringio/fs';
 */
const fs: typeof Node = {
  ...node,
  ...{ open, readFile, writeFile, appendFile, copyFile, stat, lstat },
  ...{ access, realpath, readlink, mkdir, rmdir, rename, unlink, symlink, link, chmod, chown, utimes },
  ...{ readdir, opendir, rm, cp },
};

export default fs;
