// The calls of `node:fs` that may go to the pool, each with what the exit does if it is still there.

import type { BigIntStats } from 'node:fs';
import type { Path } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import { sleep } from '../../task/blocking.js';
import { fs } from './job.js';
import type { Call } from './pool.js';

const BIG = { bigint: true } as const;

/** For the whole exit, since a first try that failed or was overwritten never shows. */
let patienceMs = 1000;

/** Repeats a change only once its first try shows, which could otherwise land on top of later ones. */
function afterFirstTry<T>(shows: () => boolean, repeat: () => T): T {
  for (; patienceMs > 0 && !shows(); patienceMs--) sleep(1);
  return repeat();
}

export function fstat(fd: number): Call<BigIntStats> {
  return { fd, start: (done) => fs.fstat(fd, BIG, done), now: () => fs.fstatSync(fd, BIG) };
}

export function stat(path: Path, followLinks: boolean): Call<BigIntStats> {
  return {
    start: (done) => (followLinks ? fs.stat : fs.lstat)(path, BIG, done),
    now: () => (followLinks ? fs.statSync(path, BIG) : fs.lstatSync(path, BIG)),
  };
}

/** Without `O_TRUNC` and `O_EXCL`, which cannot be repeated. */
export function open(path: Path, flags: number, mode: number): Call<number> {
  return { start: (done) => fs.open(path, flags, mode, done), now: () => fs.openSync(path, flags, mode) };
}

/** Never repeated: a second close would meet whatever has got the number since. */
export function close(fd: number): Call<void> {
  return { start: (done) => fs.close(fd, done), now: () => fs.closeSync(fd), again: () => {} };
}

export function sync(fd: number, dataOnly: boolean): Call<void> {
  return {
    fd,
    start: (done) => (dataOnly ? fs.fdatasync : fs.fsync)(fd, done),
    now: () => (dataOnly ? fs.fdatasyncSync : fs.fsyncSync)(fd),
  };
}

/** Only for a size that the file does not have, so that the exit can see when the first try is over. */
export function truncate(fd: number, sizeBytes: number): Call<void> {
  const now = (): void => fs.ftruncateSync(fd, sizeBytes);
  const again = (): void => afterFirstTry(() => fs.fstatSync(fd).size === sizeBytes, now);
  return { fd, start: (done) => fs.ftruncate(fd, sizeBytes, done), now, again, changes: true };
}

/** A change of names, whose repeat fails with `doneCode` if the first try has gone through. */
function naming(start: Call<void>['start'], now: () => void, doneCode: string): Call<void> {
  const again = (): void => {
    try {
      now();
    } catch (error) {
      if (codeOf(error) !== doneCode) throw error;
    }
  };
  return { start, now, again, changes: true };
}

export function rename(from: Path, to: Path): Call<void> {
  const now = (): void => fs.renameSync(from, to);
  return naming((done) => fs.rename(from, to, done), now, 'ENOENT');
}

export function unlink(path: Path): Call<void> {
  const now = (): void => fs.unlinkSync(path);
  return naming((done) => fs.unlink(path, done), now, 'ENOENT');
}

/** `undefined` is the system's position. */
export function read(fd: number, views: Uint8Array[], position: number | undefined): Call<number> {
  return {
    fd,
    start: (done) => fs.readv(fd, views, position as number, done),
    now: () => fs.readvSync(fd, views, position),
  };
}

/** Of a descriptor that cannot be read, or only into aligned memory, the size is all there is to see. */
function holds(fd: number, bytes: Buffer, position: number): boolean {
  const found = Buffer.alloc(bytes.length);
  try {
    return fs.readSync(fd, found, 0, found.length, position) === found.length && found.equals(bytes);
  } catch {
    return fs.fstatSync(fd).size >= position + bytes.length;
  }
}

/** `undefined` is the system's position. */
export function write(fd: number, views: Uint8Array[], position: number | undefined): Call<number> {
  const now = (): number => fs.writevSync(fd, views, position);
  const again = (): number => {
    if (position === undefined) return now();
    const bytes = Buffer.concat(views);
    return afterFirstTry(() => holds(fd, bytes, position), now);
  };
  return { fd, start: (done) => fs.writev(fd, views, position as number, done), now, again, changes: true };
}
