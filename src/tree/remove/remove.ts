// Removing a tree, for `ringio` and `ringio/fs` alike.

import { type Cancel, Scope } from '../../cancel/scope.js';
import { Action, EntryType, Option } from '../../engine/contract/protocol.js';
import { invalidValue, type Path } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { type BytePath, endsWithSeparator, isWindows, toBytePath, toPath } from '../base/byte-path.js';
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

/** For what is no folder. */
function* removeLeaf(path: Path, count: Count): Task<void> {
  const status = yield* callFs('lstat', path, BIGINT);
  yield* callFs('unlink', path);
  count(1, status.isFile() ? Number(status.size) : 0);
}

function* removeOnce(path: Path, countsBytes: boolean, count: Count, cancel: Cancel): Task<void> {
  let tree: Tree | undefined;
  let unreadable: unknown;
  try {
    tree = yield* openTree(path, false, cancel);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOTDIR' || code === 'ELOOP') return yield* removeLeaf(path, count);
    if (code !== 'EACCES') throw error;
    unreadable = error;
  }
  try {
    if (tree) yield* empty(tree, countsBytes, count, cancel);
  } catch (error) {
    if (codeOf(error) !== 'EACCES' || (error as { path?: string }).path !== String(path)) throw error;
    unreadable = error;
  } finally {
    if (tree) yield* tree.close();
  }
  try {
    yield* callFs('rmdir', path);
  } catch (error) {
    throw unreadable ?? error;
  }
  count(1, 0);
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
  const root = removable(path);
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
      return yield* removeOnce(root, onProgress !== undefined, count, cancel);
    } catch (error) {
      if (inCallback) throw error;
      const code = codeOf(error);
      const { syscall } = error as { syscall?: string };
      if (code === 'ENOENT' || (code === 'ENOTDIR' && syscall === 'lstat')) return;
      const hasChanged = code === 'ENOTEMPTY' || code === 'EEXIST' || code === 'ENOTDIR' || code === 'EISDIR';
      if (!hasChanged || round === MAX_ROUNDS) throw error;
    }
  }
}
