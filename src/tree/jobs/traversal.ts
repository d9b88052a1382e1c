import { type Cancel, Scope } from '../../cancel/scope.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option } from '../../engine/contract/protocol.js';
import { EntryType, FolderState } from '../../engine/contract/tree-protocol.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { nextTurn } from '../../task/outside.js';
import { Listing } from '../base/listing.js';
import { depthOf } from '../base/paths.js';
import {
  errnoOrThrow,
  isErrno,
  isGone,
  isOutOfDescriptors,
  listingError,
  type Pages,
  type Tree,
  withDescriptors,
} from '../base/tree.js';

/** Scans under way, and as many results that wait for the consumer. */
const SCANS_AT_ONCE = 3;
const FOLDERS_IN_A_SCAN = 128;
const ENTRIES_IN_A_SCAN = 512;
/** A scan that has no other beside it comes back early, to share out the folders that it has found. */
const ENTRIES_IN_A_LONE_SCAN = 128;
const OPEN_LARGE_FOLDERS = 2;
/** With more folders waiting, large ones are not read on, as they might add ever more. */
const WAITING_FOLDERS = 2048;

/**
 * Reads the folders of a tree with a few scans at a time, and only a little ahead of its consumer.
 *
 * It goes by itself into every folder above `maxDepth`, but not through links. With a `maxDepth` of 0 it reads only
 * the root and what it is told to `enter`. A folder's listing comes after the one that names it, and a large folder
 * has several. A folder that has gone is left out; one that cannot be read has a listing with a negative state.
 */
export class Traversal {
  readonly #tree: Tree;
  readonly #options: number;
  readonly #maxDepth: number;
  readonly #scope: Scope;
  /** A stack, so that the tree is read depth first and few folders wait. */
  readonly #unread: BytePath[] = [''];
  readonly #large: BytePath[] = [];
  /** The open large folders that no job is reading. */
  readonly #paused: Pages[] = [];
  readonly #ready: Listing[][] = [];
  #openCount = 0;
  #running = 0;
  #failure: { error: unknown } | undefined;
  #jobEnded: Future<void> | undefined;

  /** `options` are the `Option` bits of `Code.Scan`. The tree stays the caller's. */
  constructor(tree: Tree, options: number, maxDepth: number, cancel: Cancel) {
    this.#tree = tree;
    this.#options = options;
    this.#maxDepth = Math.min(maxDepth, 2 ** 31 - 1);
    this.#scope = new Scope(cancel && [cancel]);
  }

  /** Adds a folder, whose path ends with a slash. Call it before the `next` that might otherwise be the last. */
  enter(folder: BytePath): void {
    this.#unread.push(folder);
  }

