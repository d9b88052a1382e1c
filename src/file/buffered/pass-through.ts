// Large transfers that have nothing to do with what the buffers hold. They are hot paths, and take no task.
// Each function gives `undefined` where the call has to go the long way.

import { type Cancel, Scope } from '../../cancel/scope.js';
import type { Future } from '../../task/future.js';
import type { Buffers } from './buffers.js';
import type { Turns } from './turns.js';

export function readThrough<T extends Buffer | number | null>(
  { lower, input }: Buffers,
  turns: Turns,
  size: number,
  read: (cancel: Cancel) => Future<T>,
  cancel: Cancel,
): Future<T> | undefined {
  const mayHoldWrites = lower.writable && !lower.isStream;
  if (size === 0 || mayHoldWrites || !turns.reads.idle || lower.fd < 0 || !input.passes(size))
    return undefined;
  const scope = lower.isStream ? Scope.either(cancel, turns.closing) : cancel;
  return scope?.cancelled ? undefined : turns.reads.runNow(() => input.passed(read(scope), size));
}

export function writeThrough(
  { lower, input, output }: Buffers,
  turns: Turns,
  views: Uint8Array[],
  length: number,
  cancel: Cancel,
): Future<number> | undefined {
  const mayHoldReads = input.rewindable && !input.idle;
  if (lower.appends || mayHoldReads || !turns.calls.idle || lower.fd < 0 || !output.passes(length))
    return undefined;
  const scope = Scope.either(cancel, turns.abandoning);
  return scope.cancelled
    ? undefined
    : turns.asWrite(turns.calls.runNow(() => output.writeThrough(views, scope)));
}
