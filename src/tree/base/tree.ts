// What the engine's trees and those over `node:fs` have in common.

import type { Cancel } from '../../cancel/scope.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import type { Path } from '../../errors/arguments.js';
import { errnoOf, type SystemError, systemError } from '../../errors/system.js';
import { descriptorGate } from '../../file/whole/descriptor-gate.js';
import type { Future, Task } from '../../task/future.js';
import type { Listing } from './listing.js';
import { pathBelow } from './paths.js';

/** `options` are the `Option` bits of `Code.Scan`; `Scan` in `request.ts` has the rest. */
export interface ScanLimits {
  readonly options: number;
  readonly maxDepth: number;
  readonly maxEntries: number;
}

/** An open root folder. Every call must have ended before `close`. */
export interface Tree {
  /** As it was given, for errors. */
  readonly root: Path;
  /**
   * Lists at least the first of `folders`. Each of them, and each folder found above `maxDepth`, has one listing,
   * after its parent's: with its entries, `Unread`, `Large`, or with an error number.
   */
  scan(folders: readonly BytePath[], limits: ScanLimits, cancel: Cancel): Task<Listing[]>;
  /** Opens one folder, or rejects with a `SystemError`. */
  openPages(folder: BytePath, options: number, cancel: Cancel): Task<Pages>;
  /** Never rejects. */
  close(): Future<void>;
}

/** A folder that is read page by page, one call at a time. */
export interface Pages {
  /** The last page is the first whose state is not `FolderState.More`. Any page may be empty. */
  read(cancel: Cancel): Task<Listing>;
  /** Never rejects. */
  close(): Future<void>;
}

/** What has been copied or removed so far. */
export interface TreeProgress {
  /** Files, folders and links, the root included. */
  entries: number;
  /** Of regular files. */
  bytes: number;
}

const numbers = new Map<string, number>();

/** Whether a result is the error number of one of `codes`. */
export function isErrno(result: number, ...codes: string[]): boolean {
  return codes.some((code) => {
    if (!numbers.has(code)) numbers.set(code, errnoOf(code));
    return numbers.get(code) === result;
  });
}

/** The entry has been removed since it was listed, or a folder on its path has become something else. */
export function isGone(result: number): boolean {
  return isErrno(result, 'ENOENT', 'ENOTDIR', 'ELOOP');
}

export function isOutOfDescriptors(result: number): boolean {
  return result < 0 && isErrno(result, 'EMFILE', 'ENFILE');
}

/** The number of a system error. Any other error is thrown. */
export function errnoOrThrow(error: unknown): number {
  const { errno } = error as { errno?: number };
  if (errno === undefined) throw error;
  return errno;
}

/** The error of a listing whose state is negative. */
export function listingError(root: Path, { state, folder }: Listing): SystemError {
  return systemError(state, 'scandir', String(pathBelow(root, folder)));
}

/** Runs `attempt`, and again if it fails for want of a descriptor that another job will give back. */
export function* withDescriptors<T>(attempt: () => Task<T>, cancel: Cancel): Task<T> {
  const result = yield* descriptorGate.enter(attempt, cancel);
  descriptorGate.leave();
  return result;
}
