import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { unlinkPath } from '../../engine/paths.js';
import { Outcome, StatField, Trait, Whence } from '../../engine/protocol.js';
import { isSameFile, type StatRecord, statField } from '../../engine/stats.js';
import {
  checkBoolean,
  checkFunction,
  checkOptions,
  checkPath,
  invalidValue,
  type Path,
  type PathLike,
} from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { promiseOf, spawn, type Task } from '../../task/future.js';
import { findDestination } from '../atomic/destination.js';
import { callNode } from '../atomic/metadata.js';
import { Replacement } from '../atomic/replacement.js';
import type { RawCore } from '../raw/raw-core.js';
import { DISK_CHUNK_BYTES } from '../raw/transfer-at.js';
import { descriptorGate } from './descriptor-gate.js';
import { thenClose } from './options.js';
import { openTarget } from './target.js';

export interface CopyFileOptions extends CancelOptions {
  /** Called after each part. `totalBytes` is the size that the source had at open, or `copiedBytes` if that is more. */
  onProgress?: ((copiedBytes: number, totalBytes: number) => void) | undefined;
  /** Replaces `to` in one step, as `openAtomic` does: a failure, a cancel or a crash leaves the old one. */
  atomic?: boolean | undefined;
}

interface Copying {
  from: Path;
  to: Path;
  onProgress: CopyFileOptions['onProgress'];
  cancel: Cancel;
}

const BUFFER_BYTES = 1024 * 1024;
const fs = process.getBuiltinModule('node:fs');

/** Gives the count. The kernel copies what it will; reading decides where the file ends. */
function* copyBytes(source: RawCore, target: RawCore, { onProgress, cancel }: Copying): Task<number> {
  const { sizeHint } = source.descriptor;
  let copied = 0;
  const advance = (count: number): void => {
    copied += count;
    onProgress?.(copied, Math.max(sizeHint, copied));
  };
  while (copied < sizeHint && !target.isStream) {
    const count = yield* source.descriptor.copyTo(target.descriptor, copied, DISK_CHUNK_BYTES, cancel);
    if (count === 0 || count === Outcome.Declined) break;
    advance(count);
  }
  if (copied > 0) for (const core of [source, target]) yield* core.seek(copied, Whence.Start, cancel);
  let buffer = Buffer.allocUnsafe(copied < sizeHint ? Math.min(sizeHint, BUFFER_BYTES) : 1024);
  for (let count = yield* source.readSomeInto(buffer, cancel); count > 0; ) {
    advance(yield* target.write(buffer.subarray(0, count), cancel));
    if (count === buffer.length && count < BUFFER_BYTES) buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
    count = yield* source.readSomeInto(buffer, cancel);
  }
  if (copied === 0) advance(0);
  return copied;
}

function permissionsOf(source: RawCore, status: StatRecord): number {
  return source.isStream ? 0o666 : statField(status, StatField.Mode) & 0o777;
}

function refuseSameFile(source: StatRecord, target: StatRecord, { from, to }: Copying): void {
  if (isSameFile(source, target)) throw invalidValue('to', `is the same file as '${from}'`, String(to));
}

function* copyAtomically(source: RawCore, sourceStatus: StatRecord, copying: Copying): Task<void> {
  const permissions = permissionsOf(source, sourceStatus);
  const finalPermissions = source.isStream ? undefined : permissions;
  const target = yield* Replacement.open(copying.to, { permissions, finalPermissions }, copying.cancel);
  function* fill(): Task<void> {
    if (target.oldStatus) refuseSameFile(sourceStatus, target.oldStatus, copying);
    yield* copyBytes(source, target.core, copying);
  }
  yield* target.commitAfter(fill(), copying.cancel);
}

/** Removes the file that was written, not a link to it, and not another that has taken its name since. */
function* removePartial(to: Path, written: StatRecord): Task<void> {
  const { path, status } = yield* findDestination(to, undefined);
  if (status !== undefined && isSameFile(status, written)) yield* unlinkPath(path, undefined);
}

function* copyInPlace(source: RawCore, sourceStatus: StatRecord, copying: Copying): Task<void> {
  const { to, cancel } = copying;
  const permissions = permissionsOf(source, sourceStatus);
  // Not truncated yet, as it may be the source under another name.
  const target = yield* openTarget(
    { path: to, flags: fs.constants.O_WRONLY | fs.constants.O_CREAT, permissions },
    cancel,
  );
  let partial: StatRecord | undefined;
  function* fill(): Task<void> {
    const status = yield* target.stat(undefined);
    const mode = statField(status, StatField.Mode);
    if ((mode & fs.constants.S_IFMT) === fs.constants.S_IFREG) {
      refuseSameFile(sourceStatus, status, copying);
      if (statField(status, StatField.Size) > 0) yield* target.truncate(0, cancel);
      partial = status;
      // Some mounts, such as CIFS and FAT, refuse; the copy is whole all the same.
      if (!source.isStream && (mode & 0o7777) !== permissions)
        yield* callNode('fchmod', target.fd, permissions).ended();
    }
    yield* copyBytes(source, target, copying);
  }
  try {
    yield* thenClose(target, fill());
  } catch (error) {
    if (partial) yield* spawn(removePartial(to, partial)).ended();
    throw error;
  }
}

function* copy(from: PathLike, to: PathLike, options: CopyFileOptions | undefined): Task<void> {
  const given = checkOptions(options);
  const copying: Copying = {
    from: checkPath(from, 'from'),
    to: checkPath(to, 'to'),
    onProgress: checkFunction(given.onProgress, 'options.onProgress'),
    cancel: cancelOf(given),
  };
  const copyTo = checkBoolean(given.atomic, 'options.atomic', false) ? copyAtomically : copyInPlace;
  function* copyFrom(source: RawCore): Task<void> {
    if (source.descriptor.is(Trait.Directory)) {
      throw systemError(errnoOf('EISDIR'), 'copyfile', String(copying.from), String(copying.to));
    }
    yield* copyTo(source, yield* source.stat(copying.cancel), copying);
  }
  function* attempt(): Task<RawCore | undefined> {
    const source = yield* openTarget({ path: copying.from, flags: 0, permissions: 0 }, copying.cancel);
    if (source.isStream) return source;
    yield* thenClose(source, copyFrom(source));
    return undefined;
  }
  // A stream cannot be read twice, so nothing after its open may be tried again.
  const stream = yield* descriptorGate.run(attempt, copying.cancel);
  if (stream !== undefined) yield* thenClose(stream, copyFrom(stream));
}

/**
 * Copies a file with its permissions, inside the kernel where it can. A copy that fails or is cancelled removes
 * its partial target; with `atomic`, it leaves the old one. Copying a file onto itself is refused.
 *
 * @example
 * await copyFile('disk.img', 'backup.img', { onProgress: (done, total) => console.log(done / total) });
 */
export function copyFile(from: PathLike, to: PathLike, options?: CopyFileOptions): Promise<void> {
  return promiseOf(copy(from, to, options));
}
