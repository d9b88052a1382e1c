import type { Operation } from '../engine/operation.js';
import { startStat, submitOnPath } from '../engine/paths.js';
import { Code, Option, StatField } from '../engine/protocol.js';
import { newStatRecord, type StatRecord, statsAt, toBigIntStats } from '../engine/stats.js';
import { errorOf } from '../engine/submit.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { plainBigint } from './arguments.js';
import { promiseOfCall } from './node.js';

/** A request with two views of its result. It is used again, since making the views costs more than the call. */
interface Lookup {
  readonly code: Code.StatPath;
  path: Path;
  readonly status: StatRecord;
  readonly words: Int32Array;
}

const MAX_SPARE = 256;
const spare: Lookup[] = [];

function newLookup(): Lookup {
  const status = newStatRecord();
  const words = new Int32Array(status.buffer, status.byteOffset, StatField.Count * 2);
  return { code: Code.StatPath, path: '', status, words };
}

function finish(operation: Operation<unknown, Lookup>, result: number): void {
  const { request } = operation;
  if (result >= 0) operation.resolve(statsAt(request.words, 0));
  else operation.reject(errorOf(operation, result));
  if (spare.length < MAX_SPARE) spare.push(request);
}

function statsOf(given: unknown, followLinks: boolean, options: unknown): Promise<unknown> {
  const path = checkPath(given);
  if (options !== undefined && plainBigint(options))
    return promiseOfCall(startStat(path, followLinks, undefined), toBigIntStats);
  const request = spare.pop() ?? newLookup();
  request.path = path;
  return promiseOfCall(submitOnPath(request, followLinks ? 0 : Option.NoFollow, finish, undefined));
}

export function stat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, true, options);
}

export function lstat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, false, options);
}
