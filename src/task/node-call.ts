import { awaitQueuedJobs } from './blocking.js';
import type { Future } from './future.js';
import { waitOutside } from './outside.js';

const fs = process.getBuiltinModule('node:fs');

/** `node:fs` as it was before `ringio/register`. The exit relies on its calls running on libuv's pool. */
export const originals = Object.defineProperties(
  {},
  Object.getOwnPropertyDescriptors(fs) as PropertyDescriptorMap,
) as typeof fs;

/**
 * One of the few calls that not every backend has, through `node:fs`. At the exit no callback comes, so the call is
 * made, or made again, in its blocking form. Twice does no harm.
 */
export function callNode<T = void>(
  name: 'fchmod' | 'fchown' | 'futimes' | 'readlink' | 'realpath',
  ...args: unknown[]
): Future<T> {
  // Node's own `realpath` starts from its cached working directory; the native one asks the system.
  const [later, now] =
    name === 'realpath'
      ? [originals.realpath.native, fs.realpathSync.native]
      : [originals[name], fs[`${name}Sync`]];
  let started = false;
  return waitOutside<T>(
    (result) => {
      started = true;
      const done = (error: unknown, value: T): void => (error ? result.reject(error) : result.resolve(value));
      Reflect.apply(later, fs, [...args, done]);
    },
    (result) => {
      // The first try must not meet another file under the same descriptor.
      if (started && typeof args[0] === 'number') awaitQueuedJobs();
      result.resolve(Reflect.apply(now, fs, args));
    },
  );
}
