import type { Scope } from '../../cancel/scope.js';
import type { Operation } from '../contract/operation.js';
import { Code, Trait } from '../contract/protocol.js';
import type { Request, Transfer, VectorTransfer } from '../contract/request.js';
import type { Poller } from './poller.js';
import type { Pool } from './pool.js';

export const fs = process.getBuiltinModule('node:fs');

/** This backend's own trait: it opened the descriptor with `O_NONBLOCK`. */
export const NONBLOCKING = Trait.Private;

/** An operation in flight, with what it needs to wait. Its task gives the result, or throws what `node:fs` did. */
export interface Job<R extends Request = Request> {
  readonly operation: Operation<unknown, R>;
  /** Cancelled when the scheduler asks to end the operation. */
  readonly scope: Scope;
  readonly pool: Pool;
  readonly poller: Poller;
}

export type TransferJob = Job<Transfer | VectorTransfer>;
export type TransferOperation = TransferJob['operation'];

export function reads({ code }: TransferOperation): boolean {
  return code === Code.Read || code === Code.ReadVector;
}

/** The memory of a transfer; `undefined` if it was transferred or shrunk since the call. */
export function viewsOf({ request }: TransferOperation): Uint8Array[] | undefined {
  if ('views' in request) {
    return request.views.reduce((sum, view) => sum + view.length, 0) === request.length
      ? request.views
      : undefined;
  }
  const { view, start, length } = request;
  if (view.length < start + length) return undefined;
  return [length === view.length ? view : view.subarray(start, start + length)];
}

/** Copies `bytes` over the start of `views`, as far as they reach. */
export function spread(bytes: Uint8Array, views: Uint8Array[]): number {
  let done = 0;
  for (const view of views) {
    const part = bytes.subarray(done, done + view.length);
    if (part.length > 0) view.set(part);
    done += part.length;
  }
  return done;
}
