// What the scheduler and the addon agree on. CMake turns this file and `tree-protocol.ts` into the C++ header
// `protocol.h`, so they may hold only comments and `export const enum` blocks whose members are valid in both languages.

/** What an operation does. `request.ts` has the fields of each. Unless noted, its result is 0. */
export const enum Code {
  // Every backend takes these, though it may decline a short cut.

  /** Gives the descriptor, with its traits and size. Honours `Direct`, `DiskOnly`, `WithStat` and `Inherit`. */
  Open = 0,
  /** Gives the traits and size of a descriptor that was opened elsewhere. */
  Describe = 1,
  Close = 2,
  /** These four are one system call, and give its count. A vector has at most `Limit.Vectors` views. */
  Read = 3,
  Write = 4,
  ReadVector = 5,
  WriteVector = 6,
  /** Moves the system's position, and gives the new one. */
  Seek = 7,
  Stat = 8,
  /** Honours `NoFollow`. */
  StatPath = 9,
  /** Honours `DataOnly`. */
  Sync = 10,
  Truncate = 11,
  Allocate = 12,
  /** For the whole file. */
  Advise = 13,
  /** Locks the whole file. Honours `Shared` and `Wait`. Gives 1 if it holds the lock, else 0. */
  Lock = 14,
  Unlock = 15,
  /** Honours `Inherit`. */
  Rename = 16,
  Unlink = 17,
  /** Copies part of a range to the same place in another descriptor. Gives the count, or is declined. */
  CopyRange = 18,
  /**
   * Gives all of a regular file up to a size of at most `Limit.WholeFileBytes`. For any other it is declined, or gives
   * a descriptor at the start of the file as `Open` does, with `Trait.HandedOver`. Honours `Text`.
   */
  ReadFile = 19,
  /** Opens a regular file, writes all the bytes and closes it, or is declined. Honours `Flush`. */
  WriteFile = 20,
  /** Asks to end the operation in `Field.Slot` early. It has no completion of its own. */
  Cancel = 21,
  /** Completes at once. With a descriptor, the engine disowns that, and leaves it open at teardown. */
  Nothing = 22,

  // Only the POSIX backends take the rest. The others decline them.

  /**
   * As `ReadFile`, with the file's status. What is no regular file gives 0, without a wait.
   * Honours `NoLinks`.
   */
  Fetch = 23,
  /** Writes and syncs a temporary file, renames it over the path and syncs the folder, or is declined. */
  AtomicWrite = 24,
  MakeFolder = 25,
  RemoveFolder = 26,
  Access = 27,
  /** These two give a path as their contents, and honour `Text`. */
  RealPath = 28,
  ReadLink = 29,
  Symlink = 30,
  Link = 31,
  ChangeMode = 32,
  ChangeOwner = 33,
  SetTimes = 34,
  /**
   * Lists folders below a root, and those in them, for as long as it may. Its contents are laid out as `ScanHeader`
   * says. Honours `WithStat`, `FollowLinks`, `Sorted`, `Remove` and `InPages`.
   */
  Scan = 35,
  /** Gives the descriptor of a folder below a root, as `Open` does. Honours `FollowLinks`. */
  OpenBelow = 36,
  /**
   * Takes the first steps of a list, each an `Action` on a path below a root, and stops after one that fails other
   * than with ENOENT. Its contents are two 32-bit integers for each step taken: 0, a `Done` or an error number, and
   * then the `Side`. A cancel only ends it early. Honours `Overwrite` and `KeepTimes`.
   */
  ChangeEntries = 37,
  /** An open whose descriptor the engine neither describes nor closes at teardown. */
  OpenUnowned = 38,
  /** As `ChangeMode`, `ChangeOwner` and `SetTimes`, on a descriptor. */
  ChangeFileMode = 39,
  ChangeFileOwner = 40,
  SetFileTimes = 41,
  /** The `copyFile` of the running Node. Declined for a source with holes, and unless both are regular files. */
  CopyFile = 42,
  /** Gives an open file the ACL and extended attributes of the one at a path, if there is one. */
  InheritAttributes = 43,
}

/** The 64-bit floats of one submitted record. Each code sets only those that its request has. */
export const enum Field {
  Code = 0,
  Slot = 1,
  Fd = 2,
  Traits = 3,
  Options = 4,
  Position = 5,
  Start = 6,
  Length = 7,
  Flags = 8,
  Permissions = 9,
  Offset = 10,
  Whence = 11,
  SizeBytes = 12,
  Advice = 13,
  TargetFd = 14,
  MaxBytes = 15,
  AccessMode = 16,
  Uid = 17,
  Gid = 18,
  AccessedSeconds = 19,
  ModifiedSeconds = 20,
  MaxDepth = 21,
  MaxEntries = 22,
  /** Rounded up, so that a record is a whole number of 64-byte cache lines. */
  Count = 24,
}

/** The values of one record that are no numbers. */
export const enum Payload {
  /** A view, or an array of them. */
  Bytes = 0,
  Path = 1,
  /** A second path, a temporary name, or a list in which a zero byte ends each item. */
  OtherPath = 2,
  /** A view for `StatField.Count` 64-bit integers. */
  Status = 3,
  Count = 4,
}

