import { statPath } from '../engine/paths.js';
import { toBigIntStats, toStats } from '../engine/stats.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { promiseOf, type Task } from '../task/future.js';
import { plainBigint } from './arguments.js';

function* statsOf(path: Path, followLinks: boolean, bigint: boolean): Task<unknown> {
  const record = yield* statPath(path, followLinks, undefined);
  return bigint ? toBigIntStats(record) : toStats(record);
}

export function stat(path: unknown, options: unknown): Promise<unknown> {
  return promiseOf(statsOf(checkPath(path), true, plainBigint(options)));
}

export function lstat(path: unknown, options: unknown): Promise<unknown> {
  return promiseOf(statsOf(checkPath(path), false, plainBigint(options)));
}
