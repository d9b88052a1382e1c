// The operations that take a path.

import type { Cancel } from '../../cancel/scope.js';
import type { Path } from '../../errors/arguments.js';
import { withBytesWritten } from '../../errors/file.js';
import type { Future, Task } from '../../task/future.js';
import { type Description, type Finish, Operation } from '../contract/operation.js';
import { Code, Option, Outcome } from '../contract/protocol.js';
import type { OpenRequest, Request } from '../contract/request.js';
import { newStatRecord, type StatRecord } from '../contract/stats.js';
import { errorOf, settle, submit } from '../scheduler/submit.js';
import { Descriptor } from './descriptor.js';

export type { OpenRequest };

type OnPath = Extract<Request, { path: Path }>;

/** Submits an operation that has no descriptor. Throws if the engine cannot start. */
export function submitOnPath<T, R extends OnPath>(
  request: R,
  options: number,
  finish: Finish<T, R>,
  cancel: Cancel,
): Future<T> {
  const operation = new Operation(request, finish, cancel);
  operation.options = options;
  return submit(operation);
}

/** The descriptor that an operation on a path gave. */
export function descriptorOfResult({ request, found }: Operation<unknown, OnPath>, fd: number): Descriptor {
  return new Descriptor(fd, found as Description, String(request.path), 'engine');
}

/** What an open or a whole-file read gave, and `undefined` if it was declined. */
function finishOpen<T>(operation: Operation<T, OnPath>, result: number): void {
  if (result >= 0) operation.resolve((operation.contents ?? descriptorOfResult(operation, result)) as T);
  else if (result === Outcome.Declined) operation.resolve(undefined as T);
  else operation.reject(errorOf(operation, result));
}

/** Opens anything, a directory too, and waits for a FIFO's peer. A late cancel still gives the descriptor. */
export function openPath(
  { path, flags, permissions }: OpenRequest,
  direct: boolean,
  cancel: Cancel,
): Future<Descriptor> {
  const request = { code: Code.Open, path, flags, permissions, status: undefined } as const;
  return submitOnPath(request, direct ? Option.Direct : 0, finishOpen<Descriptor>, cancel);
}

/** Opens a regular file or directory, and fills `status` if given. Anything else stays unopened: `undefined`. */
export function openOnDisk(
  { path, flags, permissions }: OpenRequest,
  status: StatRecord | undefined,
  cancel: Cancel,
): Future<Descriptor | undefined> {
  const request = { code: Code.Open, path, flags, permissions, status } as const;
  return submitOnPath(request, Option.DiskOnly, finishOpen<Descriptor | undefined>, cancel);
}

/** As `openOnDisk`, for a new file that is going to replace `model`. See `Option.Inherit`. */
export function createLike(
  { path, flags, permissions }: OpenRequest,
  model: Path,
): Future<Descriptor | undefined> {
  const request = { code: Code.Open, path, flags, permissions, status: undefined, model } as const;
  const options = Option.DiskOnly | Option.Inherit;
  return submitOnPath(request, options, finishOpen<Descriptor | undefined>, undefined);
}

/** All of a small regular file; else its open descriptor, which is then the caller's, or `undefined`. */
export type SmallFile = Buffer | string | Descriptor | undefined;

/** Reads a small file in one operation, `asText` in UTF-8. Of any other, nothing has been consumed. */
export function readSmallFile(
  path: Path,
  maxBytes: number,
  asText: boolean,
  cancel: Cancel,
): Future<SmallFile> {
  return submitOnPath(
    { code: Code.ReadFile, path, maxBytes },
    asText ? Option.Text : 0,
    finishOpen<SmallFile>,
    cancel,
  );
}

function finishWrite(operation: Operation<boolean, OnPath>, result: number): void {
  if (result >= 0 || result === Outcome.Declined) operation.resolve(result >= 0);
  else operation.reject(withBytesWritten(errorOf(operation, result), operation.progress?.writtenBytes ?? 0));
}

/** Opens, writes, perhaps syncs, and closes a regular file in one operation; `false`, with nothing done, for any other. */
export function writeSmallFile(
  { path, flags, permissions }: OpenRequest,
  data: Uint8Array,
  sync: boolean,
  cancel: Cancel,
): Future<boolean> {
  const request = { code: Code.WriteFile, path, flags, permissions, data, length: data.length } as const;
  return submitOnPath(request, sync ? Option.Flush : 0, finishWrite, cancel);
}

/** Replaces a regular file, or makes one, in one operation; `false`, with nothing done, for anything else. */
export function replaceSmallFile(
  { path, permissions }: OpenRequest,
  temporaryName: Path,
  data: Uint8Array,
  cancel: Cancel,
): Future<boolean> {
  const request = {
    code: Code.AtomicWrite,
    path,
    temporaryName,
    permissions,
    data,
    length: data.length,
  } as const;
  return submitOnPath(request, 0, finishWrite, cancel);
}

type StatPath = Required<Extract<Request, { code: Code.StatPath }>>;

function finishStat(operation: Operation<StatRecord, StatPath>, result: number): void {
  if (result >= 0) operation.resolve(operation.request.status);
  else operation.reject(errorOf(operation, result));
}

/** As `statPath`, for a hot path that has no task. */
export function startStat(path: Path, followLinks: boolean, cancel: Cancel): Future<StatRecord> {
  const request = { code: Code.StatPath, path, status: newStatRecord() } as const;
  return submitOnPath(request, followLinks ? 0 : Option.NoFollow, finishStat, cancel);
}

export function* statPath(path: Path, followLinks: boolean, cancel: Cancel): Task<StatRecord> {
  return yield* startStat(path, followLinks, cancel);
}

/** The rename of an atomic write. See `Option.Inherit`. */
export function renamePath(path: Path, newPath: Path, cancel: Cancel): Future<number> {
  return submitOnPath({ code: Code.Rename, path, newPath }, Option.Inherit, settle, cancel);
}

export function unlinkPath(path: Path, cancel: Cancel): Future<number> {
  return submitOnPath({ code: Code.Unlink, path }, 0, settle, cancel);
}
