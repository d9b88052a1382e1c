import type { Cancel } from '../../cancel/scope.js';
import type { Whence } from '../../engine/contract/protocol.js';
import type { Task } from '../../task/future.js';

/**
 * Sequential transfers on a descriptor, with the meanings that `ByteCore` gives them. The caller runs one read and
 * one write at a time; on a disk, one of either.
 */
export interface Channel {
  read(size: number, cancel: Cancel): Task<Buffer | null>;
  readAll(cancel: Cancel): Task<Buffer>;
  readSome(max: number, cancel: Cancel): Task<Buffer | null>;
  readSomeInto(view: Uint8Array, cancel: Cancel): Task<number>;
  readv(views: Uint8Array[], cancel: Cancel): Task<number>;
  /** `length` is the total that the views had when the call was made. */
  writev(views: Uint8Array[], length: number, cancel: Cancel): Task<number>;
  writeSome(data: Uint8Array, cancel: Cancel): Task<number>;
  seek(offset: number, whence: Whence, cancel: Cancel): Task<number>;
  tell(cancel: Cancel): Task<number>;
}
