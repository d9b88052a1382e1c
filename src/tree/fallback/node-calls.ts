// The calls of `node:fs` that trees use where the engine has none, as futures.

import type { BigIntStats, Dir, Dirent } from 'node:fs';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { abortError } from '../../errors/file.js';
import { awaitQueuedJobs } from '../../task/blocking.js';
import type { Future } from '../../task/future.js';
import { originals } from '../../task/node-call.js';
import { waitOutside } from '../../task/outside.js';

const fs = process.getBuiltinModule('node:fs');

/** What each gives. Statuses are asked for with `BIGINT`, and names as Buffers. */
interface Results {
  lstat: BigIntStats;
  stat: BigIntStats;
  fstat: BigIntStats;
  open: number;
  read: number;
  write: number;
  opendir: Dir;
  readdir: (Buffer | Dirent)[];
  readlink: Buffer;
}
type Change = 'mkdir' | 'rmdir' | 'unlink' | 'rename' | 'symlink' | 'copyFile' | 'close' | 'ftruncate';
type Name = keyof Results | Change | 'chmod' | 'utimes' | 'lutimes';
type ResultOf<N extends Name> = N extends keyof Results ? Results[N] : undefined;

export const BIGINT = { bigint: true } as const;
const MAKE_ENTRIES: readonly Name[] = ['open', 'copyFile', 'symlink'];

/**
 * A call that the exit cuts off rejects as cancelled, once it can no longer make a new entry. Those that clean up
 * after it are then made in their blocking form.
 */
export function callFs<N extends Name>(name: N, ...args: unknown[]): Future<ResultOf<N>> {
  let started = false;
  return waitOutside<ResultOf<N>>(
    (result) => {
      started = true;
      const done = (error: unknown, value: ResultOf<N>): void =>
        error ? result.reject(error) : result.resolve(value);
      Reflect.apply(originals[name], fs, [...args, done]);
    },
    (result) => {
      if (started && MAKE_ENTRIES.includes(name)) awaitQueuedJobs();
      // A call that is still on libuv's pool could meet whatever got the descriptor's number next.
      if (started || name === 'close') result.reject(abortError('The process is exiting'));
      else result.resolve(Reflect.apply(fs[`${name as Name}Sync`], fs, args));
    },
  );
}

/** A folder that has been reached, and may be held open until `release`. */
export interface Place {
  /** What to put before the name of an entry. */
  readonly prefix: BytePath;
  /** Never rejects. */
  release(): Future<void>;
}
