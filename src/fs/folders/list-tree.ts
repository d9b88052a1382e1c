// `readdir` with `recursive`. It has no consumer to wait for and leaves every failure to Node, so it drives the scans
// itself: a program often makes just one such call, and loading and warming `Traversal` would cost as much as the tree.

import { startStat, submitOnPath } from '../../engine/calls/paths.js';
import { type BytePath, textOf } from '../../engine/contract/byte-path.js';
import type { Operation } from '../../engine/contract/operation.js';
import { Code, Option } from '../../engine/contract/protocol.js';
import type { Scan } from '../../engine/contract/request.js';
import { fileTypeOf } from '../../engine/contract/stats.js';
import { EntryType, FolderState, ScanEntry } from '../../engine/contract/tree-protocol.js';
import { Future, type Task } from '../../task/future.js';
import { decodeScan, type Listing } from '../../tree/base/listing.js';
import { packed } from '../../tree/base/paths.js';
import { MAX_FOLDER_BYTES, prefixOf, survivesAsText } from '../../tree/base/text-paths.js';
import { Dirent } from '../node.js';

const fs = process.getBuiltinModule('node:fs');

/** Links that lead to links beyond this are likely to loop, and how that ends is Node's to say. */
const MAX_NESTED_LINKS = 8;
const SCANS_AT_ONCE = 3;
const FOLDERS_IN_A_SCAN = 128;
const ENTRIES_IN_A_SCAN = 2048;
/** The first scan comes back early, to share out the folders that it has found. */
const ENTRIES_IN_THE_FIRST_SCAN = 128;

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
  /** A link's is below the root. A folder's is below where its `Lister` starts, and is set if a scan left it unread. */
  path: BytePath;
  entries: unknown[] | undefined;
  /** In the order of their names. */
  readonly below: Folder[];
}

interface Settings extends ListOptions {
  readonly root: string;
  readonly prefix: string;
}

/** Lists what is at `start`, a folder's path below the root. Gives `false` for a tree that is left to Node. */
class Lister extends Future<boolean> {
  readonly links: Folder[] = [];

  readonly #settings: Settings;
  readonly #start: BytePath;
  readonly #maxFolderBytes: number;
  readonly #unread: Folder[];
  #running = 0;
  #isPlain = true;

  constructor(settings: Settings, top: Folder, start: BytePath) {
    super();
    this.#settings = settings;
    this.#start = start;
    this.#maxFolderBytes = MAX_FOLDER_BYTES - Buffer.byteLength(settings.root);
    top.path = '';
    this.#unread = [top];
    this.#startScans(ENTRIES_IN_THE_FIRST_SCAN);
  }

  #startScans(maxEntries: number): void {
    const { root, prefix } = this.#settings;
    const path = this.#start === '' ? root : prefix + textOf(this.#start);
    while (this.#isPlain && this.#running < SCANS_AT_ONCE && this.#unread.length > 0) {
      const share = Math.ceil(this.#unread.length / (SCANS_AT_ONCE - this.#running));
      const stack = this.#unread.splice(-Math.min(share, FOLDERS_IN_A_SCAN));
      const folders = packed(stack.map((folder) => folder.path).reverse());
      const finish = (operation: Operation<void, Scan>, result: number): void => {
        this.#running--;
        this.#isPlain &&= result >= 0 && this.#take(operation.contents as Buffer, stack);
        this.#startScans(ENTRIES_IN_A_SCAN);
      };
      this.#running++;
      const request = { code: Code.Scan, path, folders, maxDepth: MAX_FOLDER_BYTES, maxEntries } as const;
      submitOnPath<void, Scan>(request, Option.Sorted, finish, undefined);
    }
    if (this.#running === 0) this.resolve(this.#isPlain);
  }

  /** A scan reads next the folder that it found last. `stack` mirrors that, so no folder is looked up by its path. */
  #take(contents: Buffer, stack: Folder[]): boolean {
    for (const listing of decodeScan(contents, false, false)) {
      const folder = stack.pop() as Folder;
      if (listing.state === FolderState.Unread) {
        folder.path = listing.folder;
        this.#unread.push(folder);
      } else if (listing.state < 0 || !this.#fill(folder, listing, stack)) return false;
    }
    return true;
  }

  /** A hot path, which reads the listing's flags itself, and reuses its array of names for the entries. */
  #fill(folder: Folder, listing: Listing, stack: Folder[]): boolean {
    const { root, prefix, withFileTypes, byLevel } = this.#settings;
    const { names, words, firstFlags } = listing;
    const path = this.#start + listing.folder;
    const text = textOf(path);
    if (path.length > this.#maxFolderBytes || (text !== path && !survivesAsText(path))) return false;
    const parent = path === '' ? root : prefix + text.slice(0, -1);
    const entries: unknown[] = names;
    for (let index = 0; index < names.length; index++) {
      const flags = words[firstFlags + index] as number;
      const type: EntryType = (flags >> ScanEntry.TypeShift) & 255;
      const bytes = names[index] as BytePath;
      const name = flags & ScanEntry.NotAscii ? textOf(bytes) : bytes;
      entries[index] = withFileTypes ? new Dirent(name, type, parent) : text + name;
      if (type === EntryType.Folder) stack.push(addBelow(folder, ''));
      else if (type === EntryType.Link && (byLevel || !withFileTypes))
        this.links.push(addBelow(folder, path + bytes));
    }
    folder.entries = entries;
    return true;
  }
}

function addBelow(parent: Folder, path: BytePath): Folder {
  const folder: Folder = { path, entries: undefined, below: [] };
  parent.below.push(folder);
  return folder;
}

/** Lists one tree, and then each tree that a link in it leads to. */
function* listWithLinks(settings: Settings, top: Folder, start: BytePath, nesting: number): Task<boolean> {
  const lister = new Lister(settings, top, start);
  if (!(yield* lister)) return false;
  const looks = lister.links.map((link) => {
    return { link, status: startStat(settings.prefix + textOf(link.path), true, undefined) };
  });
  for (const { link, status } of looks) {
    if (!survivesAsText(link.path)) return false;
    try {
      if (fileTypeOf(yield* status) !== fs.constants.S_IFDIR) continue;
    } catch {
      // It leads nowhere.
      continue;
    }
    if (nesting === MAX_NESTED_LINKS || !(yield* listWithLinks(settings, link, `${link.path}/`, nesting + 1)))
      return false;
  }
  return true;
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

/** Of several failures, Node reports the first in its own order. So a tree with any is listed `byNode`. */
export function* listTree(root: string, options: ListOptions, byNode: () => Promise<unknown>): Task<unknown> {
  const prefix = prefixOf(root);
  const top: Folder = { path: '', entries: undefined, below: [] };
  if (prefix !== undefined && (yield* listWithLinks({ ...options, root, prefix }, top, '', 0)))
    return inOrder(top, options.byLevel);
  return byNode();
}
