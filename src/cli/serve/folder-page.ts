// One page of a folder's entries, in order. The folder is read in batches, and only that page is held.

import { constants } from 'node:fs';
import type { Cancel } from '../../cancel/scope.js';
import { type CancelToken, cancelOf } from '../../cancel/token.js';
import { StatField } from '../../engine/contract/protocol.js';
import { fileTypeOf, type StatRecord, statField } from '../../engine/contract/stats.js';
import { statusOf } from '../../http/base/http-error.js';
import type { Source } from '../../http/files/root.js';
import { promiseOf, type Task } from '../../task/future.js';
import { type TreeEntry, walkBatches } from '../../tree/index.js';
import { type Dotfiles, isAllowed } from './names.js';

export interface Position {
  name: string;
  isFolder: boolean;
}

export interface Row extends Position {
  sizeBytes: number;
  modifiedSeconds: number;
}

export interface FolderPage {
  rows: Row[];
  hasMore: boolean;
}

export interface PageRequest {
  source: Source;
  dotfiles: Dotfiles;
  /** From the root, with a slash at each end. */
  folder: string;
  /** The last entry of the page before. */
  after: Position | undefined;
  signal: CancelToken;
}

const PAGE_ROWS = 1000;
/** How many entries are opened side by side. Each takes a descriptor. */
const PROBES_AT_ONCE = 16;

let collator: Intl.Collator | undefined;

/** Folders first, and `9` before `10`. The locale is fixed, so that all servers of a site agree on its pages. */
function compare(first: Position, second: Position): number {
  if (first.isFolder !== second.isFolder) return first.isFolder ? -1 : 1;
  if (first.name === second.name) return 0;
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(first.name, second.name) || (first.name < second.name ? -1 : 1);
}

/** Opens `name` as a request for it would. Gives the file's `stat`, or the HTTP status of the refusal. */
function* probe(source: Source, name: string, cancel: Cancel): Task<StatRecord | number> {
  try {
    const file = yield* source.fetch(name, -1, cancel);
    if (file?.descriptor !== undefined) yield* file.descriptor.close().ended();
    return file?.status ?? 404;
  } catch (error) {
    if (statusOf(error) >= 500) throw error;
    return statusOf(error);
  }
}

/** Gives `undefined` for what the server would refuse. A link has the kind, size and time of what it leads to. */
function* rowOf(name: string, { source, dotfiles, folder, signal }: PageRequest): Task<Row | undefined> {
  const path = folder + name;
  if (!isAllowed(path, dotfiles)) return undefined;
  const cancel = cancelOf({ signal });
  const status = yield* probe(source, path, cancel);
  if (typeof status === 'number') return undefined;
  const isFolder = fileTypeOf(status) === constants.S_IFDIR;
  // A request for the folder looks for its index first, and ends there if that is forbidden.
  if (isFolder && (yield* probe(source, `${path}/index.html`, cancel)) === 403) return undefined;
  const sizeBytes = statField(status, StatField.Size);
  return { name, isFolder, sizeBytes, modifiedSeconds: statField(status, StatField.Mtime) };
}

/** Gathers the first rows after a position, and one more, which shows that there is another page. */
class Selection {
  readonly #after: Position | undefined;
  readonly rows: Row[] = [];

  constructor(after: Position | undefined) {
    this.#after = after;
  }

  /** Once the page is full, few entries of a large folder get past this, and so few are opened. */
  mayTake(entry: TreeEntry): boolean {
    const { name } = entry;
    if (entry.isSymbolicLink())
      return this.#fits({ name, isFolder: true }) || this.#fits({ name, isFolder: false });
    return (entry.isFile() || entry.isDirectory()) && this.#fits({ name, isFolder: entry.isDirectory() });
  }

  add(row: Row): void {
    if (!this.#fits(row)) return;
    const { rows } = this;
    let [low, high] = [0, rows.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compare(rows[middle] as Row, row);
      // A name that is not UTF-8 may read as another entry's.
      if (order === 0) return;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    rows.splice(low, 0, row);
    if (rows.length > PAGE_ROWS + 1) rows.pop();
  }

  #fits(position: Position): boolean {
    const last = this.rows[PAGE_ROWS];
    if (last !== undefined && compare(position, last) >= 0) return false;
    return this.#after === undefined || compare(position, this.#after) > 0;
  }
}

/** Gives `undefined` if the server would not show that there is such a folder. */
export async function readPage(request: PageRequest): Promise<FolderPage | undefined> {
  const { source, folder, after, signal } = request;
  const status = await promiseOf(probe(source, folder.slice(0, -1), cancelOf({ signal })));
  if (typeof status === 'number' || fileTypeOf(status) !== constants.S_IFDIR) return undefined;
  const selection = new Selection(after);
  // The walk would follow a link that is swapped in now, but each name that it gives has to pass `source` too.
  for await (const entries of walkBatches(source.pathOf(folder), { maxDepth: 1, signal })) {
    const remaining = entries.values();
    const takeRemaining = async (): Promise<void> => {
      for (const entry of remaining) {
        const row = selection.mayTake(entry) && (await promiseOf(rowOf(entry.name, request)));
        if (row) selection.add(row);
      }
    };
    await Promise.all(Array.from({ length: PROBES_AT_ONCE }, takeRemaining));
  }
  return { rows: selection.rows.slice(0, PAGE_ROWS), hasMore: selection.rows.length > PAGE_ROWS };
}
