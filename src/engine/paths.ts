// The operations that take a path.

import type { Cancel } from '../cancel/scope.js';
import type { Path } from '../errors/arguments.js';
import { withBytesWritten } from '../errors/file.js';
import type { Future, Task } from '../task/future.js';
import { Descriptor } from './descriptor.js';
import { type AnyOperation, type Finish, Operation } from './operation.js';
import { Code, Option, Outcome, Trait } from './protocol.js';
import { newStatRecord, type StatRecord } from './stats.js';
import { errorOf, settle, submit } from './submit.js';

/** What `open(2)` takes. */
export interface OpenRequest {
  path: Path;
  flags: number;
  permissions: number;
}

function onPath<T>(code: Code, finish: Finish<T>, path: Path, cancel: Cancel): Operation<T> {
  const operation = new Operation(code, finish, cancel);
  operation.payload = path;
  return operation;
}

function opening<T>(code: Code, finish: Finish<T>, request: OpenRequest, cancel: Cancel): Operation<T> {
  const operation = onPath(code, finish, request.path, cancel);
  operation.arg = request.flags;
  operation.mode = request.permissions;
  return operation;
}

/** The descriptor that an operation on a path gave. */
export function descriptorOfResult(operation: AnyOperation, fd: number): Descriptor {
  const description = { traits: operation.detail, sizeBytes: operation.size };
  return new Descriptor(fd, description, String(operation.payload), 'engine');
}

function finishOpen(operation: Operation<Descriptor | undefined>, result: number): void {
  if (result >= 0) operation.resolve(descriptorOfResult(operation, result));
  else if (result === Outcome.Declined) operation.resolve(undefined);
  else operation.reject(errorOf(operation, result));
}

/** Opens anything, a directory too, and waits for a FIFO's peer. A late cancel still gives the descriptor. */
export function openPath(request: OpenRequest, direct: boolean, cancel: Cancel): Future<Descriptor> {
  const operation = opening(Code.Open, finishOpen, request, cancel);
  operation.options = direct ? Option.Direct : 0;
  return submit(operation) as Future<Descriptor>;
}

/** Opens a regular file or directory, and fills `record` if given. Anything else stays unopened: `undefined`. */
export function openOnDisk(
  request: OpenRequest,
  record: StatRecord | undefined,
  cancel: Cancel,
): Future<Descriptor | undefined> {
  const operation = opening(Code.Open, finishOpen, request, cancel);
  operation.options = record === undefined ? Option.DiskOnly : Option.DiskOnly | Option.WithStat;
  operation.second = record;
  return submit(operation);
}

function finishReadFile(operation: Operation<Buffer | Descriptor | undefined>, result: number): void {
  if (result >= 0 && !(operation.detail & Trait.HandedOver)) operation.resolve(operation.data);
  else finishOpen(operation as Operation<Descriptor | undefined>, result);
}

/**
 * All of a small regular file in one operation. Any other gives its open descriptor, which is then the caller's,
 * or `undefined`; either way nothing has been consumed.
 */
export function readSmallFile(path: Path, cancel: Cancel): Future<Buffer | Descriptor | undefined> {
  return submit(onPath(Code.ReadFile, finishReadFile, path, cancel));
}

function finishWriteFile(operation: Operation<boolean>, result: number): void {
  if (result >= 0 || result === Outcome.Declined) operation.resolve(result >= 0);
  else operation.reject(withBytesWritten(errorOf(operation, result), operation.size));
}

/** Opens, writes and closes a regular file in one operation; `false`, with nothing done, for any other. */
export function writeSmallFile(request: OpenRequest, data: Uint8Array, cancel: Cancel): Future<boolean> {
  const operation = opening(Code.WriteFile, finishWriteFile, request, cancel);
  operation.second = data;
  operation.length = data.length;
  return submit(operation);
}

export function* statPath(path: Path, followLinks: boolean, cancel: Cancel): Task<StatRecord> {
  const record = newStatRecord();
  const operation = onPath(Code.StatPath, settle, path, cancel);
  operation.options = followLinks ? 0 : Option.NoFollow;
  operation.second = record;
  yield* submit(operation);
  return record;
}

export function renamePath(from: Path, to: Path, cancel: Cancel): Future<number> {
  const operation = onPath(Code.Rename, settle, from, cancel);
  operation.second = to;
  return submit(operation);
}

export function unlinkPath(path: Path, cancel: Cancel): Future<number> {
  return submit(onPath(Code.Unlink, settle, path, cancel));
}
