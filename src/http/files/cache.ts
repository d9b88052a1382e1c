// The `cache` option: what lookups have found, kept in memory for a while.

import { Limit } from '../../engine/contract/protocol.js';
import { Fifo, type Linked } from '../../task/fifo.js';
import type { CacheLimits } from '../base/options.js';
import type { Found } from './lookup.js';

/** What an entry takes beside its key and contents: its objects, status and headers. */
const ENTRY_BYTES = 1024;

interface Entry extends Linked<Entry> {
  readonly key: string;
  readonly found: Found;
  /** Its age counts from here. This is before its lookup began, so a change during the lookup also shows in time. */
  readonly sinceMs: number;
  readonly costBytes: number;
  /** It has been asked for since it was stored, or was last passed over. */
  used: boolean;
}

/** A string that was cut from a URL would hold on to all of it, with a query of any length. */
function ownString(text: string): string {
  return Buffer.from(text, 'utf16le').toString('utf16le');
}

/** A copy in memory of its own, since the original's may be reused, or be part of a larger block. */
function copyOf({ name, encoding, file }: Found, contents: Buffer): Found {
  const memory = Buffer.allocUnsafeSlow(file.status.length + contents.length);
  const status = memory.subarray(0, file.status.length);
  const own = memory.subarray(status.length);
  status.set(file.status);
  own.set(contents);
  return {
    name: ownString(name),
    encoding,
    file: { ...file, status, contents: own },
    description: undefined,
  };
}

/**
 * An entry is never renewed, only replaced by another lookup, so all of the root's rules apply each time. To make
 * room, the oldest entry goes, unless it has been used: then it gets a second chance, as in the CLOCK algorithm.
 * That way a hit only sets a flag.
 */
export class Cache {
  /** A larger file is not kept. */
  readonly maxFileBytes: number;
  readonly #limits: CacheLimits;
  readonly #entries = new Map<string, Entry>();
  readonly #queue = new Fifo<Entry>();
  #totalBytes = 0;

  constructor(limits: CacheLimits) {
    this.#limits = limits;
    this.maxFileBytes = Math.min(Limit.WholeFileBytes, Math.floor(limits.maxBytes / 4));
  }

  get(key: string, nowMs: number): Found | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    if (nowMs - entry.sinceMs >= this.#limits.maxStaleMs) {
      this.#remove(entry);
      return undefined;
    }
    entry.used = true;
    return entry.found;
  }

  set(key: string, found: Found, sinceMs: number): void {
    const { contents } = found.file;
    if (contents === undefined || contents.length > this.maxFileBytes) return;
    // The key and the name are both kept, at up to two bytes a character.
    const costBytes = ENTRY_BYTES + 4 * key.length + contents.length;
    const other = this.#entries.get(key);
    // A slow lookup must not bring back what a later one has replaced.
    if (costBytes > this.#limits.maxBytes || (other !== undefined && other.sinceMs >= sinceMs)) return;
    if (other !== undefined) this.#remove(other);
    while (this.#totalBytes + costBytes > this.#limits.maxBytes) this.#evict();
    const entry: Entry = {
      key: ownString(key),
      found: copyOf(found, contents),
      sinceMs,
      costBytes,
      used: false,
      previous: undefined,
      next: undefined,
    };
    this.#entries.set(entry.key, entry);
    this.#queue.push(entry);
    this.#totalBytes += costBytes;
  }

  #evict(): void {
    const oldest = this.#queue.first as Entry;
    if (oldest.used) {
      oldest.used = false;
      this.#queue.remove(oldest);
      this.#queue.push(oldest);
    } else this.#remove(oldest);
  }

  #remove(entry: Entry): void {
    this.#entries.delete(entry.key);
    this.#queue.remove(entry);
    this.#totalBytes -= entry.costBytes;
  }
}
