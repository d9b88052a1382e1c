import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { unlinkPath } from '../../engine/paths.js';
import { Outcome, StatField, Trait, Whence } from '../../engine/protocol.js';
import { isSameFile, statField } from '../../engine/stats.js';
import {
  checkFunction,
  checkOptions,
  checkPath,
  invalidValue,
  type Path,
  type PathLike,
} from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { Future, promiseOf, type Task } from '../../task/future.js';
import type { RawCore } from '../raw/raw-core.js';
import { DISK_CHUNK_BYTES } from '../raw/transfer-at.js';
import { descriptorGate } from './descriptor-gate.js';
import { thenClose } from './options.js';
import { openTarget } from './target.js';

export interface CopyFileOptions extends CancelOptions {
  /** Called after each part. `totalBytes` is the size that the source had at open, or `copiedBytes` if that is more. */
  onProgress?: ((copiedBytes: number, totalBytes: number) => void) | undefined;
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

function setPermissions(fd: number, permissions: number): Future<void> {
  const done = new Future<void>();
  // Some mounts, such as CIFS and FAT, refuse; the copy is whole all the same.
  fs.fchmod(fd, permissions, () => done.resolve());
  return done;
}

function* copyInPlace(source: RawCore, copying: Copying): Task<void> {
  const { from, to, cancel } = copying;
  if (source.descriptor.is(Trait.Directory))
    throw systemError(errnoOf('EISDIR'), 'copyfile', String(from), String(to));
  const sourceStatus = yield* source.stat(cancel);
  const permissions = source.isStream ? 0o666 : statField(sourceStatus, StatField.Mode) & 0o777;
  // Not truncated yet, as it may be the source under another name.
  const target = yield* openTarget(
    { path: to, flags: fs.constants.O_WRONLY | fs.constants.O_CREAT, permissions },
    cancel,
  );
  let partial = false;
  function* fill(): Task<void> {
    const status = yield* target.stat(undefined);
    const mode = statField(status, StatField.Mode);
    if ((mode & fs.constants.S_IFMT) === fs.constants.S_IFREG) {
      if (isSameFile(status, sourceStatus))
        throw invalidValue('to', `is the same file as '${from}'`, String(to));
      if (statField(status, StatField.Size) > 0) yield* target.truncate(0, cancel);
      partial = true;
      if (!source.isStream && (mode & 0o7777) !== permissions) yield* setPermissions(target.fd, permissions);
    }
    yield* copyBytes(source, target, copying);
  }
  try {
    yield* thenClose(target, fill(), undefined);
  } catch (error) {
    if (partial) yield* unlinkPath(to, undefined).ended();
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
  function* attempt(): Task<void> {
    const source = yield* openTarget({ path: copying.from, flags: 0, permissions: 0 }, copying.cancel);
    yield* thenClose(source, copyInPlace(source, copying), undefined);
  }
  yield* descriptorGate.run(attempt, copying.cancel);
}

/**
 * Copies a file with its permissions, inside the kernel where it can. A copy that fails or is cancelled removes
 * its partial target. Copying a file onto itself is refused.
 *
 * @example
 * await copyFile('disk.img', 'backup.img', { onProgress: (done, total) => console.log(done / total) });
 */
export function copyFile(from: PathLike, to: PathLike, options?: CopyFileOptions): Promise<void> {
  return promiseOf(copy(from, to, options));
}
