// `readdir` with `recursive`.

import { startStat } from '../../engine/paths.js';
import { EntryType, Option, ScanEntry } from '../../engine/protocol.js';
import { fileTypeOf } from '../../engine/stats.js';
import type { Task } from '../../task/future.js';
import { type BytePath, textOf } from '../../tree/byte-path.js';
import type { Listing } from '../../tree/listing.js';
import { openTree } from '../../tree/scan.js';
import { Traversal } from '../../tree/traversal.js';
import type { ByNode } from '../trees.js';
import { MAX_FOLDER_BYTES, prefixOf, survivesAsText } from './node-paths.js';

const fs = process.getBuiltinModule('node:fs');
const Dirent = fs.Dirent as new (name: string, type: number, parentPath: string) => object;

/** Links that lead to links beyond this are likely to loop, and how that ends is Node's to say. */
const MAX_NESTED_LINKS = 8;

export interface ListOptions {
  readonly withFileTypes: boolean;
  /**
   * Node 26 lists level by level, and always goes through links to folders. Earlier versions take the folder that
   * they found last, and go through links only without `withFileTypes`.
   */
  readonly byLevel: boolean;
}

/** A folder, or a link that may lead to one. */
interface Folder {
  entries: unknown[] | undefined;
  /** In the order of their names. */
  readonly below: Folder[];
}

/** Lists one tree, and then each tree that a link in it leads to. Its tasks give `false` for a tree that is Node's. */
class Lister {
  readonly #root: string;
  readonly #prefix: string;
  readonly #withFileTypes: boolean;
  readonly #followsLinks: boolean;
  readonly #maxFolderBytes: number;

  constructor(root: string, prefix: string, { withFileTypes, byLevel }: ListOptions) {
    this.#root = root;
    this.#prefix = prefix;
    this.#withFileTypes = withFileTypes;
    this.#followsLinks = byLevel || !withFileTypes;
    this.#maxFolderBytes = MAX_FOLDER_BYTES - Buffer.byteLength(root);
  }

  /** Fills `top` with what is at `start`, a folder's path below the root. */
  *list(top: Folder, start: BytePath, nesting: number): Task<boolean> {
    const unlisted = new Map([[start, top]]);
    const links = new Map<BytePath, Folder>();
    const tree = yield* openTree(start === '' ? this.#root : this.#prefix + textOf(start), true, undefined);
    const traversal = new Traversal(tree, Option.Sorted, Infinity, undefined);
    try {
      for (let listings = yield* traversal.next(); listings; listings = yield* traversal.next()) {
        for (const listing of listings) if (!this.#add(listing, start, unlisted, links)) return false;
      }
    } finally {
      yield* traversal.close();
      yield* tree.close();
    }
    const looks = [...links].map(([path, folder]) => {
      return { path, folder, status: startStat(this.#prefix + textOf(path), true, undefined) };
    });
    for (const { path, folder, status } of looks) {
      if (!survivesAsText(path)) return false;
      try {
        if (fileTypeOf(yield* status) !== fs.constants.S_IFDIR) continue;
      } catch {
        // It leads nowhere.
        continue;
      }
      if (nesting === MAX_NESTED_LINKS || !(yield* this.list(folder, `${path}/`, nesting + 1))) return false;
    }
    return true;
  }

  /** A hot path, which reads the marks itself, and puts each entry in the place of its name. */
  #add(
    listing: Listing,
    start: BytePath,
    unlisted: Map<BytePath, Folder>,
    links: Map<BytePath, Folder>,
  ): boolean {
    const { names, words, firstMark } = listing;
    const path = start + listing.folder;
    const text = textOf(path);
    if (listing.state < 0 || path.length > this.#maxFolderBytes || (text !== path && !survivesAsText(path)))
      return false;
    const folder = unlisted.get(path) as Folder;
    const parent = !this.#withFileTypes
      ? undefined
      : path === ''
        ? this.#root
        : this.#prefix + text.slice(0, -1);
    const entries: unknown[] = names;
    for (let index = 0; index < names.length; index++) {
      const marks = words[firstMark + index] as number;
      const type: EntryType = (marks >> ScanEntry.TypeShift) & 255;
      const bytes = names[index] as BytePath;
      const name = marks & ScanEntry.NotAscii ? textOf(bytes) : bytes;
      entries[index] = parent === undefined ? text + name : new Dirent(name, type, parent);
      if (type === EntryType.Folder) unlisted.set(`${path}${bytes}/`, addBelow(folder));
      else if (type === EntryType.Link && this.#followsLinks) links.set(path + bytes, addBelow(folder));
    }
    folder.entries = entries;
    return true;
  }
}

function addBelow(parent: Folder): Folder {
  const folder: Folder = { entries: undefined, below: [] };
  parent.below.push(folder);
  return folder;
}

/** `concat` copies whole arrays at once, and takes only so many arguments. */
function joined(parts: unknown[][]): unknown[] {
  const step = 4096;
  if (parts.length <= step) return ([] as unknown[]).concat(...parts);
  const groups: unknown[][] = [];
  for (let at = 0; at < parts.length; at += step) groups.push(joined(parts.slice(at, at + step)));
  return joined(groups);
}

function inOrder(top: Folder, byLevel: boolean): unknown[] {
  const parts: unknown[][] = [];
  const waiting = [top];
  for (let next = 0; next < waiting.length; ) {
    const { entries, below } = (byLevel ? waiting[next++] : waiting.pop()) as Folder;
    if (entries !== undefined) parts.push(entries);
    for (let index = 0; index < below.length; index++) waiting.push(below[index] as Folder);
  }
  return joined(parts);
}

export function* listTree(root: string, options: ListOptions, byNode: ByNode): Task<unknown> {
  const prefix = prefixOf(root);
  const top: Folder = { entries: undefined, below: [] };
  try {
    if (prefix !== undefined && (yield* new Lister(root, prefix, options).list(top, '', 0)))
      return inOrder(top, options.byLevel);
  } catch {
    // Of several failures, Node reports the first in its own order.
  }
  return byNode();
}
