import type { Cancel } from '../../cancel/scope.js';
import type { Future } from '../../task/future.js';
import type { Operation } from '../contract/operation.js';
import { Option, Outcome } from '../contract/protocol.js';
import type { NameCall } from '../contract/request.js';
import { errorOf } from '../scheduler/submit.js';
import { submitOnPath } from './paths.js';

/** The path that a `RealPath` or `ReadLink` gave, and else `undefined`. */
export type NameResult = Buffer | string | undefined;

function finish(operation: Operation<NameResult | Outcome.Declined, NameCall>, result: number): void {
  if (result >= 0) operation.resolve(operation.contents);
  else if (result === Outcome.Declined) operation.resolve(result);
  else operation.reject(errorOf(operation, result));
}

/** One call on a path. The `iocp` and `libuv` backends decline all but `Rename` and `Unlink`. */
export function callOnName(
  request: NameCall,
  asText: boolean,
  cancel: Cancel,
): Future<NameResult | Outcome.Declined> {
  return submitOnPath(request, asText ? Option.Text : 0, finish, cancel);
}
