// What an operation asks for: one shape for each kind, told apart by `code`. `protocol.ts` says what each does.

import type { Path } from '../../errors/arguments.js';
import type { Advice, Code, Whence } from './protocol.js';
import type { StatRecord } from './stats.js';

/** What `open(2)` takes. */
export interface OpenRequest {
  path: Path;
  flags: number;
  permissions: number;
}

/** It is submitted again after a short count, with `start`, `length` and `position` moved on. */
export interface Transfer {
  readonly code: Code.Read | Code.Write;
  readonly view: Uint8Array;
  /** The part of `view` for the next system call. */
  start: number;
  length: number;
  /** Where the part that the caller wants ends. */
  readonly end: number;
  /** -1 uses and moves the system's own position. */
  position: number;
}

export interface VectorTransfer {
  readonly code: Code.ReadVector | Code.WriteVector;
  readonly views: Uint8Array[];
  /** Of all the views, at the call. */
  readonly length: number;
  readonly position: number;
}

export interface Open extends OpenRequest {
  readonly code: Code.Open;
  /** Filled if given. */
  readonly status: StatRecord | undefined;
  /** With `Option.Inherit`, the file that this one is going to replace. */
  readonly model?: Path;
}

export interface Seek {
  readonly code: Code.Seek;
  readonly offset: number;
  readonly whence: Whence;
}

export interface WriteFile extends OpenRequest {
  readonly code: Code.WriteFile;
  readonly data: Uint8Array;
  /** Of `data`, at the call. */
  readonly length: number;
}

export interface AtomicWrite {
  readonly code: Code.AtomicWrite;
  readonly path: Path;
  /** Within the folder of `path`. */
  readonly temporaryName: Path;
  /** For a target that does not exist yet. */
  readonly permissions: number;
  readonly data: Uint8Array;
  readonly length: number;
}

export interface Fetch {
  readonly code: Code.Fetch;
  readonly path: Path;
  readonly status: StatRecord;
  readonly maxBytes: number;
  /** Takes the contents in place of a new Buffer. It is longer than `maxBytes`. */
  readonly into?: Uint8Array | undefined;
}

/** For a `Symlink`, `path` is the text of the link. */
export type NameCall =
  | { readonly code: Code.Rename | Code.Link | Code.Symlink; readonly path: Path; readonly newPath: Path }
  | { readonly code: Code.Unlink | Code.RemoveFolder | Code.RealPath | Code.ReadLink; readonly path: Path }
  | { readonly code: Code.MakeFolder | Code.ChangeMode; readonly path: Path; readonly permissions: number }
  | { readonly code: Code.Access; readonly path: Path; readonly accessMode: number }
  | { readonly code: Code.ChangeOwner; readonly path: Path; readonly uid: number; readonly gid: number }
  | {
      readonly code: Code.SetTimes;
      readonly path: Path;
      readonly accessedSeconds: number;
      readonly modifiedSeconds: number;
    };

export type FileChange =
  | { readonly code: Code.ChangeFileMode; readonly permissions: number }
  | { readonly code: Code.ChangeFileOwner; readonly uid: number; readonly gid: number }
  | { readonly code: Code.SetFileTimes; readonly accessedSeconds: number; readonly modifiedSeconds: number };

export interface Scan {
  readonly code: Code.Scan;
  /** The root, for an operation without a descriptor; else ''. */
  readonly path: Path;
  /** The paths below the root, each followed by a zero byte. */
  readonly folders: Path;
  /** It goes on into the folders that it finds above this depth, where the root's own entries are at 1. */
  readonly maxDepth: number;
  /** After so many it starts no further folder. */
  readonly maxEntries: number;
}

export interface ChangeEntries {
  readonly code: Code.ChangeEntries;
  /** Each is an `Action`, a path and a zero byte. */
  readonly steps: Path;
  /** The root of the copy, or -1. */
  readonly targetFd: number;
  /** Eight bytes of a `Float64Array`, where the worker counts the bytes that it has copied, as it goes. */
  readonly progress: Uint8Array;
}

export type Request =
  | Transfer
  | VectorTransfer
  | Open
  | Seek
  | WriteFile
  | AtomicWrite
  | Fetch
  | { readonly code: Code.Describe | Code.Close | Code.Sync | Code.Lock | Code.Unlock | Code.Nothing }
  | ({ readonly code: Code.OpenUnowned } & OpenRequest)
  | { readonly code: Code.CopyFile; readonly path: Path; readonly newPath: Path; readonly flags: number }
  | { readonly code: Code.Stat; readonly status?: StatRecord }
  | { readonly code: Code.StatPath; readonly path: Path; readonly status?: StatRecord }
  | { readonly code: Code.Truncate; readonly sizeBytes: number }
  | { readonly code: Code.Allocate; readonly position: number; readonly length: number }
  | { readonly code: Code.Advise; readonly advice: Advice }
  | { readonly code: Code.InheritAttributes; readonly model: Path }
  | NameCall
  | FileChange
  | Scan
  | ChangeEntries
  | { readonly code: Code.OpenBelow; readonly folder: Buffer }
  | { readonly code: Code.ReadFile; readonly path: Path; readonly maxBytes: number }
  | {
      readonly code: Code.CopyRange;
      readonly targetFd: number;
      readonly position: number;
      readonly length: number;
    };
