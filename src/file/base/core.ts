// Each public file class is a thin wrapper of a core. The wrapper checks arguments and makes promises; the core keeps
// the order of calls and does the work. A layer talks to the core below it, so it pays for neither again, and a
// core can outlive its wrapper to flush and close a file that was dropped.

import type { Cancel } from '../../cancel/scope.js';
import type { Advice, Whence } from '../../engine/contract/protocol.js';
import type { StatRecord } from '../../engine/contract/stats.js';
import type { FileName } from '../../errors/file.js';
import type { Future } from '../../task/future.js';

/**
 * What every core has. Arguments are valid, and the wrapper has checked that the file is open and able to do the
 * call. No method throws. Each takes its place in the call order at once.
 */
export interface FileCore {
  readonly name: FileName;
  readonly mode: string;
  /** -1 once closed, or where there is none. */
  readonly fd: number;
  /** True from the moment `close` is called. */
  readonly closed: boolean;
  readonly readable: boolean;
  readonly writable: boolean;
  readonly seekable: boolean;
  readonly isTTY: boolean;
  /** A pipe, socket, terminal or device: a transfer may wait for ever, and reads and writes queue apart. */
  readonly isStream: boolean;
  /** Every write goes to the end, wherever the position is. */
  readonly appends: boolean;

  /** The program has asked for `fd`, so others may move the system's position. Once earlier calls are done, it is used. */
  sharePosition?(): void;
  seek(offset: number, whence: Whence, cancel: Cancel): Future<number>;
  tell(cancel: Cancel): Future<number>;
  /** At the position if no size is given. Gives the new size, and leaves the position alone. */
  truncate(sizeBytes: number | undefined, cancel: Cancel): Future<number>;
  flush(cancel: Cancel): Future<void>;
  sync(dataOnly: boolean, cancel: Cancel): Future<void>;
  /** Called once. A cancel gives up on the writes that still wait; the descriptor is freed all the same. */
  close(cancel: Cancel): Future<void>;
}

/**
 * A core that carries bytes. A read that fails or is cancelled has consumed nothing. A write that does carries
 * `bytesWritten`, where a missing one means 0. Returned Buffers are the caller's, and hide no stale memory.
 */
export interface ByteCore extends FileCore {
  /** `size` is at least 1. `null` at the end. */
  read(size: number, cancel: Cancel): Future<Buffer | null>;
  readAll(cancel: Cancel): Future<Buffer>;
  /** `max` is at least 1. `null` at the end. */
  readSome(max: number, cancel: Cancel): Future<Buffer | null>;
  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number>;
  /** Fills all of `views` unless the file ends. */
  readv(views: Uint8Array[], cancel: Cancel): Future<number>;
  readAt(view: Uint8Array, position: number, cancel: Cancel): Future<number>;

  write(data: Uint8Array, cancel: Cancel): Future<number>;
  writev(views: Uint8Array[], cancel: Cancel): Future<number>;
  writeAt(data: Uint8Array, position: number, cancel: Cancel): Future<number>;

  stat(cancel: Cancel): Future<StatRecord>;
  allocate(position: number, length: number, cancel: Cancel): Future<void>;
  advise(advice: Advice, cancel: Cancel): Future<void>;
  /** Gives whether it holds the lock, which it always does after waiting. */
  lock(shared: boolean, wait: boolean, cancel: Cancel): Future<boolean>;
  unlock(cancel: Cancel): Future<void>;
}
