// A tree over `node:fs`, for the backends that have no operations on trees.

import type { BigIntStats } from 'node:fs';
import type { Cancel } from '../../cancel/scope.js';
import { O_PATH } from '../../engine/calls/folder.js';
import { type BytePath, toBytePath } from '../../engine/contract/byte-path.js';
import { identityOf } from '../../engine/contract/identity.js';
import { Option } from '../../engine/contract/protocol.js';
import { EntryType, FolderState } from '../../engine/contract/tree-protocol.js';
import type { Path } from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { Future, type Task } from '../../task/future.js';
import { Listing } from '../base/listing.js';
import { absolute, depthOf, isWindows, toPath } from '../base/paths.js';
import { errnoOrThrow, type Pages, type ScanLimits, type Tree } from '../base/tree.js';
import { BIGINT, callFs, type Place } from './node-calls.js';
import { listEntries, NodePages, readEntries } from './node-listing.js';

const fs = process.getBuiltinModule('node:fs');
const { O_DIRECTORY, O_NOFOLLOW } = fs.constants;
/** The most of a path that is resolved in one call. With a name or a temporary one after it, it still fits in PATH_MAX. */
const MAX_RESOLVED_BYTES = 3500;
/** A folder whose own size is more than this is read in pages. */
const SMALL_FOLDER_BYTES = 65536;

let procIsUsable: boolean | undefined;

/** Linux lets a path start at an open folder, through /proc. The permission model would not know such a path. */
function canUseProc(): boolean {
  procIsUsable ??=
    process.platform === 'linux' && !('permission' in process) && fs.existsSync('/proc/self/fd');
  return procIsUsable;
}

function plainPlace(prefix: BytePath): Place {
  return { prefix, release: () => Future.resolve(undefined) };
}

/** Holds the folder open, so that its names are reached in it whatever is renamed meanwhile. */
function* openFolder(path: BytePath, followLink: boolean): Task<Place> {
  const fd = yield* callFs('open', toPath(path), O_PATH | O_DIRECTORY | (followLink ? 0 : O_NOFOLLOW));
  return { prefix: `/proc/self/fd/${fd}/`, release: () => callFs('close', fd).ended() };
}

/** Without /proc, a look just before the use is all that can be done. */
function* checkFolder(path: BytePath, followLink: boolean): Task<Place> {
  const status = yield* callFs(followLink ? 'stat' : 'lstat', toPath(path), BIGINT);
  if (!status.isDirectory()) throw systemError(errnoOf('ENOTDIR'), 'open', String(toPath(path)));
  return plainPlace(`${path}/`);
}

export class NodeTree implements Tree {
  readonly root: Path;
  readonly #top: Place;

  private constructor(root: Path, top: Place) {
    this.root = root;
    this.#top = top;
  }

  static *open(root: Path, followLink: boolean, cancel: Cancel): Task<Tree> {
    cancel?.throwIfCancelled();
    try {
      const top = yield* canUseProc()
        ? openFolder(toBytePath(root), followLink)
        : checkFolder(absolute(root), followLink);
      return new NodeTree(root, top);
    } catch (error) {
      throw systemError(errnoOrThrow(error), 'open', String(root));
    }
  }

  /** Without `followLinks` it goes name by name, and a link on the way is ENOTDIR or ELOOP. */
  *reach(folder: BytePath, followLinks: boolean): Task<Place> {
    let place = plainPlace(this.#top.prefix);
    if (followLinks && (folder.length <= MAX_RESOLVED_BYTES || !canUseProc()))
      return plainPlace(place.prefix + folder);
    for (let at = 0; at < folder.length; ) {
      const end = followLinks ? folder.lastIndexOf('/', at + MAX_RESOLVED_BYTES) : folder.indexOf('/', at);
      const from = place;
      try {
        place = yield* (canUseProc() ? openFolder : checkFolder)(
          from.prefix + folder.slice(at, end),
          followLinks,
        );
      } finally {
        yield* from.release();
      }
      at = end + 1;
    }
    return place;
  }

  /** One folder at a time; those in it are handed back unread. */
  *scan(folders: readonly BytePath[], { options, maxDepth }: ScanLimits, cancel: Cancel): Task<Listing[]> {
    const listings = folders.map((folder) => new Listing(folder, FolderState.Unread));
    const listing = listings[0] as Listing;
    try {
      yield* this.#read(listing, options, cancel);
    } catch (error) {
      listing.state = errnoOrThrow(error);
    }
    if (depthOf(listing.folder) + 1 >= maxDepth) return listings;
    for (let index = 0; index < listing.names.length; index++) {
      if (listing.typeAt(index) === EntryType.Folder)
        listings.push(new Listing(`${listing.pathAt(index)}/`, FolderState.Unread));
    }
    return listings;
  }

  *#read(listing: Listing, options: number, cancel: Cancel): Task<void> {
    const place = yield* this.reach(listing.folder, !(options & Option.Remove));
    try {
      const status = yield* this.#statusOf(listing.folder, place, options);
      listing.identity = identityOf(status);
      // Windows gives a folder no size.
      if (isWindows || status.size > SMALL_FOLDER_BYTES) {
        listing.state = FolderState.Large;
        return;
      }
      listing.state = FolderState.Read;
      yield* listEntries(listing, place.prefix, yield* readEntries(place.prefix, options), options, cancel);
    } finally {
      yield* place.release();
    }
  }

  /** It refuses a folder that has become a link since it was listed. */
  *#statusOf(folder: BytePath, { prefix }: Place, options: number): Task<BigIntStats> {
    const isPlain = folder !== '' && prefix === this.#top.prefix + folder;
    if (!isPlain || options & Option.FollowLinks) return yield* callFs('stat', toPath(prefix), BIGINT);
    const status = yield* callFs('lstat', toPath(prefix.slice(0, -1)), BIGINT);
    if (!status.isDirectory()) throw systemError(errnoOf('ENOTDIR'), 'scandir');
    return status;
  }

  *openPages(folder: BytePath, options: number, cancel: Cancel): Task<Pages> {
    cancel?.throwIfCancelled();
    const place = yield* this.reach(folder, !(options & Option.Remove));
    try {
      const identity = identityOf(yield* this.#statusOf(folder, place, options));
      const dir = yield* callFs('opendir', toPath(place.prefix), { encoding: 'buffer', bufferSize: 256 });
      return new NodePages(dir, place, folder, identity, options);
    } catch (error) {
      yield* place.release();
      throw error;
    }
  }

  close(): Future<void> {
    return this.#top.release();
  }
}
