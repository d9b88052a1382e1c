import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import type { Located, Operation } from '../../engine/contract/operation.js';
import { Code, Trait } from '../../engine/contract/protocol.js';
import type { Transfer } from '../../engine/contract/request.js';
import { errorOf, submit } from '../../engine/scheduler/submit.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { withBytesWritten } from '../../errors/file.js';
import { errnoOf } from '../../errors/system.js';
import type { Future } from '../../task/future.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';

const SECTOR_BYTES = 512;

/** Hears of a transfer's end, just before and just after its future settles. */
export interface TransferOwner extends Located {
  transferEnding(code: Code, error: unknown): void;
  transferEnded(): void;
}

/** A direct read that stops inside a sector has met the end, and reading on from there would be misaligned. */
export function endsFile(traits: number, count: number): boolean {
  return count === 0 || ((traits & Trait.Direct) !== 0 && count % SECTOR_BYTES !== 0);
}

function finish(operation: Operation<number, Transfer>, result: number): void {
  const { request } = operation;
  const reading = request.code === Code.Read;
  const intact = request.view.length >= request.end;
  if (result > 0) request.start += result;
  const unfinished = request.start < request.end;
  if (unfinished && intact && result > 0 && !(reading && endsFile(operation.traits, result))) {
    if (request.position >= 0) request.position += result;
    request.length = Math.min(request.end - request.start, DISK_CHUNK_BYTES);
    submit(operation);
    return;
  }
  let error: unknown;
  if (!intact && (reading || unfinished)) error = detachedBuffer(reading ? 'view' : 'data');
  else if (result < 0) error = errorOf(operation, result);
  // A device that takes nothing and reports no error is full; asking again would spin.
  else if (unfinished && !reading) error = errorOf(operation, errnoOf('ENOSPC'));

  const owner = operation.file as TransferOwner;
  owner.transferEnding(request.code, error);
  if (error === undefined) operation.resolve(request.start);
  else operation.reject(reading ? error : withBytesWritten(error, request.start));
  owner.transferEnded();
}

/**
 * Reads or writes the first `length` bytes of `view` at `position`; a read stops early only at the end of the file.
 * This is the hot path: one operation, which is submitted again after a short count, and no task.
 */
export function transferAt(
  descriptor: Descriptor,
  owner: TransferOwner,
  code: Code.Read | Code.Write,
  view: Uint8Array,
  length: number,
  position: number,
  cancel: Cancel,
): Future<number> {
  const request = { code, view, start: 0, length: Math.min(length, DISK_CHUNK_BYTES), end: length, position };
  const operation = descriptor.operation(request, finish, cancel);
  operation.file = owner;
  return submit(operation);
}
