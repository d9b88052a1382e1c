import { bigIntStatsAt, statsAt } from '../engine/contract/node-stats.js';
import type { Operation } from '../engine/contract/operation.js';
import { Code, Option } from '../engine/contract/protocol.js';
import { statuses } from '../engine/native/records.js';
import { errorOf } from '../engine/scheduler/submit.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { plainBigint } from '../fs/arguments.js';
import type { Call } from './call.js';
import { plainFd } from './descriptors.js';
import { NO_FD, submitOn } from './submit.js';

type Lookup = ({ readonly code: Code.StatPath; readonly path: Path } | { readonly code: Code.Stat }) & {
  readonly bigint: boolean;
  readonly call: Call;
};

/** The same memory as `statuses`, in integers twice as wide, so an index into it is half as large. */
const wideStatuses = new BigInt64Array(statuses.buffer);

/**
 * Node's `realpath` walks a path with the public `lstat`, as bigints. At a link it calls the public `stat`, and later reads
 * the result from an array that only Node's own `stat` fills. So a `stat` from the callback of such an `lstat` is Node's.
 */
let isAtLink = false;

function noteLink(call: Call): void {
  const { callback } = call;
  call.callback = (...results) => {
    isAtLink = true;
    try {
      callback(...results);
    } finally {
      isAtLink = false;
    }
  };
}

function finish(operation: Operation<void, Lookup>, result: number): void {
  const { call, bigint } = operation.request;
  if (result < 0) call.end(errorOf(operation, result));
  else if (!bigint) call.end(null, statsAt(statuses, result));
  else {
    const stats = bigIntStatsAt(wideStatuses, result / 2);
    if (stats.isSymbolicLink()) noteLink(call);
    call.end(null, stats);
  }
}

function statPath(call: Call, path: unknown, options: unknown, flags: number): true {
  const request = { code: Code.StatPath, path: checkPath(path), bigint: plainBigint(options), call } as const;
  return submitOn<Lookup>(NO_FD, request, Option.InReply | flags, finish);
}

export function stat(call: Call, path: unknown, options: unknown): boolean {
  return !isAtLink && statPath(call, path, options, 0);
}

export function lstat(call: Call, path: unknown, options: unknown): true {
  return statPath(call, path, options, Option.NoFollow);
}

export function fstat(call: Call, fd: unknown, options: unknown): true {
  return submitOn<Lookup>(
    plainFd(fd),
    { code: Code.Stat, bigint: plainBigint(options), call },
    Option.InReply,
    finish,
  );
}
