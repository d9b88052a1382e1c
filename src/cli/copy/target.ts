// How `ringio copy` writes its target. The result is that of `cp`, which writes into the file that is there. Where a
// rename gives the same, it is preferred, since it leaves the old file until the new one is whole. The new file takes
// over at most the ACL and the `user.` attributes, so a user who needs others kept has to ask for `--in-place`.

import type { Descriptor } from '../../engine/calls/descriptor.js';
import { statPath } from '../../engine/calls/paths.js';
import { StatField } from '../../engine/contract/protocol.js';
import { type StatRecord, statField } from '../../engine/contract/stats.js';
import { isAbortError } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import { Replacement } from '../../file/atomic/replacement.js';
import { commitCopy } from '../../file/atomic/whole.js';
import { closingAfter } from '../../file/whole/closing-after.js';
import { type Copying, copyBytes, empty, openInPlace } from '../../file/whole/copy.js';
import { ifThere, isRegular } from '../../file/whole/destination.js';
import type { OpenedFile } from '../../file/whole/opening.js';
import { Sink } from '../../file/whole/sink.js';
import type { Task } from '../../task/future.js';

/** How a rename fails on a mount point, on another user's file in a sticky folder, and where there is none. */
const RENAME_REFUSALS = new Set(['EBUSY', 'EXDEV', 'EPERM', 'EACCES', 'ENOSYS', 'ENOTSUP']);

/** Whether a new file can be all that this one is: under every name, and with its owner and mode. */
function canBeReplaced(status: StatRecord): boolean {
  if (!isRegular(status) || statField(status, StatField.Nlink) !== 1) return false;
  const user = process.geteuid?.();
  if (user === undefined || user === 0) return true;
  const groups = [process.getegid?.(), ...(process.getgroups?.() ?? [])];
  const isOwn =
    statField(status, StatField.Uid) === user && groups.includes(statField(status, StatField.Gid));
  // A write clears the set-ID bits.
  return isOwn && (statField(status, StatField.Mode) & 0o6000) === 0;
}

function* fill(source: OpenedFile, target: OpenedFile, copying: Copying): Task<void> {
  if (isRegular(target.status)) yield* empty(source, target, copying);
  yield* copyBytes(source.descriptor, new Sink(target.descriptor, copying.change, true), copying);
}

/** As with `cp`, a new file takes those of a pipe or device too. */
function permissionsOf(source: OpenedFile): number {
  return statField(source.status, StatField.Mode) & 0o777;
}

/** An `OpenTarget` that writes into the file that is there. */
export function* openToWriteInto(source: OpenedFile, copying: Copying): Task<Task<void>> {
  const target = yield* openInPlace(copying, permissionsOf(source));
  return closingAfter(fill(source, target, copying), () => target.descriptor.close());
}

/** An `OpenTarget` that replaces the file by a rename where it can, and else writes into it. */
export function* openLikeCp(source: OpenedFile, copying: Copying): Task<Task<void>> {
  const { to, change } = copying;
  const permissions = permissionsOf(source);
  // Copies from the finished temporary file, since the source may be a pipe that cannot be read again.
  function* insteadOfRename(error: unknown, reopen: () => Task<Descriptor | undefined>): Task<void> {
    const descriptor = RENAME_REFUSALS.has(codeOf(error) ?? '') ? yield* reopen() : undefined;
    if (descriptor === undefined) throw error;
    try {
      const whole = { descriptor, status: source.status };
      yield* yield* openToWriteInto(whole, { ...copying, onProgress: undefined });
    } finally {
      yield* descriptor.close().ended();
    }
  }
  const existing = yield* ifThere(statPath(to, true, change.cancel));
  if (existing === undefined || canBeReplaced(existing)) {
    try {
      const file = yield* Replacement.open(to, { permissions, insteadOfRename }, change.cancel);
      return commitCopy(source, file, copying);
    } catch (error) {
      // No file can be made beside it, or it has no name of its own. If it cannot be written either, its open says so.
      if (isAbortError(error)) throw error;
    }
  }
  return yield* openToWriteInto(source, copying);
}
