import { FolderState } from '../../engine/contract/tree-protocol.js';
import type { Task } from '../../task/future.js';
import type { Listing } from '../../tree/base/listing.js';
import { scanPath } from '../../tree/jobs/scan.js';
import type { ByNode } from './by-node.js';

/** How Node's `Dir` hears from its handle. Its blocking calls give none, and take what is returned. */
interface Request {
  oncomplete(error: null, result?: unknown): void;
}

const Dir = process.getBuiltinModule('node:fs').Dir as new (
  handle: Handle,
  path: string,
  options: object,
) => object;

/** Stands in for the open folder inside Node's own `Dir`, and gives it entries that have been read already. */
class Handle {
  readonly #listing: Listing;
  #next = 0;

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  /** Gives up to `count` names, each followed by its type, or `null` at the end. */
  read(_encoding: unknown, count: number, request?: Request): unknown {
    const listing = this.#listing;
    const end = Math.min(this.#next + count, listing.names.length);
    const fields: unknown[] = [];
    for (; this.#next < end; this.#next++)
      fields.push(listing.textAt(this.#next), listing.typeAt(this.#next));
    const result = fields.length > 0 ? fields : null;
    if (request === undefined) return result;
    return process.nextTick(() => request.oncomplete(null, result));
  }

  close(request?: Request): void {
    if (request !== undefined) process.nextTick(() => request.oncomplete(null));
  }
}

/** One operation reads a small folder whole. A large one is Node's, whose `readSync` may ask for any part of it. */
export function* openFolder(path: string, options: object, byNode: ByNode): Task<unknown> {
  try {
    const listing = yield* scanPath(path);
    if (listing?.state === FolderState.Read) return new Dir(new Handle(listing), path, options);
  } catch {
    // Node says whether it is the open that fails, or a read.
  }
  return byNode();
}
