// What Node's `cp` does with an unusual entry depends on its version, and what it leaves behind on its order. So both
// trees are looked over before anything is changed, and the engine takes only a copy that holds no such entry.

import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option, StatField } from '../../engine/contract/protocol.js';
import { EntryType, ScanEntry } from '../../engine/contract/tree-protocol.js';
import type { Task } from '../../task/future.js';
import { type Listing, STATUS_WORDS } from '../../tree/base/listing.js';
import { MAX_FOLDER_BYTES, survivesAsText } from '../../tree/base/text-paths.js';
import { openTree } from '../../tree/jobs/scan.js';
import { Traversal } from '../../tree/jobs/traversal.js';

const SET_USER_ID = 0o4000;
export const SET_GROUP_ID = 0o2000;

/** The low half of a field, which is all of a mode or an owner. */
function fieldAt({ words, firstStatus }: Listing, index: number, field: StatField): number {
  return (words[firstStatus + index * STATUS_WORDS + field * 2] as number) >>> 0;
}

type Check = (listing: Listing, traversal: Traversal) => boolean;

function* everyListing(root: string, maxDepth: number, check: Check): Task<boolean> {
  const tree = yield* openTree(root, true, undefined);
  const traversal = new Traversal(tree, Option.WithStat, maxDepth, undefined);
  try {
    for (let listings = yield* traversal.next(); listings; listings = yield* traversal.next()) {
      if (!listings.every((listing) => listing.state >= 0 && check(listing, traversal))) return false;
    }
    return true;
  } finally {
    yield* traversal.close();
    yield* tree.close();
  }
}

export class Survey {
  /** The source's folders that the target has already. */
  readonly sharedFolders = new Set<BytePath>();

  readonly #from: string;
  readonly #to: string;
  readonly #copiesOwner: boolean;
  readonly #uid = process.geteuid?.();
  readonly #gid = process.getegid?.();

  constructor(from: string, to: string, copiesOwner: boolean) {
    this.#from = from;
    this.#to = to;
    this.#copiesOwner = copiesOwner;
  }

  /** Whether a copy to a new folder is plain. `seen` is told of each listing of the source. */
  isPlain(seen?: (listing: Listing) => void): Task<boolean> {
    const room = MAX_FOLDER_BYTES - Math.max(Buffer.byteLength(this.#from), Buffer.byteLength(this.#to));
    return everyListing(this.#from, Infinity, (listing) => {
      seen?.(listing);
      return listing.folder.length <= room && this.#hasPlainEntries(listing);
    });
  }

  /** The same for a folder that is there: a folder may meet only a folder, and a file only another file. */
  *isPlainMerge(sourceInode: number): Task<boolean> {
    const sources = new Map<BytePath, { type: EntryType; inode: number }>();
    const note = (listing: Listing): void => {
      for (let index = 0; index < listing.names.length; index++)
        sources.set(listing.pathAt(index), {
          type: listing.typeAt(index),
          inode: fieldAt(listing, index, StatField.Ino),
        });
    };
    const fits: Check = (listing, traversal) => {
      this.sharedFolders.add(listing.folder);
      return listing.names.every((_, index) => {
        const source = sources.get(listing.pathAt(index));
        if (source === undefined) return true;
        const type = listing.typeAt(index);
        const inode = fieldAt(listing, index, StatField.Ino);
        if (type !== source.type || inode === source.inode || inode === sourceInode) return false;
        if (type !== EntryType.Folder) return type === EntryType.File;
        traversal.enter(`${listing.pathAt(index)}/`);
        return !(this.#copiesOwner && fieldAt(listing, index, StatField.Mode) & SET_GROUP_ID);
      });
    };
    return (yield* this.isPlain(note)) && (yield* everyListing(this.#to, 0, fits));
  }

  /**
   * Whether each entry is a folder, a link, or a file that can be read and whose copy needs no set-ID bit and no other
   * owner. A hot path, which reads the flags and the status itself.
   */
  #hasPlainEntries({ names, words, firstFlags, firstStatus }: Listing): boolean {
    const isRoot = this.#uid === 0;
    for (let index = 0, status = firstStatus; index < names.length; index++, status += STATUS_WORDS) {
      const flags = words[firstFlags + index] as number;
      const type: EntryType = (flags >> ScanEntry.TypeShift) & 255;
      if (flags & ScanEntry.NotAscii && !survivesAsText(names[index] as BytePath)) return false;
      if (type === EntryType.Folder || type === EntryType.Link) continue;
      const mode = words[status + StatField.Mode * 2] as number;
      if (type !== EntryType.File || mode & (SET_USER_ID | SET_GROUP_ID)) return false;
      const isOwn = (words[status + StatField.Uid * 2] as number) >>> 0 === this.#uid;
      if (!isRoot && (mode & (isOwn ? 0o400 : 0o004)) === 0) return false;
      // Only root can give a file away, but anyone can give their own to another of their groups.
      const changesHands = isOwn ? (words[status + StatField.Gid * 2] as number) >>> 0 !== this.#gid : isRoot;
      if (changesHands && this.#copiesOwner) return false;
    }
    return true;
  }
}
