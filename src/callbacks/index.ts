import type * as Node from 'node:fs';
import { isRecord } from '../fs/arguments.js';
import promisesOnEngine from '../fs/index.js';
import { disguise } from './call.js';
import { functions } from './functions.js';

export * from 'node:fs';

const node = process.getBuiltinModule('node:fs');

// Each of these is Node's function of that name, with its arguments, results and errors.
export const access: typeof Node.access = functions.access;
export const appendFile: typeof Node.appendFile = functions.appendFile;
export const chmod: typeof Node.chmod = functions.chmod;
export const chown: typeof Node.chown = functions.chown;
export const close: typeof Node.close = functions.close;
export const copyFile: typeof Node.copyFile = functions.copyFile;
export const cp: typeof Node.cp = functions.cp;
export const fchmod: typeof Node.fchmod = functions.fchmod;
export const fchown: typeof Node.fchown = functions.fchown;
export const fdatasync: typeof Node.fdatasync = functions.fdatasync;
export const fstat: typeof Node.fstat = functions.fstat;
export const fsync: typeof Node.fsync = functions.fsync;
export const ftruncate: typeof Node.ftruncate = functions.ftruncate;
export const futimes: typeof Node.futimes = functions.futimes;
export const link: typeof Node.link = functions.link;
export const lstat: typeof Node.lstat = functions.lstat;
export const mkdir: typeof Node.mkdir = functions.mkdir;
export const open: typeof Node.open = functions.open;
export const opendir: typeof Node.opendir = functions.opendir;
export const read: typeof Node.read = functions.read;
export const readdir: typeof Node.readdir = functions.readdir;
export const readFile: typeof Node.readFile = functions.readFile;
export const readlink: typeof Node.readlink = functions.readlink;
export const readv: typeof Node.readv = functions.readv;
export const realpath: typeof Node.realpath = functions.realpath;
export const rename: typeof Node.rename = functions.rename;
export const rm: typeof Node.rm = functions.rm;
export const rmdir: typeof Node.rmdir = functions.rmdir;
export const stat: typeof Node.stat = functions.stat;
export const symlink: typeof Node.symlink = functions.symlink;
export const unlink: typeof Node.unlink = functions.unlink;
export const utimes: typeof Node.utimes = functions.utimes;
export const write: typeof Node.write = functions.write;
export const writeFile: typeof Node.writeFile = functions.writeFile;
export const writev: typeof Node.writev = functions.writev;

/** Node's streams make their calls through the option `fs`. Node refuses that option beside a `FileHandle`. */
function onEngine<F extends (path: Node.PathLike, options?: never) => unknown>(create: F): F {
  return disguise((path: Node.PathLike, given: unknown): unknown => {
    const options = typeof given === 'string' ? { encoding: given } : (given ?? {});
    if (!isRecord(options) || options.fs || options.windowsHandle || isRecord(options.fd))
      return create(path, given as never);
    const all: { [name: string]: unknown } = {};
    // Node takes inherited options too.
    for (const name in options) all[name] = options[name];
    all.fs = fs;
    return create(path, all as never);
  }, create);
}

/**
 * Node's `createReadStream`, with Node's own `ReadStream`.
 *
 * @example
 * createReadStream('video.mp4').pipe(response);
 */
export const createReadStream: typeof Node.createReadStream = onEngine(node.createReadStream);

/**
 * Node's `createWriteStream`, with Node's own `WriteStream`.
 *
 * @example
 * await pipeline(request, createWriteStream('upload.bin'));
 */
export const createWriteStream: typeof Node.createWriteStream = onEngine(node.createWriteStream);

/**
 * 'ringio/fs'.
 *
 * @example
 * const text = await promises.readFile('notes.txt', 'utf8');
 */
export const promises: typeof Node.promises = promisesOnEngine;

/**
 * Every export, as one object.
 *
 * @example
 * import fs from 'ringio/fs/callbacks';
 */
const fs: typeof Node = Object.defineProperties(
  {} as typeof Node,
  {
    ...Object.getOwnPropertyDescriptors(node),
    ...Object.getOwnPropertyDescriptors({ ...functions, createReadStream, createWriteStream, promises }),
  } as PropertyDescriptorMap,
);

export default fs;
