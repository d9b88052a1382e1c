import { awaitQueuedJobs } from './blocking.js';
import type { Future } from './future.js';
import { waitOutside } from './outside.js';

const fs = process.getBuiltinModule('node:fs');

/** Taken before `ringio/register` replaces them. The exit relies on their running on libuv's pool. */
export const originals = {
  close: fs.close,
  fchmod: fs.fchmod,
  fchown: fs.fchown,
  futimes: fs.futimes,
  readlink: fs.readlink,
  // Node's own `realpath` starts from its cached working directory; the native one asks the system.
  realpath: fs.realpath.native,
};

/**
 * One of the few calls that the engine lacks, through `node:fs`. At the exit no callback comes, so the call is made,
 * or made again, in its blocking form. Twice does no harm.
 */
export function callNode<T = void>(
  name: 'fchmod' | 'fchown' | 'futimes' | 'readlink' | 'realpath',
  ...args: unknown[]
): Future<T> {
  const now = name === 'realpath' ? fs.realpathSync.native : fs[`${name}Sync`];
  let started = false;
  return waitOutside<T>(
    (result) => {
      started = true;
      const done = (error: unknown, value: T): void => (error ? result.reject(error) : result.resolve(value));
      Reflect.apply(originals[name], fs, [...args, done]);
    },
    (result) => {
      // The first try must not meet another file under the same descriptor.
      if (started && typeof args[0] === 'number') awaitQueuedJobs();
      result.resolve(Reflect.apply(now, fs, args));
    },
  );
}
