// What a file that replaces another takes over from it, beside the ACL and attributes, which the engine copies.

import type { Descriptor } from '../../engine/calls/descriptor.js';
import { StatField } from '../../engine/contract/protocol.js';
import { type StatRecord, statField } from '../../engine/contract/stats.js';
import { codeOf } from '../../errors/system.js';
import type { Future, Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';

/** What a file system without owners or permissions says, and what a user without the right is told. */
const REFUSALS = new Set(['EPERM', 'EACCES', 'EINVAL', 'ENOSYS', 'ENOTSUP']);

/** Whether `call` was allowed. */
export function* unlessRefused(call: Future<unknown>): Task<boolean> {
  try {
    yield* call;
    return true;
  } catch (error) {
    if (REFUSALS.has(codeOf(error) ?? '')) return false;
    throw error;
  }
}

/**
 * Gives the file the owner of `old` as far as this user may, and `permissions` or those of `old`. After the last
 * write, and in this order, since a write and a change of owner each clear the set-ID bits.
 */
export function* inherit(
  file: Descriptor,
  old: StatRecord | undefined,
  permissions: number | undefined,
): Task<void> {
  if (old === undefined && permissions === undefined) return;
  const own = yield* file.stat(undefined);
  const model = old ?? own;
  const [uid, gid] = [statField(model, StatField.Uid), statField(model, StatField.Gid)];
  let mode = permissions ?? statField(model, StatField.Mode) & 0o7777;
  const sameOwner = uid === statField(own, StatField.Uid) && gid === statField(own, StatField.Gid);
  if (!sameOwner && !(yield* unlessRefused(callNode('fchown', file.fd, uid, gid)))) {
    yield* unlessRefused(callNode('fchown', file.fd, -1, gid));
    // They would now lend this user's rights, not the old owner's.
    mode &= ~0o6000;
  }
  if (mode !== (statField(own, StatField.Mode) & 0o7777))
    yield* unlessRefused(callNode('fchmod', file.fd, mode));
}

/** Makes the file's mtime later than that of `old` by a whole second, which is all that some caches compare. */
export function* advancePast(file: Descriptor, old: StatRecord): Task<void> {
  const oldSeconds = statField(old, StatField.Mtime);
  // FAT counts in steps of two seconds, and rounds down.
  for (const step of [1, 2]) {
    const own = yield* file.stat(undefined);
    if (statField(own, StatField.Mtime) > oldSeconds) return;
    yield* callNode('futimes', file.fd, statField(own, StatField.Atime), oldSeconds + step);
  }
}
