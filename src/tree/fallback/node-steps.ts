// `Code.ChangeEntries` over `node:fs`.

import type { BigIntStats } from 'node:fs';
import type { Cancel } from '../../cancel/scope.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option, Outcome } from '../../engine/contract/protocol.js';
import { Action, Done, Side } from '../../engine/contract/tree-protocol.js';
import type { Path } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { isWindows, toPath } from '../base/paths.js';
import { errnoOrThrow } from '../base/tree.js';
import { BIGINT, callFs, type Place } from './node-calls.js';
import type { NodeTree } from './node-tree.js';

const {
  COPYFILE_EXCL,
  COPYFILE_FICLONE,
  COPYFILE_FICLONE_FORCE,
  O_NONBLOCK = 0,
  O_NOFOLLOW = 0,
} = process.getBuiltinModule('node:fs').constants;
/** A cancel takes effect between two parts. */
const PART_BYTES = 1024 * 1024;
const BLOCK_BYTES = 4096;
const STEPS_IN_A_JOB = 32;

let temporaryCount = 0;

/** The folder that the last step was in, which the next is likely to be in too. */
class Parent {
  readonly #tree: NodeTree;
  #folder: BytePath | undefined;
  #place: Place | undefined;

  constructor(tree: NodeTree) {
    this.#tree = tree;
  }

  *reach(folder: BytePath): Task<BytePath> {
    if (this.#place === undefined || folder !== this.#folder) {
      yield* this.release();
      this.#place = yield* this.#tree.reach(folder, false);
      this.#folder = folder;
    }
    return this.#place.prefix;
  }

  *release(): Task<void> {
    const place = this.#place;
    this.#place = undefined;
    if (place) yield* place.release();
  }
}

function* statusIfAny(call: 'stat' | 'lstat', path: Path): Task<BigIntStats | undefined> {
  try {
    return yield* callFs(call, path, BIGINT);
  } catch (error) {
    errnoOrThrow(error);
    return undefined;
  }
}

/**
 * As strings, since Node takes a negative number for the present time. Half a microsecond is added, so that libuv,
 * which rounds down, loses none.
 */
function timesOf({ atimeNs, mtimeNs }: BigIntStats): string[] {
  return [atimeNs, mtimeNs].map((ns) => String((Number(ns / 1000n) + 0.5) / 1e6));
}

/** One job's steps. Every file and link is made under a temporary name, and renamed when it is whole. */
export class NodeSteps {
  readonly #from: Parent;
  readonly #to: Parent;
  readonly #options: number;
  readonly #copiedBytes: Float64Array;
  readonly #cancel: Cancel;
  #side: Side = Side.Source;

  constructor(from: NodeTree, to: NodeTree, options: number, copiedBytes: Float64Array, cancel: Cancel) {
    this.#from = new Parent(from);
    this.#to = new Parent(to);
    this.#options = options;
    this.#copiedBytes = copiedBytes;
    this.#cancel = cancel;
  }

  /** Gives a result and a `Side` for each step that it took. One that Node has no call for is `Outcome.Declined`. */
  *take(steps: readonly string[]): Task<number[]> {
    const results: number[] = [];
    try {
      for (const step of steps.slice(0, STEPS_IN_A_JOB)) {
        this.#cancel?.throwIfCancelled();
        try {
          results.push(yield* this.#perform(step.charCodeAt(0), step.slice(1)), this.#side);
        } catch (error) {
          results.push(errnoOrThrow(error), this.#side);
          if (codeOf(error) !== 'ENOENT') break;
        }
      }
    } finally {
      yield* this.#from.release();
      yield* this.#to.release();
    }
    return results;
  }

  *#perform(action: Action, path: BytePath): Task<number> {
    const nameAt = path.lastIndexOf('/') + 1;
    const [folder, name] = [path.slice(0, nameAt), path.slice(nameAt)];
    this.#side = Side.Source;
    const from = toPath((yield* this.#from.reach(folder)) + name);
    if (action === Action.Unlink || action === Action.RemoveFolder) {
      // On Windows, `rmdir` of a link removes the link, which is what would be done next anyway.
      yield* callFs(action === Action.Unlink ? 'unlink' : 'rmdir', from);
      return 0;
    }
    if (action === Action.CopySpecial) return Outcome.Declined;
    const status = yield* callFs(action === Action.FinishFolder ? 'stat' : 'lstat', from, BIGINT);
    const text = action === Action.CopyLink ? yield* callFs('readlink', from, 'buffer') : undefined;
    this.#side = Side.Target;
    const prefix = yield* this.#to.reach(folder);
    const to = toPath(prefix + name);
    if (action === Action.MakeFolder) return yield* this.#makeFolder(to, status);
    if (action === Action.FinishFolder) return yield* this.#giveMetadata(to, status, 0o7777);
    if (text === undefined && !status.isFile()) return Done.Changed;
    if (!(this.#options & Option.Overwrite) && (yield* statusIfAny('lstat', to))) return Done.Kept;
    const unique = `${process.pid}-${Math.random().toString(36).slice(2)}-${temporaryCount++}`;
    const temporary = toPath(`${prefix}.ringio-${unique}.tmp`);
    const before = this.#copiedBytes[0] as number;
    try {
      yield* text ? this.#copyLink(from, temporary, text, status) : this.#copyFile(from, temporary, status);
      yield* callFs('rename', temporary, to);
      return 0;
    } catch (error) {
      this.#copiedBytes[0] = before;
      yield* callFs('unlink', temporary).ended();
      // One call has both paths, and does not say which it failed on.
      if (yield* isUnreadable(from, error)) this.#side = Side.Source;
      throw error;
    }
  }

  *#makeFolder(to: Path, status: BigIntStats): Task<number> {
    try {
      yield* callFs('mkdir', to, (Number(status.mode) & 0o1777) | 0o700);
      return 0;
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && (yield* statusIfAny('lstat', to))?.isDirectory()) return Done.Kept;
      throw error;
    }
  }

  *#giveMetadata(to: Path, status: BigIntStats, kept: number): Task<number> {
    if (this.#options & Option.KeepTimes) yield* callFs('utimes', to, ...timesOf(status));
    try {
      yield* callFs('chmod', to, Number(status.mode) & kept);
    } catch (error) {
      // A file system without permissions, such as FAT, refuses them; the copy is whole all the same.
      if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error) ?? '')) throw error;
    }
    return 0;
  }

