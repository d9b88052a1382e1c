// Fills listings from what `node:fs` reads.

import type { BigIntStats, Dir, Dirent } from 'node:fs';
import type { Cancel } from '../../cancel/scope.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import { Option } from '../../engine/contract/protocol.js';
import { EntryType, FolderState, ScanEntry } from '../../engine/contract/tree-protocol.js';
import { fillStatRecord } from '../../engine/libuv/describe.js';
import { abortError } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { waitOutside } from '../../task/outside.js';
import { Listing, STATUS_WORDS } from '../base/listing.js';
import { isWindows, toPath } from '../base/paths.js';
import { errnoOrThrow, type Pages } from '../base/tree.js';
import { BIGINT, callFs, type Place } from './node-calls.js';

const ENTRIES_IN_A_PAGE = 256;
/** Calls that one listing has on libuv's pool at a time. */
const CALLS_AT_ONCE = 16;

interface Found {
  readonly name: BytePath;
  type: EntryType;
  status: BigIntStats | undefined;
  flags: number;
  /** It has gone, or has been removed. */
  dropped: boolean;
}

function typeOf(entry: Dirent | BigIntStats): EntryType {
  if (entry.isFile()) return EntryType.File;
  if (entry.isDirectory()) return EntryType.Folder;
  if (entry.isSymbolicLink()) return EntryType.Link;
  if (entry.isFIFO()) return EntryType.Fifo;
  if (entry.isSocket()) return EntryType.Socket;
  if (entry.isCharacterDevice()) return EntryType.CharacterDevice;
  return entry.isBlockDevice() ? EntryType.BlockDevice : EntryType.Unknown;
}

function foundOf(entry: Buffer | Dirent): Found {
  const isName = Buffer.isBuffer(entry);
  const name = (isName ? entry : (entry.name as unknown as Buffer)).toString('latin1');
  const type = isName ? EntryType.Unknown : typeOf(entry);
  // `NotAscii` only has the name decoded, which does no harm to one that is ASCII.
  return { name, type, status: undefined, flags: ScanEntry.NotAscii, dropped: false };
}

/** All of a folder. */
export function* readEntries(prefix: BytePath, options: number): Task<Found[]> {
  const path = Buffer.from(prefix, 'latin1');
  const read = (withFileTypes: boolean): Future<(Buffer | Dirent)[]> =>
    callFs('readdir', isWindows ? toPath(prefix) : path, { encoding: 'buffer', withFileTypes });
  let entries: (Buffer | Dirent)[];
  try {
    entries = yield* read(!(options & Option.WithStat));
  } catch (error) {
    // Where the file system gives no types, Node looks them up, and fails the whole folder for one that has gone.
    if ((error as { syscall?: string }).syscall !== 'lstat') throw error;
    entries = yield* read(false);
  }
  return entries.map(foundOf);
}

function needsCalls({ type }: Found, options: number): boolean {
  if (type === EntryType.Unknown || options & Option.WithStat) return true;
  if (options & Option.Remove) return type !== EntryType.Folder;
  return type === EntryType.Link && (options & Option.FollowLinks) !== 0;
}

/** What `Code.Scan` does for one entry. */
function* examine(entry: Found, prefix: BytePath, listing: Listing, options: number): Task<void> {
  const path = toPath(prefix + entry.name);
  if (entry.type === EntryType.Unknown || options & Option.WithStat) {
    try {
      entry.status = yield* callFs('lstat', path, BIGINT);
      entry.type = typeOf(entry.status);
    } catch (error) {
      entry.dropped = true;
      if (codeOf(error) === 'ENOENT') return;
      throw error;
    }
  }
  try {
    if (entry.type !== EntryType.Folder && options & Option.Remove) {
      yield* callFs('unlink', path);
      entry.dropped = true;
      listing.removedCount++;
      if (entry.status?.isFile()) listing.removedBytes += Number(entry.status.size);
    } else if (entry.type === EntryType.Link && options & Option.FollowLinks) {
      if ((yield* callFs('stat', path, BIGINT)).isDirectory()) entry.flags |= ScanEntry.LeadsToFolder;
    }
  } catch (error) {
    // It stays listed: as a link that leads nowhere, or for the caller to unlink by itself.
    errnoOrThrow(error);
  }
}

/** Puts `found` into `listing`, after the calls that `options` ask for. A failure leaves it empty. */
export function* listEntries(
  listing: Listing,
  prefix: BytePath,
  found: Found[],
  options: number,
  cancel: Cancel,
): Task<void> {
  const toExamine = found.filter((entry) => needsCalls(entry, options));
  for (let at = 0; at < toExamine.length; at += CALLS_AT_ONCE) {
    cancel?.throwIfCancelled();
    const calls = toExamine
      .slice(at, at + CALLS_AT_ONCE)
      .map((entry) => spawn(examine(entry, prefix, listing, options)));
    for (const call of calls) yield* call.ended();
    for (const call of calls) yield* call;
  }
  const kept = found.filter(({ dropped }) => !dropped);
  const words = new Int32Array(kept.length * (options & Option.WithStat ? 1 + STATUS_WORDS : 1));
  listing.words = words;
  listing.firstStatus = kept.length;
  kept.forEach(({ name, type, flags, status }, index) => {
    listing.names.push(name);
    words[index] = (type << ScanEntry.TypeShift) | flags;
    if (status === undefined || !(options & Option.WithStat)) return;
    fillStatRecord(Buffer.from(words.buffer, (kept.length + index * STATUS_WORDS) * 4), status);
  });
}

export class NodePages implements Pages {
  readonly #dir: Dir;
  readonly #place: Place;
  readonly #folder: BytePath;
  readonly #identity: string;
  readonly #options: number;

  constructor(dir: Dir, place: Place, folder: BytePath, identity: string, options: number) {
    this.#dir = dir;
    this.#place = place;
    this.#folder = folder;
    this.#identity = identity;
    this.#options = options;
  }

  *read(cancel: Cancel): Task<Listing> {
    cancel?.throwIfCancelled();
    const listing = new Listing(this.#folder);
    listing.identity = this.#identity;
    try {
      const found = yield* this.#take();
      if (found.length === ENTRIES_IN_A_PAGE) listing.state = FolderState.More;
      yield* listEntries(listing, this.#place.prefix, found, this.#options, cancel);
    } catch (error) {
      listing.state = errnoOrThrow(error);
    }
    return listing;
  }

  #take(): Future<Found[]> {
    const found: Found[] = [];
    return waitOutside<Found[]>(
      (page) => {
        const add = (error: Error | null, entry: Dirent | null): void => {
          if (error) page.reject(error);
          else if (entry === null || found.push(foundOf(entry)) === ENTRIES_IN_A_PAGE) page.resolve(found);
          else this.#dir.read(add);
        };
        this.#dir.read(add);
      },
      (page) => page.reject(abortError('The process is exiting')),
    );
  }

  close(): Future<void> {
    const closed = new Future<void>();
    const end = (): void => closed.resolve();
    waitOutside<void>(
      (done) => this.#dir.close(() => done.resolve()),
      (done) => done.resolve(),
    )
      .ended()
      .subscribe(() => this.#place.release().subscribe(end, end), end);
    return closed;
  }
}
