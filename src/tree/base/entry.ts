import type { Stats } from 'node:fs';
import { type BytePath, bytesOf, textOf, toBytePath } from '../../engine/contract/byte-path.js';
import { EntryType, ScanEntry } from '../../engine/contract/tree-protocol.js';
import type { Path } from '../../errors/arguments.js';
import type { Listing } from './listing.js';
import { depthOf, endsWithSeparator, isWindows } from './paths.js';

/** What a walk found: the members of Node's `Dirent`, and where it lies. */
export interface TreeEntry<Name extends string | Buffer = string> {
  name: Name;
  /** The folder that it is in. */
  parentPath: Name;
  /** Its own path, which starts with the root. */
  path: Name;
  /** 1 for the root's own entries. */
  depth: number;
  /** Its `lstat`, if that was asked for. */
  stats?: Stats | undefined;
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
  isFIFO(): boolean;
  isSocket(): boolean;
  isCharacterDevice(): boolean;
  isBlockDevice(): boolean;
}

/** An entry of a walk with `stats: true`. */
export interface TreeEntryWithStats<Name extends string | Buffer = string> extends TreeEntry<Name> {
  stats: Stats;
}

/** The fields are only declared, so that making one of a million is five stores and no more. */
class Entry implements TreeEntry<Path> {
  declare name: Path;
  declare parentPath: Path;
  declare path: Path;
  declare depth: number;
  declare stats?: Stats | undefined;
  readonly #type: EntryType;

  constructor(name: Path, parentPath: Path, path: Path, depth: number, type: EntryType) {
    this.name = name;
    this.parentPath = parentPath;
    this.path = path;
    this.depth = depth;
    this.#type = type;
  }

  isFile(): boolean {
    return this.#type === EntryType.File;
  }

  isDirectory(): boolean {
    return this.#type === EntryType.Folder;
  }

  isSymbolicLink(): boolean {
    return this.#type === EntryType.Link;
  }

  isFIFO(): boolean {
    return this.#type === EntryType.Fifo;
  }

  isSocket(): boolean {
    return this.#type === EntryType.Socket;
  }

  isCharacterDevice(): boolean {
    return this.#type === EntryType.CharacterDevice;
  }

  isBlockDevice(): boolean {
    return this.#type === EntryType.BlockDevice;
  }
}

/** What `path.join` would put before a name, except that a '..' stays: after a link it is not the folder before. */
function prefixOf(root: BytePath): BytePath {
  const { join, sep } = process.getBuiltinModule('node:path');
  if (!/(^|[\\/])\.\.([\\/]|$)/.test(root)) return join(root, '_').slice(0, -1);
  return endsWithSeparator(root) ? root : root + sep;
}

/** @internal Makes the entries of the listings below one root. */
export class EntryMaker {
  readonly #root: BytePath;
  readonly #rootPrefix: BytePath;
  readonly #asBytes: boolean;
  readonly #withStats: boolean;

  constructor(root: Path, asBytes: boolean, withStats: boolean) {
    this.#root = toBytePath(root);
    this.#rootPrefix = prefixOf(this.#root);
    this.#asBytes = asBytes;
    this.#withStats = withStats;
  }

  /** Appends an entry for each name of `listing`. */
  addTo(entries: TreeEntry<Path>[], listing: Listing): void {
    const { folder, names, words, firstFlags } = listing;
    const first = entries.length;
    const depth = depthOf(folder) + 1;
    const prefix = this.#rootPrefix + (isWindows ? folder.replaceAll('/', '\\') : folder);
    if (this.#asBytes) {
      const parent = bytesOf(folder === '' ? this.#root : prefix.slice(0, -1));
      names.forEach((name, index) => {
        entries.push(new Entry(bytesOf(name), parent, bytesOf(prefix + name), depth, listing.typeAt(index)));
      });
    } else {
      const start = textOf(prefix);
      const parent = folder === '' ? textOf(this.#root) : start.slice(0, -1);
      // A hot path, which reads the listing's flags itself instead of calling `typeAt` and `textAt`.
      for (let index = 0; index < names.length; index++) {
        const flags = words[firstFlags + index] as number;
        const name = flags & ScanEntry.NotAscii ? textOf(names[index] as BytePath) : (names[index] as string);
        entries[first + index] = new Entry(
          name,
          parent,
          start + name,
          depth,
          (flags >> ScanEntry.TypeShift) & 255,
        );
      }
    }
    if (!this.#withStats) return;
    for (let index = 0; index < names.length; index++)
      (entries[first + index] as Entry).stats = listing.statsAt(index);
  }
}
