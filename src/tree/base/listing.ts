import type { Stats } from 'node:fs';
import { type BytePath, textOf } from '../../engine/contract/byte-path.js';
import { statsAt } from '../../engine/contract/node-stats.js';
import { StatField } from '../../engine/contract/protocol.js';
import {
  EntryType,
  FolderState,
  ScanEntry,
  ScanFolder,
  ScanHeader,
} from '../../engine/contract/tree-protocol.js';

export const STATUS_WORDS = StatField.Count * 2;
const NO_WORDS = new Int32Array(0);

/**
 * The entries of one folder, or of one page of a large one. An entry is known by its index in `names`.
 * The fields are only declared, since initializers cost a call more for each folder.
 */
export class Listing {
  /** Below the root. */
  declare readonly folder: BytePath;
  /** A `FolderState`, or a negative error number. The entries from before a failure are listed. */
  declare state: number;
  declare readonly names: BytePath[];
  /** Has each entry's `ScanEntry` bits from `firstFlags` on and, with `Option.WithStat`, its status from `firstStatus` on. */
  declare words: Int32Array;
  declare firstFlags: number;
  declare firstStatus: number;
  /** With `Option.Remove`. Bytes are counted only with `Option.WithStat`. */
  declare removedCount: number;
  declare removedBytes: number;
  /** With `Option.FollowLinks`: equal for two listings of the same folder. */
  declare identity: string;

  constructor(folder: BytePath, state: number = FolderState.Read) {
    this.folder = folder;
    this.state = state;
    this.names = [];
    this.words = NO_WORDS;
    this.firstFlags = 0;
    this.firstStatus = 0;
    this.removedCount = 0;
    this.removedBytes = 0;
    this.identity = '';
  }

  typeAt(index: number): EntryType {
    return ((this.words[this.firstFlags + index] as number) >> ScanEntry.TypeShift) & 255;
  }

  /** The name, decoded as UTF-8. */
  textAt(index: number): string {
    const name = this.names[index] as BytePath;
    return (this.words[this.firstFlags + index] as number) & ScanEntry.NotAscii ? textOf(name) : name;
  }

  /** Below the root, with no slash at its end. */
  pathAt(index: number): BytePath {
    return this.folder + this.names[index];
  }

  /** It is a folder or, with `Option.FollowLinks`, a link to one. */
  leadsToFolder(index: number): boolean {
    const flags = this.words[this.firstFlags + index] as number;
    return this.typeAt(index) === EntryType.Folder || (flags & ScanEntry.LeadsToFolder) !== 0;
  }

  /** Needs `Option.WithStat`. */
  statsAt(index: number): Stats {
    return statsAt(this.words, this.firstStatus + index * STATUS_WORDS);
  }
}

/** The contents of a `Code.Scan`, folder by folder. The text is decoded once, and every name is a slice of it. */
export function decodeScan(contents: Buffer, withStatus: boolean, withIdentity: boolean): Listing[] {
  const aligned = contents.byteOffset % 4 === 0 ? contents : new Uint8Array(contents);
  const words = new Int32Array(aligned.buffer, aligned.byteOffset, aligned.length >> 2);
  const entryCount = words[ScanHeader.EntryCount] as number;
  const foldersEnd = ScanHeader.Count + (words[ScanHeader.FolderCount] as number) * ScanFolder.Count;
  let status = foldersEnd;
  let flags = status + (withStatus ? entryCount * STATUS_WORDS : 0);
  const text = contents.toString('latin1', (flags + entryCount) * 4);
  const listings: Listing[] = [];
  for (let record: number = ScanHeader.Count, at = 0; record < foldersEnd; record += ScanFolder.Count) {
    const pathEnd = at + (words[record + ScanFolder.PathBytes] as number);
    const listing = new Listing(text.slice(at, pathEnd), words[record + ScanFolder.State]);
    const count = words[record + ScanFolder.EntryCount] as number;
    listing.words = words;
    listing.firstFlags = flags;
    listing.firstStatus = status;
    listing.removedCount = words[record + ScanFolder.RemovedCount] as number;
    if (listing.removedCount > 0) {
      const low = (words[record + ScanFolder.RemovedBytes] as number) >>> 0;
      listing.removedBytes = low + (words[record + ScanFolder.RemovedBytes + 1] as number) * 2 ** 32;
    }
    if (withIdentity)
      listing.identity = words
        .subarray(record + ScanFolder.Identity, record + ScanFolder.RemovedBytes)
        .join();
    at = sliceNames(text, pathEnd, listing, count);
    flags += count;
    status += count * STATUS_WORDS;
    listings.push(listing);
  }
  return listings;
}

/** Gives where the last name ends. */
function sliceNames(
  text: string,
  start: number,
  { names, words, firstFlags }: Listing,
  count: number,
): number {
  let at = start;
  for (let index = 0; index < count; index++) {
    const end = at + ((words[firstFlags + index] as number) & ScanEntry.NameBytesMask);
    names[index] = text.slice(at, end);
    at = end;
  }
  return at;
}