  *#copyLink(from: Path, to: Path, text: Buffer, status: BigIntStats): Task<void> {
    const isToFolder = isWindows && (yield* statusIfAny('stat', from))?.isDirectory();
    yield* callFs('symlink', isWindows ? String(text) : text, to, isToFolder ? 'dir' : 'file');
    if (this.#options & Option.KeepTimes) yield* callFs('lutimes', to, ...timesOf(status));
  }

  *#copyFile(from: Path, to: Path, status: BigIntStats): Task<void> {
    const sizeBytes = Number(status.size);
    const hasHoles = sizeBytes > BLOCK_BYTES && Number(status.blocks) * 512 < sizeBytes;
    const atOnce = sizeBytes <= PART_BYTES && !hasHoles;
    let copied = true;
    try {
      yield* callFs(
        'copyFile',
        from,
        to,
        COPYFILE_EXCL | (atOnce ? COPYFILE_FICLONE : COPYFILE_FICLONE_FORCE),
      );
      this.#advance(sizeBytes);
    } catch (error) {
      if (atOnce) throw error;
      errnoOrThrow(error);
      copied = false;
    }
    if (!copied) yield* this.#copyInParts(from, to, hasHoles);
    // The set-ID bits would lend this user's rights, not those of the source's owner.
    const sameOwner =
      Number(status.uid) === process.geteuid?.() && Number(status.gid) === process.getegid?.();
    yield* this.#giveMetadata(to, status, sameOwner ? 0o7777 : 0o1777);
  }

  *#copyInParts(from: Path, to: Path, hasHoles: boolean): Task<void> {
    const source = yield* callFs('open', from, O_NONBLOCK | O_NOFOLLOW);
    try {
      const target = yield* callFs('open', to, 'wx', 0o600);
      try {
        yield* this.#transfer(source, target, hasHoles);
      } catch (error) {
        yield* callFs('close', target).ended();
        throw error;
      }
      yield* callFs('close', target);
    } finally {
      yield* callFs('close', source).ended();
    }
  }

  *#transfer(source: number, target: number, hasHoles: boolean): Task<void> {
    const part = Buffer.allocUnsafeSlow(PART_BYTES);
    for (let position = 0; ; ) {
      this.#cancel?.throwIfCancelled();
      const count = yield* callFs('read', source, part, 0, part.length, position);
      if (count === 0) return hasHoles ? yield* callFs('ftruncate', target, position) : undefined;
      for (const [start, end] of hasHoles ? dataIn(part.subarray(0, count)) : [[0, count] as const]) {
        for (let at: number = start; at < end; )
          at += yield* callFs('write', target, part, at, end - at, position + at);
      }
      position += count;
      this.#advance(count);
    }
  }

  #advance(count: number): void {
    this.#copiedBytes[0] = (this.#copiedBytes[0] as number) + count;
  }
}

function* isUnreadable(path: Path, error: unknown): Task<boolean> {
  if (codeOf(error) === 'ENOENT') return (yield* statusIfAny('lstat', path)) === undefined;
  if (codeOf(error) !== 'EACCES') return false;
  try {
    yield* callFs('close', yield* callFs('open', path, O_NONBLOCK | O_NOFOLLOW));
    return false;
  } catch {
    return true;
  }
}

/** The runs of blocks that are not all zeros. Node cannot ask where a file's holes are. */
function dataIn(part: Buffer): [start: number, end: number][] {
  const runs: [number, number][] = [];
  if (part[0] === 0 && part.compare(part, 1, part.length, 0, part.length - 1) === 0) return runs;
  for (let start = 0; start < part.length; start += BLOCK_BYTES) {
    const end = Math.min(start + BLOCK_BYTES, part.length);
    if (part[start] === 0 && part.compare(part, start + 1, end, start, end - 1) === 0) continue;
    const last = runs.at(-1);
    if (last?.[1] === start) last[1] = end;
    else runs.push([start, end]);
  }
  return runs;
}
