// The engine copies the bytes of a regular file. What else a copy does depends on the version of libuv, such as
// changing the target's owner, so a copy that may need more than the bytes is given to Node, in its turn. A file with
// holes is not, since Node would fill them.

import { Descriptor } from '../engine/descriptor.js';
import { readSmallFile, statPath, unlinkPath, writeSmallFile } from '../engine/paths.js';
import { StatField } from '../engine/protocol.js';
import { isSameFile, type StatRecord, statField } from '../engine/stats.js';
import { checkPath } from '../errors/arguments.js';
import type { SystemError } from '../errors/system.js';
import { Change } from '../file/whole/change.js';
import { type Copying, copy, openInPlace, overwrite } from '../file/whole/copy.js';
import { ifThere, isRegular } from '../file/whole/destination.js';
import type { Task } from '../task/future.js';
import { callNode } from '../task/node-call.js';
import { ignore, mapped } from '../task/steps.js';
import { COPIES_OWNER, isOnLibuv, node, promiseOfChange } from './node.js';
import { copyThroughNode } from './node-copy.js';

const { COPYFILE_EXCL, COPYFILE_FICLONE, COPYFILE_FICLONE_FORCE } = node.constants;
const { O_WRONLY, O_CREAT, O_EXCL, O_TRUNC } = node.constants;

interface NodeCopying extends Copying {
  readonly mode: number;
  /** The engine made the target, and has to remove it before Node takes over. */
  created: boolean;
}

/** A file of one block has no hole to keep, and a reflink would spare it no writing. */
const BLOCK_BYTES = 4096;
const MAX_MISFITS = 256;

/** Modes and owners that a new file did not get, as under a umask, so that such a copy is not begun in vain again. */
const misfits = new Set<string>();

function modeAndOwner(status: StatRecord): string {
  return [StatField.Mode, StatField.Uid, StatField.Gid].map((field) => statField(status, field)).join();
}

function cameOutAs(source: StatRecord, made: StatRecord): boolean {
  if (modeAndOwner(made) === modeAndOwner(source)) return true;
  if (misfits.size < MAX_MISFITS) misfits.add(modeAndOwner(source));
  return false;
}

function hasHoles(status: StatRecord): boolean {
  return statField(status, StatField.Blocks) * 512 + BLOCK_BYTES <= statField(status, StatField.Size);
}

/** Two operations in place of eight. */
function* copySmall(copying: NodeCopying, source: StatRecord, isNew: boolean): Task<boolean> {
  const bytes = yield* readSmallFile(copying.from, BLOCK_BYTES, false, undefined);
  if (bytes instanceof Descriptor) yield* bytes.close();
  if (!ArrayBuffer.isView(bytes)) return false;
  const flags = O_WRONLY | O_CREAT | (isNew ? O_EXCL : O_TRUNC);
  const permissions = statField(source, StatField.Mode) & 0o777;
  try {
    if (!(yield* writeSmallFile({ path: copying.to, flags, permissions }, bytes as Buffer, false, undefined)))
      return false;
  } catch (error) {
    copying.created = isNew && (error as SystemError).syscall !== 'open';
    throw error;
  }
  copying.created = isNew;
  return cameOutAs(source, yield* statPath(copying.to, true, undefined));
}

function* giveModeAndOwner(fd: number, source: StatRecord): Task<boolean> {
  const [uid, gid] = [statField(source, StatField.Uid), statField(source, StatField.Gid)];
  if (COPIES_OWNER) yield* callNode('fchown', fd, uid, gid).ended();
  try {
    yield* callNode('fchmod', fd, statField(source, StatField.Mode) & 0o777);
    return true;
  } catch {
    return false;
  }
}

function* copyLarge(copying: NodeCopying, status: StatRecord, isNew: boolean): Task<boolean> {
  let fits = false;
  yield* copy(copying, function* (source) {
    const permissions = statField(status, StatField.Mode) & 0o777;
    const target = yield* openInPlace(copying, permissions, isNew ? O_EXCL : 0);
    copying.created = isNew;
    fits = cameOutAs(status, target.status);
    if (!fits && hasHoles(status)) fits = yield* giveModeAndOwner(target.descriptor.fd, status);
    return fits ? overwrite(source, target, copying) : mapped(target.descriptor.close(), ignore);
  });
  return fits;
}

/** Gives whether the copy is complete. */
function* copyOnEngine(copying: NodeCopying, existing: StatRecord | undefined): Task<boolean> {
  const status = yield* statPath(copying.from, true, undefined);
  const size = statField(status, StatField.Size);
  if (!isRegular(status) || size === 0 || statField(status, StatField.Mode) & 0o7000) return false;
  const wanted = modeAndOwner(status);
  const isMisfit = existing === undefined ? misfits.has(wanted) : modeAndOwner(existing) !== wanted;
  if (isMisfit && !(hasHoles(status) && (existing === undefined || isRegular(existing)))) return false;
  if (existing !== undefined && (copying.mode & COPYFILE_EXCL || isSameFile(status, existing))) return false;
  if (size > BLOCK_BYTES || hasHoles(status))
    return yield* copyLarge(copying, status, existing === undefined);
  return yield* copying.change.begin(() => copySmall(copying, status, existing === undefined));
}

function* copyAsNode(copying: NodeCopying): Task<void> {
  const { change, from, to, mode } = copying;
  // On Windows a copy also takes the times, attributes and alternate streams, which only CopyFileW does.
  const isPlain = process.platform !== 'win32' && !isOnLibuv() && (mode & COPYFILE_FICLONE_FORCE) === 0;
  let isNew = false;
  let copied = false;
  yield* change.turn.wait(undefined);
  try {
    const existing =
      isPlain || mode & COPYFILE_EXCL ? yield* ifThere(statPath(to, true, undefined)) : undefined;
    isNew = existing === undefined;
    copied = isPlain && (yield* copyOnEngine(copying, existing));
  } catch {
    // Node meets the same failure, reports it in its own words, and removes a partial target.
  }
  if (!copied) {
    if (copying.created) yield* unlinkPath(to, undefined).ended();
    yield* change.begin(() => copyThroughNode(from, to, mode, isNew)[Symbol.iterator]());
  }
  change.turn.noteReplaced();
}

export function copyFile(source: unknown, target: unknown, given: unknown): Promise<unknown> | undefined {
  const mode = (given ?? 0) as number;
  if (mode !== (mode & (COPYFILE_EXCL | COPYFILE_FICLONE | COPYFILE_FICLONE_FORCE))) return undefined;
  const [from, to] = [checkPath(source), checkPath(target)];
  const change = new Change(to, undefined);
  return promiseOfChange(change.run(copyAsNode({ change, from, to, mode, created: false })));
}
