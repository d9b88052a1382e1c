import { startStat, submitOnPath } from '../../engine/calls/paths.js';
import { statsAt, toBigIntStats } from '../../engine/contract/node-stats.js';
import type { Operation } from '../../engine/contract/operation.js';
import { Code, Option } from '../../engine/contract/protocol.js';
import { statuses } from '../../engine/native/records.js';
import { checkPath, type Path } from '../../errors/arguments.js';
import { systemError } from '../../errors/system.js';
import { plainBigint } from '../arguments.js';
import { failAmongCallers, promiseOfCall, type Settle } from '../promise.js';

/**
 * A hot path. A program that walks a tree has thousands of these in flight, and the garbage collector copies all that
 * each one holds. So it has no closure and no buffer: the status comes back in the engine's shared array.
 */
interface Lookup {
  readonly code: Code.StatPath;
  readonly path: Path;
  readonly resolve: Settle;
  readonly reject: Settle;
}

/** Misses are common, and an error costs less if it is made with its stack than if it is given one. */
function failureOf({ request, options }: Operation<void, Lookup>, errno: number): () => void {
  const syscall = options & Option.NoFollow ? 'lstat' : 'stat';
  return () => request.reject(systemError(errno, syscall, String(request.path)));
}

function finish(operation: Operation<void, Lookup>, result: number): void {
  const { resolve, reject } = operation.request;
  if (result >= 0) resolve(statsAt(statuses, result));
  else failAmongCallers(failureOf(operation, result), resolve, reject);
}

function statsOf(given: unknown, followLinks: boolean, options: unknown): Promise<unknown> {
  const path = checkPath(given);
  if (options !== undefined && plainBigint(options))
    return promiseOfCall(startStat(path, followLinks, undefined), toBigIntStats);
  return new Promise((resolve, reject) => {
    const request = { code: Code.StatPath, path, resolve, reject } as const;
    submitOnPath(request, Option.InReply | (followLinks ? 0 : Option.NoFollow), finish, undefined);
  });
}

export function stat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, true, options);
}

export function lstat(path: unknown, options: unknown): Promise<unknown> {
  return statsOf(path, false, options);
}
