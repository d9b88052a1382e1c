// What a copy does beside moving bytes depends on the version of libuv, so a worker makes libuv's own call. That would
// fill holes, so a file that has any is copied step by step. Whatever is no regular file is given to Node, in its turn.

import { statPath, submitOnPath, unlinkPath } from '../../engine/calls/paths.js';
import { Code, Outcome, StatField } from '../../engine/contract/protocol.js';
import { isSameFile, type StatRecord, statField } from '../../engine/contract/stats.js';
import { engine } from '../../engine/scheduler/engine.js';
import { settle } from '../../engine/scheduler/submit.js';
import { checkPath } from '../../errors/arguments.js';
import { Change } from '../../file/whole/change.js';
import { type Copying, copy, openInPlace, overwrite } from '../../file/whole/copy.js';
import { ifThere, isRegular } from '../../file/whole/destination.js';
import type { Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';
import { deferred, ignore, mapped } from '../../task/steps.js';
import { COPIES_OWNER, node } from '../node.js';
import { promiseOfChange } from '../promise.js';
import { copyThroughNode } from './node-copy.js';

const { COPYFILE_EXCL, COPYFILE_FICLONE, COPYFILE_FICLONE_FORCE, O_EXCL } = node.constants;

interface NodeCopying extends Copying {
  readonly mode: number;
  /** The engine made the target, and has to remove it before Node takes over. */
  created: boolean;
}

function modeAndOwner(status: StatRecord): string {
  return [StatField.Mode, StatField.Uid, StatField.Gid].map((field) => statField(status, field)).join();
}

/** Gives whether the mode could be set. As in libuv, an owner that is refused is no failure. */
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

/** Gives whether the copy is complete. If not, it is Node's to make: for set-ID bits, say, or a target that it refuses. */
function* copyWithHoles(copying: NodeCopying, existing: StatRecord | undefined): Task<boolean> {
  const status = yield* statPath(copying.from, true, undefined);
  const mode = statField(status, StatField.Mode);
  if (!isRegular(status) || mode & 0o7000) return false;
  if (existing && (!isRegular(existing) || copying.mode & COPYFILE_EXCL || isSameFile(status, existing)))
    return false;
  let hasModeOfSource = false;
  yield* copy(copying, function* (source) {
    const target = yield* openInPlace(copying, mode & 0o777, existing ? 0 : O_EXCL);
    copying.created = existing === undefined;
    hasModeOfSource =
      modeAndOwner(target.status) === modeAndOwner(status) ||
      (yield* giveModeAndOwner(target.descriptor.fd, status));
    return hasModeOfSource ? overwrite(source, target, copying) : mapped(target.descriptor.close(), ignore);
  });
  return hasModeOfSource;
}

function* copyInSteps(copying: NodeCopying, mayUseEngine: boolean): Task<void> {
  const { change, from, to, mode } = copying;
  let isNew = false;
  let copied = false;
  yield* change.ticket.wait(undefined);
  try {
    const existing =
      mayUseEngine || mode & COPYFILE_EXCL ? yield* ifThere(statPath(to, true, undefined)) : undefined;
    isNew = existing === undefined;
    copied = mayUseEngine && (yield* copyWithHoles(copying, existing));
  } catch {
    // Node meets the same failure, reports it in its own words, and removes a partial target.
  }
  if (copied) return;
  if (copying.created) yield* unlinkPath(to, undefined).ended();
  yield* change.begin(() => copyThroughNode(from, to, mode, isNew)[Symbol.iterator]());
}

function* copyAsNode(copying: NodeCopying): Task<void> {
  const { change, from, to, mode } = copying;
  // On Windows a copy also takes the times, attributes and alternate streams, which only CopyFileW does.
  const mayUseEngine =
    process.platform !== 'win32' &&
    engine().backend.name !== 'libuv' &&
    (mode & COPYFILE_FICLONE_FORCE) === 0;
  const request = { code: Code.CopyFile, path: from, newPath: to, flags: mode } as const;
  const inOneJob = (): Task<number> => deferred(() => submitOnPath(request, 0, settle, undefined));
  if (!mayUseEngine || (yield* change.begin(inOneJob)) === Outcome.Declined)
    yield* copyInSteps(copying, mayUseEngine);
  change.ticket.noteReplaced();
}

export function startCopy(source: unknown, target: unknown, given: unknown): Change | undefined {
  const mode = (given ?? 0) as number;
  if (mode !== (mode & (COPYFILE_EXCL | COPYFILE_FICLONE | COPYFILE_FICLONE_FORCE))) return undefined;
  const [from, to] = [checkPath(source), checkPath(target)];
  const change = new Change(to, undefined);
  return change.run(copyAsNode({ change, from, to, mode, created: false }));
}

export function copyFile(source: unknown, target: unknown, mode: unknown): Promise<unknown> | undefined {
  const change = startCopy(source, target, mode);
  return change && promiseOfChange(change);
}
