// Copying a folder with all that is in it, for `copyTree` and the `cp` of `ringio/fs` alike.

import { type Cancel, Scope } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option, Outcome } from '../../engine/contract/protocol.js';
import { Action, Done, EntryType, Side } from '../../engine/contract/tree-protocol.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import type { Path } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { clock } from '../../task/clock.js';
import { Future, type Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';
import type { Listing } from '../base/listing.js';
import { pathBelow } from '../base/paths.js';
import { isErrno, isGone, listingError, type Tree, type TreeProgress } from '../base/tree.js';
import { openTree } from '../jobs/scan.js';
import { type StepOutcome, type StepSettings, Steps, stepError } from '../jobs/steps.js';
import { Traversal } from '../jobs/traversal.js';
import { makeRoot } from './copy-root.js';

const JOBS_AT_ONCE = 4;
/** Steps that may wait for a worker before more folders are read. */
const BACKLOG = 2048;
/** How often progress is told while a large file holds its job up. */
const PROGRESS_MS = 50;

/** Paths are below the two roots. What a hook throws ends the copy. */
export interface CopySettings {
  /** Whether a file or link in the way is replaced, in one step, or kept. A folder that is there is always kept. */
  readonly overwrite: boolean;
  readonly keepTimes: boolean;
  /** Asked about one entry at a time. A folder that it refuses is not read. */
  readonly filter?: ((listing: Listing, index: number) => boolean | Future<boolean>) | undefined;
  /**
   * Offered each entry that is neither a folder nor a regular file, one at a time, once its folder has been made.
   * It gives the work that stands in for the copy, or `undefined` to have the entry copied as it is.
   */
  readonly takeOver?:
    | ((listing: Listing, index: number) => Task<void> | Future<void> | undefined)
    | undefined;
  readonly onProgress?: ((progress: TreeProgress) => void) | undefined;
}

/** EINVAL is what `readlink` says of a link that has become something else. */
function sourceHasGone({ action, result, side }: StepOutcome): boolean {
  return (
    side === Side.Source && (isGone(result) || (action === Action.CopyLink && isErrno(result, 'EINVAL')))
  );
}

class Copier implements StepSettings {
  readonly from: Tree;
  readonly to: Tree;
  readonly options: number;
  readonly scope: Scope;

  readonly #settings: CopySettings;
  /** In order, so that each folder is there before those in it. */
  readonly #folders: Steps;
  readonly #files: Steps;
  /** The folders that this copy made, which get their permissions and times at its end. */
  readonly #made = new Set<BytePath>();
  readonly #told: TreeProgress = { entries: 0, bytes: 0 };
  /** The entries that no step counts: the root, and what was kept or taken over. */
  #otherCount = 1;
  #declined: BytePath | undefined;
  #timer: NodeJS.Timeout | undefined;
  #timerFailure: { error: unknown } | undefined;

  constructor(from: Tree, to: Tree, settings: CopySettings, scope: Scope) {
    this.from = from;
    this.to = to;
    this.options = (settings.overwrite ? Option.Overwrite : 0) | (settings.keepTimes ? Option.KeepTimes : 0);
    this.scope = scope;
    this.#settings = settings;
    this.#folders = new Steps(this, 1);
    this.#files = new Steps(this, JOBS_AT_ONCE);
  }

  *run(madeRoot: boolean): Task<void> {
    const { filter, onProgress } = this.#settings;
    const traversal = new Traversal(this.from, 0, filter ? 0 : Infinity, this.scope);
    const finishing = new Steps(this, JOBS_AT_ONCE);
    const all = [this.#folders, this.#files, finishing];
    if (onProgress) this.#timer = clock.setTimeout(() => this.#tick(), PROGRESS_MS).unref();
    if (madeRoot) this.#made.add('');
    try {
      for (let listings = yield* traversal.next(); listings; listings = yield* traversal.next())
        yield* this.#copy(listings, traversal);
      yield* this.#files.finish();
      yield* finishing.finishDeepestFirst(Action.FinishFolder, this.#made);
      this.onAdvance();
    } catch (error) {
      throw (this.#timerFailure ?? all.find(({ failure }) => failure)?.failure ?? { error }).error;
    } finally {
      clock.clearTimeout(this.#timer);
      this.scope.cancel('The copy has ended');
      for (const steps of all) yield* steps.ended();
      yield* traversal.close();
    }
    if (this.#declined === undefined) return;
    const why =
      'this backend cannot make FIFOs, sockets or devices. All other kinds of entry have been copied';
    throw unsupported('copy', String(pathBelow(this.from.root, this.#declined)), why);
  }

  *#copy(listings: Listing[], traversal: Traversal): Task<void> {
    const { filter, takeOver } = this.#settings;
    const files: BytePath[] = [];
    const others: [Listing, number][] = [];
    for (const listing of listings) {
      if (listing.state < 0) throw listingError(this.from.root, listing);
      for (let index = 0; index < listing.names.length; index++) {
        if (filter) {
          this.scope.throwIfCancelled();
          const answer = filter(listing, index);
          if (!(typeof answer === 'boolean' ? answer : yield* unlessCancelled(answer, this.scope))) continue;
        }
        const type = listing.typeAt(index);
        const path = listing.pathAt(index);
        if (type === EntryType.File) files.push(path);
        else if (type !== EntryType.Folder) others.push([listing, index]);
        else {
          this.#folders.add(Action.MakeFolder, path);
          this.#made.add(`${path}/`);
          if (filter) traversal.enter(`${path}/`);
        }
      }
    }
    yield* this.#folders.finish();
    for (const path of files) this.#files.add(Action.CopyFile, path);
    for (const [listing, index] of others) {
      this.scope.throwIfCancelled();
      const work = takeOver?.(listing, index);
      if (work === undefined) {
        const action = listing.typeAt(index) === EntryType.Link ? Action.CopyLink : Action.CopySpecial;
        this.#files.add(action, listing.pathAt(index));
      } else {
        yield* work;
        this.#otherCount++;
      }
    }
    yield* this.#files.run(BACKLOG);
  }

  onNotDone(step: StepOutcome): void {
    const { action, path, result } = step;
    if (action === Action.MakeFolder) this.#made.delete(`${path}/`);
    if (result === Done.Kept) this.#otherCount++;
    else if (result === Outcome.Declined) this.#declined ??= path;
    else if (result !== Done.Changed && !sourceHasGone(step)) throw stepError(this, step);
  }

  onAdvance(): void {
    const { onProgress } = this.#settings;
    if (onProgress === undefined || this.scope.cancelled) return;
    const entries = this.#folders.doneCount + this.#files.doneCount + this.#otherCount;
    const bytes = Math.max(this.#files.copiedBytes, this.#told.bytes);
    if (entries === this.#told.entries && bytes === this.#told.bytes) return;
    onProgress({ ...Object.assign(this.#told, { entries, bytes }) });
  }

  #tick(): void {
    this.#timer?.refresh();
    try {
      this.onAdvance();
    } catch (error) {
      this.#timerFailure = { error };
      this.scope.cancel(error);
    }
  }
}

function* openAndCopy(from: Path, to: Path, settings: CopySettings, scope: Scope): Task<void> {
  const source = yield* openTree(from, true, scope);
  try {
    scope.throwIfCancelled();
    const madeRoot = yield* makeRoot(from, to);
    const target = yield* openTree(to, true, scope);
    try {
      yield* new Copier(source, target, settings, scope).run(madeRoot);
    } finally {
      yield* target.close();
    }
  } finally {
    yield* source.close();
  }
}

/**
 * Copies what is in the folder `from` into `to`, which is made if it is missing. Either may be a link to a folder;
 * no link below them is followed. A copy into itself is refused with ERR_INVALID_ARG_VALUE. An entry that vanishes
 * is skipped. A failure, a cancel or the exit of the process ends it, and leaves only whole files.
 */
export function* copyFolder(from: Path, to: Path, settings: CopySettings, cancel: Cancel): Task<void> {
  const scope = new Scope(cancel && [cancel]);
  const ended = new Future<void>();
  const holder: Unwritten = {
    flushForExit(): Future<void> | undefined {
      if (!isExiting()) return undefined;
      scope.cancel('The process is exiting');
      return ended;
    },
  };
  holdExit(holder);
  try {
    yield* openAndCopy(from, to, settings, scope);
  } finally {
    releaseExit(holder);
    ended.resolve();
  }
}