/** The 64-bit floats of one completion. A `Read` or `Write` has only the first two. */
export const enum Reply {
  Slot = 0,
  /** A count or descriptor, a negative error number in libuv's numbering, or an `Outcome`. */
  Result = 1,
  /** Of the descriptor that was opened or described. */
  Traits = 2,
  SizeBytes = 3,
  /** The `Code` of the step that a whole-file operation had got to, and what it had written. */
  Step = 4,
  WrittenBytes = 5,
  Count = 6,
}

/** Results that are neither a success nor a system error. With each of them, no byte has moved. */
export const enum Outcome {
  Cancelled = -100000,
  /** The short cut does not apply to this file; do it step by step. */
  Declined = -100001,
  /** A view was transferred or shrunk between the call and its submission. */
  BadMemory = -100002,
}

/**
 * What a descriptor is. It is learned once, at open, and sent along with each operation. With none, as for a number
 * that the program holds, an operation is a plain call on a worker.
 */
export const enum Trait {
  /** A regular file or block device: no transfer waits for another process. */
  Disk = 1,
  Directory = 2,
  Pipe = 4,
  Socket = 8,
  Terminal = 16,
  /** Any other character device. */
  Device = 32,
  Seekable = 64,
  Readable = 128,
  Writable = 256,
  Append = 512,
  Direct = 1024,
  /** On a network, FUSE or unknown file system, where any call may be slow. */
  Remote = 2048,
  /** Marks the result of a whole-file read as a descriptor. */
  HandedOver = 8192,
  /** This bit and those above it are a backend's own. */
  Private = 65536,
  /** Any of `Pipe`, `Socket`, `Terminal` and `Device`: a transfer may wait for ever. */
  Stream = 60,
}

/** Bits that change what an operation does. */
export const enum Option {
  /** Open: bypass the page cache. */
  Direct = 1,
  NoFollow = 2,
  DataOnly = 4,
  Shared = 8,
  Wait = 16,
  /** Open: also fill the status, as `Stat` does. Scan: give that of each entry. */
  WithStat = 64,
  /** Open: declined, without opening it, unless the path is a regular file or a directory. */
  DiskOnly = 128,
  /** Fetch: a symbolic link anywhere in the path is ELOOP. */
  NoLinks = 256,
  /** ReadFile: gives the contents as a string, decoded as UTF-8. */
  Text = 512,
  /** WriteFile: syncs the file before it is closed. */
  Flush = 1024,
  /** Scan and OpenBelow: a link to a folder is that folder. A scan marks such links, and gives each folder's identity. */
  FollowLinks = 2048,
  /** Scan: each folder comes whole, however large, in the order of its names' bytes. */
  Sorted = 4096,
  /** Scan: unlinks and counts what is no folder. Only what it could not unlink is listed. */
  Remove = 8192,
  /** Scan: reads the next page of the descriptor itself, which the one listed path stands for. */
  InPages = 16384,
  Overwrite = 32768,
  KeepTimes = 65536,
  /** Stat and StatPath, on a native backend: the status comes with the reply, at the word of `statuses` that the result gives. */
  InReply = 131072,
  /** A write, on a POSIX backend: goes on after a short count, and fails only if nothing was written. */
  ToTheEnd = 262144,
  /**
   * Open, of a new file, and Rename, on Windows: the file takes over the ACL and attributes of the one at the other
   * path, if there is one. POSIX backends have `Code.InheritAttributes` instead, and the libuv backend has neither.
   */
  Inherit = 524288,
}

/** The 32-bit counters of a `CallbackQueue`, which wrap around. */
export const enum Callbacks {
  Queued = 0,
  Run = 1,
  /** What `Run` will be once all have run that were waiting at the last delivery. */
  RoundEnd = 2,
  Count = 3,
}

export const enum Whence {
  Start = 0,
  Current = 1,
  End = 2,
}

export const enum Advice {
  Normal = 0,
  Sequential = 1,
  Random = 2,
  WillNeed = 3,
  DontNeed = 4,
  NoReuse = 5,
}

/** The order of a stat result, which is that of the arguments of `fs.Stats`. */
export const enum StatField {
  Dev = 0,
  Mode = 1,
  Nlink = 2,
  Uid = 3,
  Gid = 4,
  Rdev = 5,
  BlockSize = 6,
  Ino = 7,
  Size = 8,
  Blocks = 9,
  /** Each time is seconds, then nanoseconds. */
  Atime = 10,
  Mtime = 12,
  Ctime = 14,
  Birthtime = 16,
  Count = 18,
}

export const enum Limit {
  /** Records in one native call, and completions from one. */
  Batch = 1024,
  Vectors = 1024,
  FolderEntries = 1024,
  WholeFileBytes = 524288,
  /** About how much one batch may copy on the JavaScript thread. */
  InlineBytes = 1048576,
  /** A larger transfer on a disk goes to a worker: into fresh memory, its page faults could take milliseconds. */
  InlineTransferBytes = 262144,
  /** What direct I/O buffers are aligned to. */
  Alignment = 4096,
}
