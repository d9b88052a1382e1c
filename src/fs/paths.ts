import type { Operation } from '../engine/operation.js';
import { startStat, submitOnPath } from '../engine/paths.js';
import { Code, Option } from '../engine/protocol.js';
import { statuses } from '../engine/records.js';
import { statsAt, toBigIntStats } from '../engine/stats.js';
import { errorOf } from '../engine/submit.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { plainBigint } from './arguments.js';
import { promiseOfCall, rejectWithCallers, type Settle } from './node.js';

/** A walk has thousands in flight, and the collector copies all that each holds: so no buffer, and no closure. */
interface Lookup {
  readonly code: Code.StatPath;
  readonly path: Path;
  readonly resolve: Settle;
  readonly reject: Settle;
}

function finish(operation: Operation<void, Lookup>, result: number): void {
  const { resolve, reject } = operation.request;
  if (result >= 0) resolve(statsAt(statuses, result));
  else rejectWithCallers(errorOf(operation, result), resolve, reject);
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
