import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../scripts/lib/run.mjs';
import {
  BLOCK_BYTES,
  type DataFile,
  type DataFolder,
  LOG_CYCLE_LINES,
  logLines,
  MIB,
  pattern,
  scanFile,
} from '../common/data.js';
import { copyListed, type Listing, listingOf, listTree, type Tree } from '../common/tree.js';
import { atExit } from './processes.js';
import { compile } from './tools.js';

const QUICK_DIVISOR = 64;
const QUICK_TREE_FILES = 100;
/** A few compilers' executables would otherwise be most of a `node_modules`, and most of the time. */
const TREE_FILE_BYTES = MIB;

export interface FixtureOptions {
  keep: boolean;
  quick: boolean;
  /** The folder whose files the tree is a copy of. */
  tree: string;
}

export function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}

/** Syncs the file too, so that writing it back disturbs no measurement. */
function writeChunks(path: string, count: number, chunkAt: (index: number) => Uint8Array): void {
  const fd = fs.openSync(path, 'w');
  try {
    for (let index = 0; index < count; index++) fs.writeFileSync(fd, chunkAt(index));
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** Lists a folder that the user named, or says what is wrong with it. */
export function listUsersTree(...args: Parameters<typeof listTree>): ReturnType<typeof listTree> {
  try {
    const listing = listTree(...args);
    if (listing.files.length === 0) throw new Error('it holds no file');
    return listing;
  } catch (error) {
    throw new SetupError(`Cannot use the folder ${args[0]}: ${(error as Error).message}`);
  }
}

/** The files that workloads use, each made when first asked for and in the page cache when handed out. */
export class Fixtures {
  /** What contenders work on. A container sees it through an overlay. */
  readonly dir: string;
  /** For this run's programs, lists and overlay layers: beside `dir`, and never covered. */
  readonly aside: string;
  /** Removes now what would be removed at exit. */
  readonly dispose: () => void;
  #options: FixtureOptions;
  #listing: Listing | undefined;

  constructor(parent: string, options: FixtureOptions) {
    this.#options = options;
    fs.mkdirSync(parent, { recursive: true });
    const own = fs.mkdtempSync(join(fs.realpathSync(parent), 'ringio-bench-'));
    const temporary = [own];
    this.aside = join(own, 'aside');
    this.dir = options.keep ? join(own, '..', 'ringio-bench') : join(own, 'files');
    for (const folder of [this.aside, this.dir]) fs.mkdirSync(folder, { recursive: true });
    // The tree's source may change between runs, so its copy is never kept.
    temporary.push(...[1, 4].map((share) => this.#treePath(share)));
    this.dispose = atExit(() => temporary.map(remove));
  }

  /** The amount itself, or a small part of it in a quick run. */
  scaled(amount: number): number {
    return Math.ceil(amount / (this.#options.quick ? QUICK_DIVISOR : 1));
  }

  /** Workloads that empty the cache name a file of their own, since it comes back in folios of other sizes. */
  file(fullBytes: number, name = 'data'): DataFile {
    const sizeBytes = Math.ceil(this.scaled(fullBytes) / BLOCK_BYTES) * BLOCK_BYTES;
    const path = this.#cachedFile(`${name}-${sizeBytes}`, Math.ceil(sizeBytes / MIB), (index) =>
      pattern(Math.min(MIB, sizeBytes - index * MIB), index * MIB),
    );
    return { path, sizeBytes };
  }

  folder(fullCount: number, sizeBytes: number): DataFolder {
    const count = this.scaled(fullCount);
    const path = this.#once(join(this.dir, `files-${count}-${sizeBytes}`), (draft) => {
      fs.mkdirSync(draft);
      for (let key = 0; key < count; key++) {
        fs.writeFileSync(join(draft, String(key)), pattern(sizeBytes, key * sizeBytes));
      }
    });
    for (let key = 0; key < count; key++) scanFile(join(path, String(key)), () => {});
    return { path, count, sizeBytes };
  }

  /** A number of lines that is whole cycles of the log. */
  lineCount(fullCount: number): number {
    return Math.ceil(this.scaled(fullCount) / LOG_CYCLE_LINES) * LOG_CYCLE_LINES;
  }

  log(fullCount: number): { path: string; count: number } {
    const count = this.lineCount(fullCount);
    const cycle = Buffer.from(logLines('\n').join(''));
    return { path: this.#cachedFile(`log-${count}`, count / LOG_CYCLE_LINES, () => cycle), count };
  }

  /** What the whole tree holds. */
  listing(): Listing {
    const { tree, quick } = this.#options;
    this.#listing ??= listUsersTree(
      tree,
      TREE_FILE_BYTES,
      quick ? QUICK_TREE_FILES : Number.POSITIVE_INFINITY,
    );
    return this.#listing;
  }

  /** A copy of the tree on the disk under test: all of its files, or the first quarter. */
  tree(share: 1 | 4 = 1): Tree {
    const { files } = this.listing();
    const listing = join(this.aside, `tree-${share}.json`);
    const root = this.#once(this.#treePath(share), (draft) => {
      const part = listingOf(files.slice(0, Math.ceil(files.length / share)));
      fs.writeFileSync(listing, JSON.stringify(part));
      copyListed(part, this.#options.tree, draft);
    });
    return { root, listing };
  }

  /** The program that drops a file or a tree from the page cache. Ask for it after the files. */
  evictor(): Promise<string> {
    // Pages that wait to be written cannot be dropped.
    if (!this.#options.quick) spawnSync('sync', ['--file-system', this.dir]);
    return compile('bench/programs/evict.c', this.aside);
  }

  #treePath(share: number): string {
    return join(this.dir, `tree-${share}-${process.pid}`);
  }

  #cachedFile(name: string, count: number, chunkAt: (index: number) => Uint8Array): string {
    const path = this.#once(join(this.dir, name), (draft) => writeChunks(draft, count, chunkAt));
    scanFile(path, () => {});
    return path;
  }

  /** Makes a fixture under another name first, so that an interrupted run keeps no half of one. */
  #once(path: string, make: (draft: string) => void): string {
    if (!fs.existsSync(path)) {
      remove(`${path}.draft`);
      make(`${path}.draft`);
      fs.renameSync(`${path}.draft`, path);
    }
    return path;
  }
}
