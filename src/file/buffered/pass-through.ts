// Large transfers that have nothing to do with what the buffers hold. They are hot paths, and take no task.
// Each function gives `undefined` where the call has to go the long way.

import { type Cancel, Scope } from '../../cancel/scope.js';
import type { Future } from '../../task/future.js';
import type { Buffers } from './buffers.js';
import type { CallOrder } from './call-order.js';

export function readThrough<T extends Buffer | number | null>(
  { lower, input }: Buffers,
  order: CallOrder,
  size: number,
  read: (cancel: Cancel) => Future<T>,
  cancel: Cancel,
): Future<T> | undefined {
  const mayHoldWrites = lower.writable && !lower.isStream;
  if (size === 0 || mayHoldWrites || !order.reads.idle || lower.fd < 0 || !input.passes(size))
    return undefined;
  const scope = lower.isStream ? Scope.either(cancel, order.closing) : cancel;
  return scope?.cancelled ? undefined : order.reads.runNow(() => input.passed(read(scope), size));
}

export function writeThrough(
  { lower, input, output }: Buffers,
  order: CallOrder,
  views: Uint8Array[],
  length: number,
  cancel: Cancel,
): Future<number> | undefined {
  const mayHoldReads = input.rewindable && !input.idle;
  if (lower.appends || mayHoldReads || !order.calls.idle || lower.fd < 0 || !output.passes(length))
    return undefined;
  const scope = Scope.either(cancel, order.abandoning);
  return scope.cancelled
    ? undefined
    : order.asWrite(order.calls.runNow(() => output.writeThrough(views, scope)));
}
