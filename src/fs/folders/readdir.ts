import { submitOnPath } from '../../engine/calls/paths.js';
import { bytesOf, textOf } from '../../engine/contract/byte-path.js';
import type { Operation } from '../../engine/contract/operation.js';
import { Code, Option } from '../../engine/contract/protocol.js';
import type { Scan } from '../../engine/contract/request.js';
import { ScanEntry } from '../../engine/contract/tree-protocol.js';
import { errorOf } from '../../engine/scheduler/submit.js';
import { checkPath, type Path } from '../../errors/arguments.js';
import { bareSystemError } from '../../errors/system.js';
import { type Future, spawn } from '../../task/future.js';
import { decodeScan, type Listing } from '../../tree/base/listing.js';
import { isRecord, type NameEncoding, plainNameEncoding } from '../arguments.js';
import { Dirent, NODE_MAJOR, NODE_WALKS_IN_CPP, node } from '../node.js';
import { listTree } from './list-tree.js';

function encode(name: string, encoding: NameEncoding): Path {
  if (encoding === undefined) return textOf(name);
  return encoding === 'buffer' ? bytesOf(name) : bytesOf(name).toString(encoding);
}

/** A hot path, which reads the listing's flags itself, and reuses its array of names for the entries. */
function entriesOf(
  { names, words, firstFlags }: Listing,
  encoding: NameEncoding,
  parent: Path | undefined,
): unknown[] {
  const entries: unknown[] = names;
  for (let index = 0; index < names.length; index++) {
    const flags = words[firstFlags + index] as number;
    const bytes = names[index] as string;
    const name = encoding !== undefined || flags & ScanEntry.NotAscii ? encode(bytes, encoding) : bytes;
    entries[index] =
      parent === undefined ? name : new Dirent(name, (flags >> ScanEntry.TypeShift) & 255, parent);
  }
  return entries;
}

/** Node's order changed somewhere after 24 and by 26.15. The versions between keep their own function. */
function readdirRecursive(path: string, withFileTypes: boolean): Future<unknown> | undefined {
  if (NODE_MAJOR > 24 && !NODE_WALKS_IN_CPP) return undefined;
  const byNode = (): Promise<unknown> =>
    node.readdir(path, { recursive: true, withFileTypes: withFileTypes as true });
  return spawn(listTree(path, { withFileTypes, byLevel: NODE_WALKS_IN_CPP }, byNode));
}

/** The callback form passes its own `listAll`, since Node lists a tree in another order there. */
export function readdir(
  given: unknown,
  options: unknown,
  listAll = readdirRecursive,
): Future<unknown> | undefined {
  if (process.platform !== 'linux') return undefined;
  const path = checkPath(given);
  const encoding = plainNameEncoding(options);
  const withFileTypes = isRecord(options) && Boolean(options.withFileTypes);
  if (isRecord(options) && options.recursive)
    return typeof path === 'string' && encoding === undefined ? listAll(path, withFileTypes) : undefined;
  // A `Dirent` holds the very object that was given as the path.
  const parent = withFileTypes ? (ArrayBuffer.isView(given) ? (given as Buffer) : path) : undefined;
  const finish = (operation: Operation<unknown, Scan>, result: number): void => {
    if (result < 0) return void operation.reject(errorOf(operation, result));
    const listing = decodeScan(operation.contents as Buffer, false, false)[0] as Listing;
    if (listing.state < 0) operation.reject(bareSystemError(listing.state, 'scandir', String(path)));
    else operation.resolve(entriesOf(listing, encoding, parent));
  };
  const request = { code: Code.Scan, path, folders: '\0', maxDepth: 0, maxEntries: 1 } as const;
  return submitOnPath<unknown, Scan>(request, Option.Sorted, finish, undefined);
}
