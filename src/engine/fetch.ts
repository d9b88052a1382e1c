import type { Cancel } from '../cancel/scope.js';
import type { Path } from '../errors/arguments.js';
import { errnoOf, systemError } from '../errors/system.js';
import { type Future, spawn, type Task } from '../task/future.js';
import type { Descriptor } from './descriptor.js';
import type { Operation } from './operation.js';
import { descriptorOfResult, openOnDisk, statPath, submitOnPath } from './paths.js';
import { Code, Limit, Option, Outcome, StatField, Trait } from './protocol.js';
import type { Fetch } from './request.js';
import { fileTypeOf, isSameFile, newStatRecord, type StatRecord, statField } from './stats.js';
import { errorOf } from './submit.js';

export interface FetchOptions {
  /** From this index of the path on, a symbolic link is ELOOP; one before it may be too. -1 follows links. */
  linkFreeFrom: number;
  /** A larger file is not read but left open. -1 leaves every file open. */
  maxBytes: number;
}

/** A directory has only its status; a regular file also its contents, or else a descriptor for the caller to close. */
export interface Fetched {
  status: StatRecord;
  contents: Buffer | undefined;
  descriptor: Descriptor | undefined;
}

const { S_IFDIR, S_IFLNK, S_IFREG } = process.getBuiltinModule('node:fs').constants;

/** The status of what `path` names, if no part of it from index `from` on is a link. */
function* statWithoutLinks(path: string, from: number, cancel: Cancel): Task<StatRecord> {
  const separators = new Set(['/', process.getBuiltinModule('node:path').sep]);
  for (let end = Math.min(from + 1, path.length); ; end++) {
    if (end < path.length && !separators.has(path.charAt(end))) continue;
    const status = yield* statPath(path.slice(0, end), false, cancel);
    if (fileTypeOf(status) === S_IFLNK) throw systemError(errnoOf('ELOOP'), 'open', path);
    if (end === path.length) return status;
  }
}

function* readContents(descriptor: Descriptor, sizeBytes: number, cancel: Cancel): Task<Buffer | undefined> {
  const contents = Buffer.allocUnsafeSlow(sizeBytes);
  const count = yield* descriptor.transfer(Code.Read, contents, 0, sizeBytes, 0, cancel);
  return count === sizeBytes ? contents : undefined;
}

/**
 * For backends that cannot refuse links in the open itself. Links are looked for afterwards, which catches one
 * that is there or is swapped in once, but not one that is flipped back and forth during the walk.
 */
function* fetchStepByStep(path: Path, options: FetchOptions, cancel: Cancel): Task<Fetched | undefined> {
  const status = newStatRecord();
  const descriptor = yield* openOnDisk({ path, flags: 0, permissions: 0 }, status, cancel);
  if (descriptor === undefined) return undefined;
  let kept = false;
  try {
    const { linkFreeFrom, maxBytes } = options;
    if (
      linkFreeFrom >= 0 &&
      !isSameFile(status, yield* statWithoutLinks(String(path), linkFreeFrom, cancel))
    ) {
      throw systemError(errnoOf('ELOOP'), 'open', String(path));
    }
    if (descriptor.is(Trait.Directory)) return { status, contents: undefined, descriptor: undefined };
    const sizeBytes = statField(status, StatField.Size);
    const contents = sizeBytes <= maxBytes ? yield* readContents(descriptor, sizeBytes, cancel) : undefined;
    kept = contents === undefined;
    return { status, contents, descriptor: kept ? descriptor : undefined };
  } finally {
    if (!kept) yield* descriptor.close().ended();
  }
}

function finish(
  operation: Operation<Fetched | undefined, Fetch>,
  result: number,
  options: FetchOptions,
): void {
  const { path, status } = operation.request;
  if (result === Outcome.Declined) {
    spawn(fetchStepByStep(path, options, operation.cancel)).subscribe(
      (fetched) => operation.resolve(fetched),
      (error) => operation.reject(error),
    );
  } else if (result < 0) operation.reject(errorOf(operation, result));
  else if (operation.found !== undefined) {
    operation.resolve({ status, contents: undefined, descriptor: descriptorOfResult(operation, result) });
  } else {
    const type = fileTypeOf(status);
    const contents = type === S_IFREG ? (operation.contents as Buffer) : undefined;
    operation.resolve(
      type === S_IFREG || type === S_IFDIR ? { status, contents, descriptor: undefined } : undefined,
    );
  }
}

/**
 * What a file server needs of a path, in one operation and from one descriptor. It never waits on a FIFO or device,
 * and gives `undefined` for one.
 */
export function fetchFile(path: Path, options: FetchOptions, cancel: Cancel): Future<Fetched | undefined> {
  const maxBytes = Math.min(options.maxBytes, Limit.WholeFileBytes);
  return submitOnPath<Fetched | undefined, Fetch>(
    { code: Code.Fetch, path, status: newStatRecord(), maxBytes },
    options.linkFreeFrom >= 0 ? Option.NoLinks : 0,
    (operation, result) => finish(operation, result, options),
    cancel,
  );
}
