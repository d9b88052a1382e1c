// The calls that are one operation each. They start at once, and go from its completion straight to their callback.

import { type Finish, Operation } from '../engine/contract/operation.js';
import { Code } from '../engine/contract/protocol.js';
import type { Request } from '../engine/contract/request.js';
import { holdExit, type Unwritten } from '../engine/scheduler/exit.js';
import { errorOf, submitNow } from '../engine/scheduler/submit.js';
import { Future } from '../task/future.js';
import { isExiting } from '../task/outside.js';
import type { Call } from './call.js';

/** Stands for the descriptor of a call on a path. */
export const NO_FD = -1;

/** `given` is the data or buffer of a read or write, which its callback gets back. */
export type CallRequest = Request & { readonly call: Call; readonly given?: unknown };

/** Node's threads make the calls that they have been given before the process ends, so the exit waits for these. */
class ChangesUnderWay implements Unwritten {
  count = 0;
  #allEnded: Future<void> | undefined;

  begin(): void {
    if (this.count++ === 0) holdExit(this);
  }

  end(): void {
    if (--this.count === 0) this.#allEnded?.resolve();
  }

  flushForExit(): Future<void> | undefined {
    if (this.count === 0 || !isExiting()) return undefined;
    if (this.#allEnded?.settled !== false) this.#allEnded = new Future<void>();
    return this.#allEnded;
  }
}

const changes = new ChangesUnderWay();

function finish(operation: Operation<void, CallRequest>, result: number): void {
  const { call, given } = operation.request;
  if (result >= 0) {
    if (given !== undefined) call.end(null, result, given);
    else call.succeed(operation.code === Code.OpenUnowned ? result : undefined);
  } else if (given !== undefined) call.end(errorOf(operation, result), 0, given);
  else call.end(errorOf(operation, result));
}

function finishChange(operation: Operation<void, CallRequest>, result: number): void {
  finish(operation, result);
  changes.end();
}

export function submitOn<R extends Request>(
  fd: number,
  request: R,
  options: number,
  end: Finish<void, R>,
): true {
  const operation = new Operation(request, end, undefined);
  operation.fd = fd;
  operation.options = options;
  submitNow(operation);
  return true;
}

/** For a call that changes nothing, which the exit need not wait for. */
export function submitQuery(fd: number, request: CallRequest): true {
  return submitOn(fd, request, 0, finish);
}

/** For a call that is to be made even if `process.exit()` follows. */
export function submitChange(fd: number, request: CallRequest, options = 0): true {
  submitOn(fd, request, options, finishChange);
  changes.begin();
  return true;
}

export function hasChangesUnderWay(): boolean {
  return changes.count > 0;
}
