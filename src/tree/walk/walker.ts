import { type Cancel, Scope } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option } from '../../engine/contract/protocol.js';
import { FolderState } from '../../engine/contract/tree-protocol.js';
import type { Path } from '../../errors/arguments.js';
import { codeOf, type SystemError, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { answerOf } from '../base/answers.js';
import { EntryMaker, type TreeEntry } from '../base/entry.js';
import type { Listing } from '../base/listing.js';
import { errnoOrThrow, listingError, type Tree } from '../base/tree.js';
import { openTree } from '../jobs/scan.js';
import { Traversal } from '../jobs/traversal.js';

export interface WalkSettings {
  readonly root: Path;
  readonly withStats: boolean;
  readonly asBytes: boolean;
  readonly followLinks: boolean;
  readonly maxDepth: number;
  readonly enter: ((entry: TreeEntry<Path>) => unknown) | undefined;
  readonly onError: ((error: SystemError) => void) | undefined;
  readonly cancel: Cancel;
}

/** A folder, and those that the walk came through to it. */
interface Trail {
  readonly identity: string;
  readonly above: Trail | undefined;
}

/** The core of a walk. Nothing is opened before the first `next`, and its calls are made one at a time. */
export class Walker {
  /** Cancelling it ends a `next` that is under way. */
  readonly scope: Scope;

  readonly #settings: WalkSettings;
  readonly #maker: EntryMaker;
  /** Whether each folder needs a decision here, so that scans cannot go on by themselves. */
  readonly #steers: boolean;
  /** When links are followed: the way to each folder that is still to be read. */
  readonly #trails = new Map<BytePath, Trail>();
  #tree: Tree | undefined;
  #traversal: Traversal | undefined;

  constructor(settings: WalkSettings) {
    this.scope = new Scope(settings.cancel && [settings.cancel]);
    this.#settings = settings;
    this.#maker = new EntryMaker(settings.root, settings.asBytes, settings.withStats);
    this.#steers = settings.enter !== undefined || settings.followLinks;
  }

  /** At least one entry, or `undefined` at the end. */
  *next(): Task<TreeEntry<Path>[] | undefined> {
    const traversal = this.#traversal ?? (yield* this.#open());
    if (traversal === undefined) return undefined;
    const { root, onError, followLinks } = this.#settings;
    for (let listings = yield* traversal.next(); listings; listings = yield* traversal.next()) {
      const entries: TreeEntry<Path>[] = [];
      for (const listing of listings) {
        const trail = followLinks ? this.#trailOf(listing) : undefined;
        if (trail === null) continue;
        if (listing.state < 0) {
          if (onError === undefined) throw listingError(root, listing);
          onError(listingError(root, listing));
        }
        this.#maker.addTo(entries, listing);
        if (this.#steers) yield* this.#steer(traversal, listing, entries, trail);
      }
      if (entries.length > 0) return entries;
    }
    return undefined;
  }

  /** It never fails. */
  *close(): Task<void> {
    const [traversal, tree] = [this.#traversal, this.#tree];
    this.#tree = undefined;
    if (traversal) yield* traversal.close();
    if (tree) yield* tree.close();
  }

  *#open(): Task<Traversal | undefined> {
    const { root, withStats, followLinks, maxDepth, onError } = this.#settings;
    try {
      this.#tree = yield* openTree(root, true, this.scope);
    } catch (cause) {
      const error = systemError(errnoOrThrow(cause), 'scandir', String(root));
      if (onError === undefined || codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') throw error;
      onError(error);
      return undefined;
    }
    if (maxDepth === 0) return undefined;
    const options = (withStats ? Option.WithStat : 0) | (followLinks ? Option.FollowLinks : 0);
    this.#traversal = new Traversal(this.#tree, options, this.#steers ? 0 : maxDepth, this.scope);
    return this.#traversal;
  }

  /** `null` for a folder that the walk is already inside. */
  #trailOf({ folder, identity, state }: Listing): Trail | null {
    const above = this.#trails.get(folder);
    if (state !== FolderState.More) this.#trails.delete(folder);
    for (let trail = above; trail; trail = trail.above) {
      if (trail.identity === identity) return null;
    }
    return { identity, above };
  }

  /** The entries of `listing` are the last of `entries`. */
  *#steer(
    traversal: Traversal,
    listing: Listing,
    entries: TreeEntry<Path>[],
    trail: Trail | undefined,
  ): Task<void> {
    const { enter, maxDepth } = this.#settings;
    const first = entries.length - listing.names.length;
    for (let index = 0; index < listing.names.length; index++) {
      const entry = entries[first + index] as TreeEntry<Path>;
      if (!listing.leadsToFolder(index) || entry.depth >= maxDepth) continue;
      const answer = enter === undefined || answerOf(enter(entry));
      if (!(typeof answer === 'boolean' ? answer : yield* unlessCancelled(answer, this.scope))) continue;
      const folder = `${listing.pathAt(index)}/`;
      if (trail) this.#trails.set(folder, trail);
      traversal.enter(folder);
    }
  }
}
