import type * as Node from 'node:fs';
import { mkdir } from '../fs/mkdir.js';
import * as names from '../fs/names.js';
import type { Start } from '../fs/node.js';
import * as trees from '../fs/trees.js';
import { accelerate, acceleratePosix, disguise } from './call.js';
import * as descriptors from './descriptors.js';
import * as paths from './paths.js';
import * as status from './status.js';

const fs = process.getBuiltinModule('node:fs');
const { isMainThread } = process.getBuiltinModule('node:worker_threads');

/** A call that `ringio/fs` has as a future. */
function shared<F extends object>(original: F, maxCount: number, start: Start): F {
  return acceleratePosix(original, maxCount, (call, first, second, third) => {
    const outcome = start(first, second, third);
    return outcome && call.follow(outcome);
  });
}

function throwIfFailed(error: unknown): void {
  if (error) throw error;
}

/** Alone among these, it may be called without a callback. */
function accelerateClose(original: typeof Node.close): typeof Node.close {
  const close = acceleratePosix(
    original,
    1,
    isMainThread ? descriptors.close : descriptors.closeInWorker(original),
  );
  if (close === original) return original;
  return disguise((fd: number, callback = throwIfFailed): void => {
    close(fd, callback);
  }, original);
}

function accelerateRealpath(original: typeof Node.realpath): typeof Node.realpath {
  const realpath = acceleratePosix(original, 2, paths.realpath);
  realpath.native = shared(original.native, 2, names.realpath);
  return realpath;
}

const ON_PATHS = {
  access: shared(fs.access, 2, names.access),
  appendFile: accelerate(fs.appendFile, 3, paths.appendFile),
  chmod: shared(fs.chmod, 2, names.chmod),
  chown: shared(fs.chown, 3, names.chown),
  copyFile: accelerate(fs.copyFile, 3, paths.copyFile),
  cp: acceleratePosix(fs.cp, 3, paths.cp),
  link: shared(fs.link, 2, names.link),
  lstat: accelerate(fs.lstat, 2, status.lstat),
  mkdir: shared(fs.mkdir, 2, mkdir),
  opendir: shared(fs.opendir, 2, trees.opendir),
  readdir: acceleratePosix(fs.readdir, 2, paths.readdir),
  readFile: accelerate(fs.readFile, 2, paths.readFile),
  readlink: shared(fs.readlink, 2, names.readlink),
  realpath: accelerateRealpath(fs.realpath),
  rename: shared(fs.rename, 2, names.rename),
  rm: shared(fs.rm, 2, trees.rm),
  rmdir: shared(fs.rmdir, 2, names.rmdir),
  stat: accelerate(fs.stat, 2, status.stat),
  symlink: shared(fs.symlink, 3, names.symlink),
  unlink: shared(fs.unlink, 1, names.unlink),
  utimes: shared(fs.utimes, 3, names.utimes),
  writeFile: accelerate(fs.writeFile, 3, paths.writeFile),
};

const ON_DESCRIPTORS = {
  close: accelerateClose(fs.close),
  fchmod: acceleratePosix(fs.fchmod, 2, descriptors.fchmod),
  fchown: acceleratePosix(fs.fchown, 3, descriptors.fchown),
  fdatasync: acceleratePosix(fs.fdatasync, 1, descriptors.fdatasync),
  fstat: acceleratePosix(fs.fstat, 2, status.fstat),
  fsync: acceleratePosix(fs.fsync, 1, descriptors.fsync),
  ftruncate: acceleratePosix(fs.ftruncate, 2, descriptors.ftruncate),
  futimes: acceleratePosix(fs.futimes, 3, descriptors.futimes),
  // `closeInWorker` says why.
  open: isMainThread ? acceleratePosix(fs.open, 3, descriptors.open) : fs.open,
  read: acceleratePosix(fs.read, 5, descriptors.read),
  readv: acceleratePosix(fs.readv, 3, descriptors.readv),
  write: acceleratePosix(fs.write, 5, descriptors.write),
  writev: acceleratePosix(fs.writev, 3, descriptors.writev),
};

/** The functions of `node:fs` that run on the engine. */
export const functions = { ...ON_PATHS, ...ON_DESCRIPTORS };
