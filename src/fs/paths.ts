import { startStat } from '../engine/paths.js';
import { toBigIntStats, toStats } from '../engine/stats.js';
import { checkPath } from '../errors/arguments.js';
import { plainBigint } from './arguments.js';
import { promiseOfCall } from './node.js';

function statsOf(path: unknown, followLinks: boolean, options: unknown): Promise<unknown> {
  const convert = plainBigint(options) ? toBigIntStats : toStats;
  return promiseOfCall(startStat(checkPath(path), followLinks, undefined), convert);
}

export function stat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, true, options);
}

export function lstat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, false, options);
}
