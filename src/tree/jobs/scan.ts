// Reading folders on the engine, and the choice between that and `node:fs`.

import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { openPath, submitOnPath } from '../../engine/calls/paths.js';
import { type BytePath, bytesOf } from '../../engine/contract/byte-path.js';
import type { Description, Operation } from '../../engine/contract/operation.js';
import { Code, Option, Outcome } from '../../engine/contract/protocol.js';
import type { Scan } from '../../engine/contract/request.js';
import { engine } from '../../engine/scheduler/engine.js';
import { errorOf, settle, submit } from '../../engine/scheduler/submit.js';
import type { Path } from '../../errors/arguments.js';
import { Future, type Task } from '../../task/future.js';
import { decodeScan, type Listing } from '../base/listing.js';
import { packed, pathBelow } from '../base/paths.js';
import { listingError, type Pages, type ScanLimits, type Tree, withDescriptors } from '../base/tree.js';
import { NodeTree } from '../fallback/node-tree.js';

const { O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK } = process.getBuiltinModule('node:fs').constants;

/** Whether this thread's backend has the operations on trees. Starts the engine. */
function hasNativeTrees(): boolean {
  return process.platform === 'linux' && engine().backend.name !== 'libuv';
}

/** Settles the operation and gives `undefined` if it failed, or was cancelled part of the way. */
function listingsOf(operation: Operation<unknown, Scan>, result: number): Listing[] | undefined {
  const { contents, options } = operation;
  if (result < 0) return void operation.reject(errorOf(operation, result));
  const listings = decodeScan(
    contents as Buffer,
    (options & Option.WithStat) !== 0,
    (options & Option.FollowLinks) !== 0,
  );
  if (!operation.cancel?.cancelled || !listings.some(({ state }) => state === Outcome.Cancelled))
    return listings;
  return void operation.reject(errorOf(operation, Outcome.Cancelled));
}

function finishScan(operation: Operation<Listing[], Scan>, result: number): void {
  const listings = listingsOf(operation, result);
  if (listings !== undefined) operation.resolve(listings);
}

/**
 * Takes the listings out of the operation. The set in which its scope watched it can keep it alive until a full
 * collection, and with results in it, a long walk would make the heap grow.
 */
function* take(operation: Operation<Listing[], Scan>): Task<Listing[]> {
  const listings = yield* submit(operation);
  operation.contents = undefined;
  return listings.splice(0);
}

function finishFolder(operation: Operation<Listing | undefined, Scan>, result: number): void {
  const listing = listingsOf(operation, result)?.[0];
  if (listing === undefined) return;
  if (listing.state < 0) operation.reject(listingError(operation.request.path, listing));
  else operation.resolve(listing);
}

/**
 * Lists one folder by its path, in one operation, or rejects with the error of `scandir`. The listing may be
 * `Large` and empty. Gives `undefined` on a backend without native trees.
 */
export function scanPath(path: Path): Future<Listing | undefined> {
  if (!hasNativeTrees()) return Future.resolve(undefined);
  const request = { code: Code.Scan, path, folders: '\0', maxDepth: 0, maxEntries: 1 } as const;
  return submitOnPath(request, 0, finishFolder, undefined);
}

/** A tree whose folders are reached from the descriptor of its root. */
export class NativeTree implements Tree {
  readonly root: Path;
  readonly descriptor: Descriptor;

  constructor(root: Path, descriptor: Descriptor) {
    this.root = root;
    this.descriptor = descriptor;
  }

  scan(folders: readonly BytePath[], limits: ScanLimits, cancel: Cancel): Task<Listing[]> {
    const { options, maxDepth, maxEntries } = limits;
    const list = packed(folders);
    const request = { code: Code.Scan, path: '', folders: list, maxDepth, maxEntries } as const;
    const operation = this.descriptor.operation(request, finishScan, cancel);
    operation.options = options;
    return take(operation);
  }

  *openPages(folder: BytePath, options: number, cancel: Cancel): Task<Pages> {
    const path = String(pathBelow(this.root, folder));
    const opening = this.descriptor.operation(
      { code: Code.OpenBelow, folder: bytesOf(folder) },
      settle,
      cancel,
    );
    opening.options = options & Option.FollowLinks;
    opening.file = { path };
    const fd = yield* submit(opening);
    return pagesOf(new Descriptor(fd, opening.found as Description, path, 'engine'), folder, options);
  }

  close(): Future<void> {
    return this.descriptor.close().ended();
  }
}

/** Reads an open folder in pages, and takes its descriptor over. `folder` is what the listings call it. */
function pagesOf(descriptor: Descriptor, folder: BytePath, options: number): Pages {
  const request = {
    code: Code.Scan,
    path: '',
    folders: packed([folder]),
    maxDepth: 0,
    maxEntries: 1,
  } as const;
  return {
    *read(cancel: Cancel): Task<Listing> {
      const operation = descriptor.operation(request, finishScan, cancel);
      operation.options = options | Option.InPages;
      return (yield* take(operation))[0] as Listing;
    },
    close: () => descriptor.close().ended(),
  };
}

/**
 * Opens a folder as the root of a tree, on any backend. What is no folder is ENOTDIR, and is not opened; without
 * `followLink`, a link is ENOTDIR or ELOOP.
 */
export function openTree(root: Path, followLink: boolean, cancel: Cancel): Task<Tree> {
  const open = hasNativeTrees() ? openNativeTree : NodeTree.open;
  return withDescriptors<Tree>(() => open(root, followLink, cancel), cancel);
}

function* openNativeTree(root: Path, followLink: boolean, cancel: Cancel): Task<Tree> {
  const flags = O_DIRECTORY | O_NONBLOCK | (followLink ? 0 : O_NOFOLLOW);
  return new NativeTree(root, yield* openPath({ path: root, flags, permissions: 0 }, false, cancel));
}
