import { submitOnPath } from '../../engine/calls/paths.js';
import type { Operation } from '../../engine/contract/operation.js';
import { Code, Option, ScanEntry } from '../../engine/contract/protocol.js';
import type { Scan } from '../../engine/contract/request.js';
import { errorOf } from '../../engine/scheduler/submit.js';
import { checkPath, type Path } from '../../errors/arguments.js';
import { bareSystemError } from '../../errors/system.js';
import type { Future } from '../../task/future.js';
import { bytesOf, textOf } from '../../tree/base/byte-path.js';
import { decodeScan, type Listing } from '../../tree/base/listing.js';
import { isRecord, type NameEncoding, plainNameEncoding } from '../arguments.js';
import { Dirent } from '../node.js';
import { readdirRecursive } from './trees.js';

function encode(name: string, encoding: NameEncoding): Path {
  if (encoding === undefined) return textOf(name);
  return encoding === 'buffer' ? bytesOf(name) : bytesOf(name).toString(encoding);
}

/** A hot path, which reads the marks itself, and puts each entry in the place of its name. */
function entriesOf(
  { names, words, firstMark }: Listing,
  encoding: NameEncoding,
  parent: Path | undefined,
): unknown[] {
  const entries: unknown[] = names;
  for (let index = 0; index < names.length; index++) {
    const marks = words[firstMark + index] as number;
    const bytes = names[index] as string;
    const name = encoding !== undefined || marks & ScanEntry.NotAscii ? encode(bytes, encoding) : bytes;
    entries[index] =
      parent === undefined ? name : new Dirent(name, (marks >> ScanEntry.TypeShift) & 255, parent);
  }
  return entries;
}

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
