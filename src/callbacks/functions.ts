import type * as Node from 'node:fs';
import type { Start } from '../fs/accelerate.js';
import * as trees from '../fs/folders/trees.js';
import * as names from '../fs/paths/names.js';
import { accelerate, acceleratePosix, atOnce, disguise } from './call.js';
import * as changes from './changes.js';
import * as descriptors from './descriptors.js';
import * as paths from './paths.js';
import * as stats from './stat.js';

const fs = process.getBuiltinModule('node:fs');
const { isMainThread } = process.getBuiltinModule('node:worker_threads');

/** The callback form of a call that `ringio/fs` has as a future. */
function fromFuture<F extends object>(original: F, maxCount: number, start: Start): F {
  return acceleratePosix(
    original,
    maxCount,
    atOnce((call, first, second, third) => {
      const outcome = start(first, second, third);
      return outcome && call.follow(outcome);
    }),
  );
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
  const realpath = acceleratePosix(original, 2, atOnce(paths.realpath));
  realpath.native = fromFuture(original.native, 2, names.realpath);
  return realpath;
}

const ON_PATHS = {
  access: fromFuture(fs.access, 2, names.access),
  appendFile: accelerate(fs.appendFile, 3, atOnce(paths.appendFile)),
  chmod: acceleratePosix(fs.chmod, 2, changes.chmod),
  chown: acceleratePosix(fs.chown, 3, changes.chown),
  copyFile: accelerate(fs.copyFile, 3, atOnce(paths.copyFile)),
  cp: acceleratePosix(fs.cp, 3, atOnce(paths.cp)),
  link: fromFuture(fs.link, 2, names.link),
  lstat: accelerate(fs.lstat, 2, stats.lstat),
  mkdir: acceleratePosix(fs.mkdir, 2, changes.mkdir),
  opendir: fromFuture(fs.opendir, 2, trees.opendir),
  readdir: acceleratePosix(fs.readdir, 2, atOnce(paths.readdir)),
  readFile: accelerate(fs.readFile, 2, atOnce(paths.readFile)),
  readlink: fromFuture(fs.readlink, 2, names.readlink),
  realpath: accelerateRealpath(fs.realpath),
  rename: fromFuture(fs.rename, 2, names.rename),
  rm: fromFuture(fs.rm, 2, trees.rm),
  rmdir: fromFuture(fs.rmdir, 2, names.rmdir),
  stat: accelerate(fs.stat, 2, stats.stat),
  symlink: fromFuture(fs.symlink, 3, names.symlink),
  unlink: fromFuture(fs.unlink, 1, names.unlink),
  utimes: acceleratePosix(fs.utimes, 3, changes.utimes),
  writeFile: accelerate(fs.writeFile, 3, atOnce(paths.writeFile)),
};

const ON_DESCRIPTORS = {
  close: accelerateClose(fs.close),
  fchmod: acceleratePosix(fs.fchmod, 2, descriptors.fchmod),
  fchown: acceleratePosix(fs.fchown, 3, descriptors.fchown),
  fdatasync: acceleratePosix(fs.fdatasync, 1, descriptors.fdatasync),
  fstat: acceleratePosix(fs.fstat, 2, stats.fstat),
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
