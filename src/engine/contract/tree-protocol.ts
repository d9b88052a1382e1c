// The layout of what `Code.Scan` gives and `Code.ChangeEntries` takes. Like `protocol.ts`, it is also compiled as C++.

/** What a folder's entry is, as libuv numbers it. */
export const enum EntryType {
  Unknown = 0,
  File = 1,
  Folder = 2,
  Link = 3,
  Fifo = 4,
  Socket = 5,
  CharacterDevice = 6,
  BlockDevice = 7,
}

/**
 * The 32-bit integers that start the contents of a `Scan`. After them come a `ScanFolder` for each folder; with
 * `WithStat`, a stat result for each entry; a `ScanEntry` for each entry; and then the text, which is each folder's
 * path followed by the names of its entries, with nothing between. A path is '' for the root, or ends with a slash.
 */
export const enum ScanHeader {
  FolderCount = 0,
  EntryCount = 1,
  Count = 2,
}

/** 32-bit integers. */
export const enum ScanFolder {
  PathBytes = 0,
  EntryCount = 1,
  RemovedCount = 2,
  /** A `FolderState`, an error number or `Outcome.Cancelled`. The entries from before a failure are listed. */
  State = 3,
  /** With `FollowLinks`, the device and inode: four integers. */
  Identity = 4,
  /** With `Remove` and `WithStat`, the size of the regular files that were removed: two integers. */
  RemovedBytes = 8,
  Count = 10,
}

export const enum FolderState {
  Read = 0,
  /** It is left to a later scan. */
  Unread = 1,
  /** It has more than `Limit.FolderEntries` entries, and is to be opened and read `InPages`. */
  Large = 2,
  /** This was a page, and there may be more. */
  More = 3,
}

/** The bits of one 32-bit integer. */
export const enum ScanEntry {
  NameBytesMask = 65535,
  /** Of the `EntryType`, which has eight bits. */
  TypeShift = 16,
  NotAscii = 16777216,
  LeadsToFolder = 33554432,
}

/** The first byte of a step of `ChangeEntries`. The copying ones go from the root to the same path below the target. */
export const enum Action {
  Unlink = 1,
  RemoveFolder = 2,
  /** Open to its owner, and to others no more than its source, until it is finished. */
  MakeFolder = 3,
  /** A failure or a cancel leaves no part of it, and what it was to replace. */
  CopyFile = 4,
  CopyLink = 5,
  /** Gives a folder its permissions and times. Its path is '' or ends with a slash. */
  FinishFolder = 6,
  /** Makes a FIFO, socket or device like the source, and opens neither. */
  CopySpecial = 7,
}

/** How a step ended, if it was neither taken nor failed. */
export const enum Done {
  /** The target was there, and has been left as it was. */
  Kept = 1,
  /** The source is no longer of the kind that the step is for, and nothing was done. */
  Changed = 2,
}

/** Which of a step's two paths its error is about. */
export const enum Side {
  Source = 0,
  Target = 1,
}
