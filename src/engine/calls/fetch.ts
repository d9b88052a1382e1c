import type { Cancel } from '../../cancel/scope.js';
import type { Path } from '../../errors/arguments.js';
import { codeOf, errnoOf, systemError } from '../../errors/system.js';
import { drive, type Future, type Task } from '../../task/future.js';
import type { Operation } from '../contract/operation.js';
import { Code, Limit, Option, Outcome, StatField, Trait } from '../contract/protocol.js';
import type { Fetch } from '../contract/request.js';
import { fileTypeOf, isSameFile, newStatRecord, type StatRecord, statField } from '../contract/stats.js';
import { errorOf } from '../scheduler/submit.js';
import type { Descriptor } from './descriptor.js';
import { descriptorOfResult, openOnDisk, statPath, submitOnPath } from './paths.js';

export interface FetchOptions {
  /** From this index of the path on, a symbolic link is ELOOP; one before it may be too. -1 follows links. */
  linkFreeFrom: number;
  /** A larger file is not read but left open. -1 leaves every file open, and takes its size on trust. */
  maxBytes: number;
  /** Takes the contents, at its start, in place of a new Buffer. It is longer than `maxBytes`. */
  into?: Buffer | undefined;
}

/** A directory has only its status; a regular file also its contents, or else a descriptor for the caller to close. */
export interface Fetched {
  status: StatRecord;
  contents: Buffer | undefined;
  descriptor: Descriptor | undefined;
  /**
   * How much there is to read, which in /proc, /sys and some FUSE mounts is not what `status` says. It is
   * `undefined` for a directory, and where only reading to the end would tell.
   */
  sizeBytes: number | undefined;
}

type Fetching = Operation<Fetched | undefined, Omit<Fetch, 'into'> & FetchOptions>;

const { S_IFDIR, S_IFLNK, S_IFREG } = process.getBuiltinModule('node:fs').constants;

/** For a file that claims to be empty. */
const FIRST_GUESS_BYTES = 16 * 1024;
/** How often a path is opened that each time names another file afterwards. */
const MAX_OPENS = 8;

function inMemory(status: StatRecord, contents: Buffer): Fetched {
  return { status, contents, descriptor: undefined, sizeBytes: contents.length };
}

function leftOpen(status: StatRecord, descriptor: Descriptor, sizeBytes: number | undefined): Fetched {
  return { status, contents: undefined, descriptor, sizeBytes };
}

function noRegularFile(status: StatRecord): Fetched | undefined {
  if (fileTypeOf(status) !== S_IFDIR) return undefined;
  return { status, contents: undefined, descriptor: undefined, sizeBytes: undefined };
}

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

/** A folder that may be entered but not listed cannot be opened, and is a folder all the same. */
function* lookAtUnreadable({ request, cancel }: Fetching, error: unknown): Task<Fetched | undefined> {
  const { path, linkFreeFrom } = request;
  const status = yield* linkFreeFrom < 0
    ? statPath(path, true, cancel)
    : statWithoutLinks(String(path), linkFreeFrom, cancel);
  if (fileTypeOf(status) === S_IFREG) throw error;
  return noRegularFile(status);
}

/** Asks for a byte more than the file claims to have. Gives `undefined` if it has far more. */
function* readToEnd(
  descriptor: Descriptor,
  into: Buffer | undefined,
  cancel: Cancel,
): Task<Buffer | undefined> {
  const claimedBytes = descriptor.sizeHint;
  const memory = into ?? Buffer.allocUnsafeSlow(claimedBytes === 0 ? FIRST_GUESS_BYTES : claimedBytes + 1);
  for (let done = 0; done < memory.length; ) {
    const count = yield* descriptor.transfer(Code.Read, memory, done, memory.length - done, done, cancel);
    done += count;
    if (count === 0 || done === claimedBytes) return memory.subarray(0, done);
  }
  return undefined;
}

/** Whether a file ends where its size says, or has a size that follows its changes. */
function* hasTrueSize(descriptor: Descriptor, cancel: Cancel): Task<boolean> {
  const { sizeHint } = descriptor;
  if ((yield* descriptor.transfer(Code.Read, Buffer.alloc(2), 0, 2, sizeHint - 1, cancel)) === 1) return true;
  return statField(yield* descriptor.stat(cancel), StatField.Size) !== sizeHint;
}

function* measure({ request, cancel }: Fetching, descriptor: Descriptor): Task<Fetched> {
  const { status, maxBytes, into } = request;
  const { sizeHint } = descriptor;
  try {
    if (sizeHint <= maxBytes) {
      const contents = yield* readToEnd(descriptor, into, cancel);
      if (contents !== undefined) return inMemory(status, contents);
    } else if (maxBytes < 0 || (yield* hasTrueSize(descriptor, cancel)))
      return leftOpen(status, descriptor, sizeHint);
  } catch (error) {
    if (codeOf(error) !== 'ESPIPE') throw error;
  }
  return leftOpen(status, descriptor, undefined);
}

