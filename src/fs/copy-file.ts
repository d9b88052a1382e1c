// The engine copies the bytes of a regular file. What else a copy does depends on the version of libuv, such as
// changing the target's owner, so a copy that may need more than the bytes is given to Node.

import type { Descriptor } from '../engine/descriptor.js';
import { type OpenRequest, openOnDisk, statPath, unlinkPath, writeSmallFile } from '../engine/paths.js';
import { Limit, Outcome, StatField } from '../engine/protocol.js';
import { fileTypeOf, isSameFile, newStatRecord, type StatRecord, statField } from '../engine/stats.js';
import { checkPath, type Path } from '../errors/arguments.js';
import { codeOf, type SystemError } from '../errors/system.js';
import { DISK_CHUNK_BYTES } from '../file/raw/transfer-at.js';
import { descriptorGate } from '../file/whole/descriptor-gate.js';
import { spawn, type Task } from '../task/future.js';
import { node, promiseOfChange } from './node.js';
import { readPath } from './whole-file.js';

const { COPYFILE_EXCL, O_WRONLY, O_CREAT, O_EXCL, O_TRUNC, S_IFREG } = node.constants;

interface Copying {
  from: Path;
  to: Path;
  mode: number;
  /** The engine made the target, and has to remove it before Node takes over. */
  created: boolean;
}

const MAX_MISFITS = 256;

/** Modes and owners that a new file did not get, as under a umask, so that such a copy is not begun in vain again. */
const misfits = new Set<string>();

function modeAndOwner(status: StatRecord): string {
  return [StatField.Mode, StatField.Uid, StatField.Gid].map((field) => statField(status, field)).join();
}

function cameOutAs(wanted: string, made: StatRecord): boolean {
  if (modeAndOwner(made) === wanted) return true;
  if (misfits.size < MAX_MISFITS) misfits.add(wanted);
  return false;
}

function* statIfPresent(path: Path): Task<StatRecord | undefined> {
  try {
    return yield* statPath(path, true, undefined);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  }
}

function* copySmall(copying: Copying, wanted: string, request: OpenRequest): Task<boolean> {
  const bytes = yield* readPath({ path: copying.from, flags: 0, permissions: 0 }, undefined);
  if (!(yield* writeSmallFile(request, bytes, undefined))) return false;
  copying.created = (request.flags & O_EXCL) !== 0;
  return cameOutAs(wanted, yield* statPath(copying.to, true, undefined));
}

function* copyRanges(source: Descriptor, target: Descriptor): Task<boolean> {
  for (let copied = 0; copied < source.sizeHint; ) {
    const count = yield* source.copyTo(target, copied, DISK_CHUNK_BYTES, undefined);
    if (count === 0 || count === Outcome.Declined) return false;
    copied += count;
  }
  return true;
}

function* copyLarge(copying: Copying, wanted: string, request: OpenRequest): Task<boolean> {
  const source = yield* openOnDisk({ path: copying.from, flags: 0, permissions: 0 }, undefined, undefined);
  if (source === undefined) return false;
  let target: Descriptor | undefined;
  try {
    const made = newStatRecord();
    target = yield* openOnDisk(request, made, undefined);
    if (target === undefined) return false;
    copying.created = (request.flags & O_EXCL) !== 0;
    return cameOutAs(wanted, made) && (yield* copyRanges(source, target));
  } finally {
    yield* source.close().ended();
    if (target !== undefined) yield* target.close();
  }
}

/** Gives whether the copy is complete. */
function* copyPlain(copying: Copying): Task<boolean> {
  const status = yield* statPath(copying.from, true, undefined);
  const mode = statField(status, StatField.Mode);
  const size = statField(status, StatField.Size);
  if (fileTypeOf(status) !== S_IFREG || size === 0) return false;
  const existing = yield* statIfPresent(copying.to);
  const wanted = modeAndOwner(status);
  if (existing === undefined ? misfits.has(wanted) : modeAndOwner(existing) !== wanted) return false;
  if (existing !== undefined && (copying.mode === COPYFILE_EXCL || isSameFile(status, existing)))
    return false;
  const flags = O_WRONLY | O_CREAT | (existing ? O_TRUNC : O_EXCL);
  const request = { path: copying.to, flags, permissions: mode & 0o777 };
  try {
    return yield* (size <= Limit.WholeFileBytes ? copySmall : copyLarge)(copying, wanted, request);
  } catch (error) {
    const { syscall } = error as SystemError;
    copying.created ||= existing === undefined && (syscall === 'write' || syscall === 'close');
    throw error;
  }
}

function* copy(copying: Copying): Task<unknown> {
  try {
    if (yield* descriptorGate.run(() => copyPlain(copying), undefined)) return;
  } catch {
    // Node meets the same failure, reports it in its own words, and removes a partial target.
  }
  if (copying.created) yield* unlinkPath(copying.to, undefined).ended();
  return node.copyFile(copying.from, copying.to, copying.mode);
}

export function copyFile(from: unknown, to: unknown, mode: unknown): Promise<unknown> | undefined {
  // There a copy also takes the times, attributes and alternate streams, which only CopyFileW does.
  if (process.platform === 'win32') return undefined;
  if (mode !== undefined && mode !== 0 && mode !== COPYFILE_EXCL) return undefined;
  const copying = { from: checkPath(from), to: checkPath(to), mode: (mode ?? 0) as number, created: false };
  return promiseOfChange(spawn(copy(copying)));
}
