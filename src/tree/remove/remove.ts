// Removing a tree, for `ringio` and `ringio/fs` alike.

import { type Cancel, Scope } from '../../cancel/scope.js';
import { type BytePath, toBytePath } from '../../engine/contract/byte-path.js';
import { Option } from '../../engine/contract/protocol.js';
import { Action, EntryType } from '../../engine/contract/tree-protocol.js';
import { invalidValue, type Path } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { absolute, endsWithSeparator, isWindows, toPath } from '../base/paths.js';
import { isErrno, isGone, listingError, type Tree, type TreeProgress } from '../base/tree.js';
import { BIGINT, callFs } from '../fallback/node-calls.js';
import { openTree } from '../jobs/scan.js';
import { type StepSettings, Steps, stepError } from '../jobs/steps.js';
import { Traversal } from '../jobs/traversal.js';

const JOBS_AT_ONCE = 4;
/** How often it starts over because entries keep coming, before it gives up with ENOTEMPTY. */
const MAX_ROUNDS = 32;

/** Adds to the totals of what has been removed. */
type Count = (entries: number, bytes: number) => void;

/** Whether the working directory has changed, so that a relative root names another tree by now. */
type HasMoved = () => boolean;

/** One pass over everything below the root. What has changed meanwhile is left to the next. */
function* empty(tree: Tree, countsBytes: boolean, count: Count, cancel: Cancel): Task<void> {
  const scope = new Scope(cancel && [cancel]);
  const folders: BytePath[] = [];
  /** An empty folder can be removed without being read, so these count only if that fails. */
  const unreadable = new Map<BytePath, Error>();
  let counted = 0;
  const settings: StepSettings = {
    from: tree,
    to: tree,
    options: 0,
    scope,
    onNotDone(step): void {
      if (isGone(step.result) || isErrno(step.result, 'EISDIR')) return;
      const cause = unreadable.get(`${step.path}/`);
      if (cause || !isErrno(step.result, 'ENOTEMPTY', 'EEXIST')) throw cause ?? stepError(settings, step);
    },
    onAdvance(): void {
      const more = steps.doneCount - counted;
      counted += more;
      count(more, 0);
    },
  };
  const steps = new Steps(settings, JOBS_AT_ONCE);
  const traversal = new Traversal(tree, Option.Remove | (countsBytes ? Option.WithStat : 0), Infinity, scope);
  try {
    for (let listings = yield* traversal.next(); listings; listings = yield* traversal.next()) {
      let [entries, bytes] = [0, 0];
      for (const listing of listings) {
        if (listing.state < 0) {
          if (listing.folder === '') throw listingError(tree.root, listing);
          unreadable.set(listing.folder, listingError(tree.root, listing));
        }
        entries += listing.removedCount;
        bytes += listing.removedBytes;
        for (let index = 0; index < listing.names.length; index++) {
          if (listing.typeAt(index) === EntryType.Folder) folders.push(listing.pathAt(index));
          else steps.add(Action.Unlink, listing.pathAt(index));
        }
      }
      count(entries, bytes);
      yield* steps.finish();
    }
    yield* steps.finishDeepestFirst(Action.RemoveFolder, folders);
  } finally {
    scope.cancel('The removal has ended');
    yield* steps.ended();
    yield* traversal.close();
  }
}

/**
 * Drops a slash at the end, which would have a link followed. What `rmdir` can never remove is refused before it is
 * emptied.
 */
function removable(path: Path): Path {
  let bare = toBytePath(path);
  while (endsWithSeparator(bare)) bare = bare.slice(0, -1);
  const refused = isWindows ? /^([a-z]:)?$|(^|[\\/:])\.\.?$/i : /^$|(^|\/)\.\.?$/;
  if (path.length > 0 && refused.test(bare))
    throw invalidValue(
      'path',
      "must not be the root of the file system, or end with '.' or '..'",
      String(path),
    );
  return toPath(bare);
}

/** `undefined` if the working directory has been removed. */
function absoluteIfAny(path: Path): BytePath | undefined {
  try {
    return absolute(path);
  } catch {
    return undefined;
  }
}

/** For what is no folder. */
function* removeLeaf(path: Path, hasMoved: HasMoved, count: Count): Task<void> {
  const status = yield* callFs('lstat', path, BIGINT);
  if (hasMoved()) return;
  yield* callFs('unlink', path);
  count(1, status.isFile() ? Number(status.size) : 0);
}

/** It stops short once the root `hasMoved`. */
function* removeOnce(
  path: Path,
  hasMoved: HasMoved,
  countsBytes: boolean,
  count: Count,
  cancel: Cancel,
): Task<void> {
  let tree: Tree | undefined;
  let unreadable: unknown;
  try {
    tree = yield* openTree(path, false, cancel);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOTDIR' || code === 'ELOOP') return yield* removeLeaf(path, hasMoved, count);
    if (code !== 'EACCES') throw error;
    unreadable = error;
  }
  try {
    if (tree && !hasMoved()) yield* empty(tree, countsBytes, count, cancel);
  } catch (error) {
    if (codeOf(error) !== 'EACCES' || (error as { path?: string }).path !== String(path)) throw error;
    unreadable = error;
  } finally {
    if (tree) yield* tree.close();
  }
  if (hasMoved()) return;
  try {
    yield* callFs('rmdir', path);
  } catch (error) {
    throw unreadable ?? error;
  }
  count(1, 0);
}

function isMissing(error: unknown): boolean {
  const code = codeOf(error);
  return code === 'ENOENT' || (code === 'ENOTDIR' && (error as { syscall?: string }).syscall === 'lstat');
}

/** Whether an entry has been added or replaced meanwhile, so that another round may succeed. */
function hasChanged(error: unknown): boolean {
  return ['ENOTEMPTY', 'EEXIST', 'ENOTDIR', 'EISDIR'].includes(codeOf(error) ?? '');
}

/**
 * Removes a file, a link, or a folder with all that is in it, and follows no link but those on the way to `path`.
 * A missing path is no error. The first failure ends it, and names the entry.
 */
export function* removeAll(
  path: Path,
  onProgress: ((progress: TreeProgress) => void) | undefined,
  cancel: Cancel,
): Task<void> {
  let root = removable(path);
  // The absolute path is used only after a change of the working directory. Errors should name the path as it was
  // given, and the user may have no right to pass through the folders above.
  let atCall = absoluteIfAny(root);
  const hasMoved: HasMoved = () => atCall !== undefined && absoluteIfAny(root) !== atCall;
  const done = { entries: 0, bytes: 0 };
  let inCallback = false;
  const count: Count = (entries, bytes) => {
    done.entries += entries;
    done.bytes += bytes;
    if (entries === 0 || onProgress === undefined) return;
    inCallback = true;
    onProgress({ ...done });
    inCallback = false;
  };
  for (let round = 1; ; round++) {
    try {
      yield* removeOnce(root, hasMoved, onProgress !== undefined, count, cancel);
      if (!hasMoved()) return;
    } catch (error) {
      if (inCallback) throw error;
      if (!hasMoved()) {
        if (isMissing(error)) return;
        if (!hasChanged(error) || round >= MAX_ROUNDS) throw error;
      }
    }
    if (hasMoved()) {
      root = toPath(atCall as BytePath);
      atCall = undefined;
    }
  }
}