/** Takes over `descriptor`, which is that of a regular file. Some of those are streams in all but their type. */
function* examine(operation: Fetching, descriptor: Descriptor): Task<Fetched> {
  if (!descriptor.is(Trait.Seekable)) return leftOpen(operation.request.status, descriptor, undefined);
  let fetched: Fetched | undefined;
  try {
    fetched = yield* measure(operation, descriptor);
    return fetched;
  } finally {
    if (fetched?.descriptor === undefined) yield* descriptor.close().ended();
  }
}

/** Whether no link leads to the open file: the path names it without one, or named it until it was replaced. */
function* isLinkFree({ request, cancel }: Fetching, descriptor: Descriptor): Task<boolean> {
  const { path, status, linkFreeFrom } = request;
  if (isSameFile(status, yield* statWithoutLinks(String(path), linkFreeFrom, cancel))) return true;
  return statField(yield* descriptor.stat(cancel), StatField.Nlink) === 0;
}

/**
 * For backends that cannot refuse links in the open itself. Links are looked for afterwards, which catches one
 * that is there or is swapped in once, but not one that is flipped back and forth during the walk.
 */
function* fetchStepByStep(operation: Fetching): Task<Fetched | undefined> {
  const { cancel } = operation;
  const { path, status, linkFreeFrom } = operation.request;
  for (let opens = 0; opens < MAX_OPENS; opens++) {
    let descriptor: Descriptor | undefined;
    try {
      descriptor = yield* openOnDisk({ path, flags: 0, permissions: 0 }, status, cancel);
    } catch (error) {
      if (codeOf(error) === 'EACCES') return yield* lookAtUnreadable(operation, error);
      if (linkFreeFrom < 0 || codeOf(error) !== 'ENOENT') throw error;
      // What is missing behind a link is ELOOP as well, and what is there after all is opened again.
      try {
        yield* statWithoutLinks(String(path), linkFreeFrom, cancel);
      } catch (reason) {
        throw codeOf(reason) === 'ELOOP' ? reason : error;
      }
      continue;
    }
    if (descriptor === undefined) return undefined;
    let isFile = false;
    try {
      if (linkFreeFrom >= 0 && !(yield* isLinkFree(operation, descriptor))) continue;
      isFile = !descriptor.is(Trait.Directory);
    } finally {
      if (!isFile) yield* descriptor.close().ended();
    }
    return isFile ? yield* examine(operation, descriptor) : noRegularFile(status);
  }
  throw systemError(errnoOf('ELOOP'), 'open', String(path));
}

function goOn(operation: Fetching, task: Task<Fetched | undefined>): void {
  drive(
    task,
    (fetched) => operation.resolve(fetched),
    (error) => operation.reject(error),
  );
}

function finish(operation: Fetching, result: number): void {
  const { status, maxBytes, into } = operation.request;
  if (result === Outcome.Declined) goOn(operation, fetchStepByStep(operation));
  else if (result < 0) {
    const error = errorOf(operation, result);
    if (codeOf(error) === 'EACCES') goOn(operation, lookAtUnreadable(operation, error));
    else operation.reject(error);
  } else if (operation.found !== undefined) {
    const descriptor = descriptorOfResult(operation, result);
    // A file that claims to be small is left open only because it went on and on.
    if (descriptor.sizeHint <= maxBytes) operation.resolve(leftOpen(status, descriptor, undefined));
    else if (descriptor.is(Trait.Remote)) goOn(operation, examine(operation, descriptor));
    else operation.resolve(leftOpen(status, descriptor, descriptor.sizeHint));
  } else if (fileTypeOf(status) !== S_IFREG) operation.resolve(noRegularFile(status));
  else operation.resolve(inMemory(status, into?.subarray(0, result) ?? (operation.contents as Buffer)));
}

/**
 * What a file server needs of a path, in one operation and from one descriptor. It never waits on a FIFO or device,
 * and gives `undefined` for one.
 */
export function fetchFile(path: Path, options: FetchOptions, cancel: Cancel): Future<Fetched | undefined> {
  const { linkFreeFrom, into } = options;
  const maxBytes = Math.min(options.maxBytes, Limit.WholeFileBytes);
  const request = { code: Code.Fetch, path, status: newStatRecord(), maxBytes, into, linkFreeFrom } as const;
  return submitOnPath(request, linkFreeFrom >= 0 ? Option.NoLinks : 0, finish, cancel);
}