  /** Some more listings, or `undefined` when there are none left. One call at a time. */
  *next(): Task<Listing[] | undefined> {
    for (;;) {
      if (this.#failure) throw this.#failure.error;
      this.#scope.throwIfCancelled();
      const listings = this.#ready.shift();
      this.#startJobs();
      if (listings !== undefined) {
        // The wait lets the new jobs reach their workers first, and limits each turn of the event loop to one result.
        yield* nextTurn();
        this.#scope.throwIfCancelled();
        return listings;
      }
      if (this.#running > 0) yield* this.#nextJobEnd();
      else if (this.#ready.length === 0 && !this.#failure && !this.#scope.cancelled) return undefined;
    }
  }

  /** Ends the work, and waits until nothing uses the tree. It must be called in every case, and never fails. */
  *close(): Task<void> {
    this.#scope.cancel('The traversal has been closed');
    while (this.#running > 0) yield* this.#nextJobEnd();
    for (const pages of this.#paused.splice(0)) yield* pages.close();
  }

  #nextJobEnd(): Future<void> {
    this.#jobEnded ??= new Future();
    return this.#jobEnded;
  }

  #startJobs(): void {
    while (
      this.#running < SCANS_AT_ONCE &&
      this.#ready.length < SCANS_AT_ONCE &&
      !this.#failure &&
      !this.#scope.cancelled
    ) {
      const job = this.#nextJob();
      if (job === undefined) return;
      this.#running++;
      spawn(job).subscribe(this.#onJobEnd, (error) => {
        this.#failure ??= { error };
        this.#onJobEnd();
      });
    }
  }

  readonly #onJobEnd = (): void => {
    this.#running--;
    this.#startJobs();
    const jobEnded = this.#jobEnded;
    this.#jobEnded = undefined;
    jobEnded?.resolve();
  };

  #nextJob(): Task<void> | undefined {
    const waiting = this.#unread.length;
    if (waiting < WAITING_FOLDERS) {
      if (this.#paused.length > 0) return this.#readPage(this.#paused.pop() as Pages);
      if (this.#large.length > 0 && this.#openCount < OPEN_LARGE_FOLDERS)
        return this.#openLarge(this.#large.pop() as BytePath);
    }
    if (waiting === 0) return undefined;
    const share = Math.min(Math.ceil(waiting / (SCANS_AT_ONCE - this.#running)), FOLDERS_IN_A_SCAN);
    const isAlone = this.#running === 0 && share === waiting;
    return this.#scan(this.#unread.splice(-share), isAlone ? ENTRIES_IN_A_LONE_SCAN : ENTRIES_IN_A_SCAN);
  }

  *#scan(folders: BytePath[], maxEntries: number): Task<void> {
    let listings: Listing[];
    try {
      listings = yield* withDescriptors(() => this.#tryScan(folders, maxEntries), this.#scope);
    } catch (error) {
      listings = folders.map((folder) => new Listing(folder, errnoOrThrow(error)));
      this.#ready.push(listings);
      return;
    }
    const read: Listing[] = [];
    for (const listing of listings) {
      const { state, folder } = listing;
      if (state === FolderState.Read) read.push(listing);
      else if (state === FolderState.Large) this.#large.push(folder);
      else if (state === FolderState.Unread || lackedDescriptor(listing)) this.#unread.push(folder);
      else if (!this.#hasGone(listing)) read.push(listing);
    }
    if (read.length > 0) this.#ready.push(read);
  }

  *#tryScan(folders: BytePath[], maxEntries: number): Task<Listing[]> {
    const limits = { options: this.#options, maxDepth: this.#maxDepth, maxEntries };
    const listings = yield* this.#tree.scan(folders, limits, this.#scope);
    if (listings.every((listing) => listing.state === FolderState.Unread || lackedDescriptor(listing)))
      throw listingError(this.#tree.root, listings[0] as Listing);
    return listings;
  }

  #hasGone({ state, folder, names }: Listing): boolean {
    if (folder === '' || names.length > 0) return false;
    return this.#options & Option.FollowLinks ? isErrno(state, 'ENOENT', 'ENOTDIR') : isGone(state);
  }

  *#openLarge(folder: BytePath): Task<void> {
    const scope = this.#scope;
    let pages: Pages;
    this.#openCount++;
    try {
      pages = yield* withDescriptors(() => this.#tree.openPages(folder, this.#options, scope), scope);
    } catch (error) {
      this.#openCount--;
      const listing = new Listing(folder, errnoOrThrow(error));
      if (!this.#hasGone(listing)) this.#ready.push([listing]);
      return;
    }
    yield* this.#readPage(pages);
  }

  *#readPage(pages: Pages): Task<void> {
    let goesOn = false;
    try {
      const listing = yield* pages.read(this.#scope);
      goesOn = listing.state === FolderState.More;
      this.#ready.push([listing]);
      if (depthOf(listing.folder) + 1 >= this.#maxDepth) return;
      for (let index = 0; index < listing.names.length; index++) {
        if (listing.typeAt(index) === EntryType.Folder) this.enter(`${listing.pathAt(index)}/`);
      }
    } finally {
      if (goesOn) this.#paused.push(pages);
      else {
        yield* pages.close();
        this.#openCount--;
      }
    }
  }
}

function lackedDescriptor({ state, names }: Listing): boolean {
  return names.length === 0 && isOutOfDescriptors(state);
}
