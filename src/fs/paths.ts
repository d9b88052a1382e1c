import { makeDirectory, renamePath, statPath, unlinkPath } from '../engine/paths.js';
import { toBigIntStats, toStats } from '../engine/stats.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { checkPermissions } from '../file/mode.js';
import { type Future, promiseOf, type Task } from '../task/future.js';
import { isRecord, plainBigint } from './arguments.js';
import { promiseOfChange } from './node.js';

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

async function change(changing: Future<number>): Promise<void> {
  await promiseOfChange(changing);
}

export function rename(from: unknown, to: unknown): Promise<void> {
  return change(renamePath(checkPath(from), checkPath(to), undefined));
}

export function unlink(path: unknown): Promise<void> {
  return change(unlinkPath(checkPath(path), undefined));
}

export function mkdir(path: unknown, options: unknown): Promise<void> | undefined {
  const { recursive = false, mode } = isRecord(options) ? options : { mode: options };
  if (recursive !== false) return undefined;
  return change(makeDirectory(checkPath(path), checkPermissions(mode ?? 0o777, 'mode'), undefined));
}
