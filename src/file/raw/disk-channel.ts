import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Code, Limit, Trait, Whence } from '../../engine/contract/protocol.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { fileTooLarge, withBytesWritten } from '../../errors/file.js';
import { errnoOf, systemError } from '../../errors/system.js';
import type { Future, Task } from '../../task/future.js';
import { allocAligned, allocOwn, filledPart, maxBufferBytes, totalBytes } from '../bytes/allocate.js';
import { join } from '../bytes/join.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';
import type { CommitTarget } from '../scheduling/group-commit.js';
import type { Channel } from './channel.js';
import { Position } from './position.js';
import { endsFile } from './transfer-at.js';
import { ViewCursor } from './view-cursor.js';

/** What is asked for beyond the size that the file claims to have. */
const FIRST_GUESS_BYTES = 16 * 1024;

/** Sequential transfers on a regular file or block device, straight from and into the caller's memory. */
export class DiskChannel implements Channel {
  readonly #descriptor: Descriptor;
  readonly #position: Position;
  /** How far the file is known to reach. Only a hint for sizing Buffers. */
  #sizeHint: number;

  constructor(descriptor: Descriptor, sharesPosition: boolean) {
    this.#descriptor = descriptor;
    this.#position = new Position(descriptor, sharesPosition);
    this.#sizeHint = descriptor.sizeHint;
  }

  *read(size: number, cancel: Cancel): Task<Buffer | null> {
    const bytes = yield* this.#gather(size, cancel);
    return bytes.length === 0 ? null : bytes;
  }

  readAll(cancel: Cancel): Task<Buffer> {
    return this.#gather(Infinity, cancel);
  }

  *readSome(max: number, cancel: Cancel): Task<Buffer | null> {
    const buffer = this.#allocate(Math.min(max, DISK_CHUNK_BYTES));
    const count = yield* this.readSomeInto(buffer, cancel);
    return count === 0 ? null : filledPart(buffer, count);
  }

  *readSomeInto(view: Uint8Array, cancel: Cancel): Task<number> {
    const length = Math.min(view.length, DISK_CHUNK_BYTES);
    let count = 0;
    try {
      count = this.#moved(
        yield* this.#descriptor.transfer(Code.Read, view, 0, length, this.#position.forTransfer(), cancel),
      );
    } catch (error) {
      if (view.length >= length) throw error;
    }
    if (view.length >= length) return count;
    yield* this.#unread(count);
    throw detachedBuffer('view');
  }

  *readv(views: Uint8Array[], cancel: Cancel): Task<number> {
    const length = totalBytes(views);
    const cursor = new ViewCursor(views);
    let done = 0;
    try {
      while (done < length) {
        const count = this.#moved(yield* this.#step(Code.Read, cursor, cancel));
        done += count;
        cursor.advance(count);
        if (endsFile(this.#descriptor.traits, count)) break;
      }
      if (totalBytes(views) >= length) return done;
      throw detachedBuffer('view');
    } catch (error) {
      yield* this.#unread(done);
      throw totalBytes(views) < length ? detachedBuffer('view') : error;
    }
  }

  *writev(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    const cursor = new ViewCursor(views);
    let done = 0;
    try {
      if (totalBytes(views) < length) throw detachedBuffer('data');
      while (done < length) {
        const count = this.#moved(yield* this.#step(Code.Write, cursor, cancel));
        if (count === 0) throw systemError(errnoOf('ENOSPC'), 'write', this.#descriptor.path);
        done += count;
        cursor.advance(count);
      }
      return done;
    } catch (error) {
      throw withBytesWritten(totalBytes(views) < length ? detachedBuffer('data') : error, done);
    }
  }

  *writeSome(data: Uint8Array, cancel: Cancel): Task<number> {
    return this.#moved(yield* this.#step(Code.Write, new ViewCursor([data]), cancel));
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const position = yield* this.#position.seek(offset, whence, cancel);
    if (whence === Whence.End) this.#sizeHint = position - offset;
    return position;
  }

  tell(cancel: Cancel): Task<number> {
    return this.#position.seek(0, Whence.Current, cancel);
  }

  /** The target for sharing writes and syncs on this channel's descriptor. */
  commitTarget(syncHoldsTurn: boolean): CommitTarget {
    const descriptor = this.#descriptor;
    return {
      syncHoldsTurn,
      sync: (dataOnly, cancel) => descriptor.sync(dataOnly, cancel),
      // On an unknown file system, as in /sys, each write may be a message of its own.
      writeJoined: descriptor.is(Trait.Remote)
        ? undefined
        : (views, length) => this.writev(views, length, undefined),
    };
  }

  sharePosition(hasTurn: boolean): void {
    this.#position.sharePosition(hasTurn);
  }

  #step(code: Code.Read | Code.Write, cursor: ViewCursor, cancel: Cancel): Future<number> {
    const reads = code === Code.Read;
    const views = reads
      ? cursor.peek(DISK_CHUNK_BYTES, Limit.Vectors)
      : cursor.peekWrite(this.#descriptor.is(Trait.Direct));
    const position = this.#position.forTransfer();
    if (views.length > 1) {
      const vectored = reads ? Code.ReadVector : Code.WriteVector;
      return this.#descriptor.transferVector(vectored, views, position, cancel);
    }
    const view = views[0] ?? new Uint8Array(0);
    return this.#descriptor.transfer(code, view, 0, view.length, position, cancel);
  }

  #moved(count: number): number {
    const position = this.#position.advance(count);
    if (count > 0) this.#sizeHint = Math.max(this.#sizeHint, position);
    return count;
  }

  /** Gives back what a read that failed or was cancelled had taken. */
  *#unread(count: number): Task<void> {
    if (count > 0) yield* this.seek(-count, Whence.Current, undefined);
  }

  #allocate(size: number): Buffer {
    return this.#descriptor.is(Trait.Direct) ? allocAligned(size) : allocOwn(size);
  }

  /** The size of the next Buffer: what the file claims to have left, or else a guess that doubles. */
  #guess(expected: number, done: number, limit: number): number {
    const beyond = Math.min(Math.max(done - expected, FIRST_GUESS_BYTES), DISK_CHUNK_BYTES);
    const guess = done < expected ? expected - done : beyond;
    const unit = this.#descriptor.is(Trait.Direct) ? Limit.Alignment : 1;
    return Math.min(Math.ceil(guess / unit) * unit, limit - done);
  }

  /** Up to `limit` bytes, in memory sized by the file and not by the request. */
  *#gather(limit: number, cancel: Cancel): Task<Buffer> {
    const expected =
      limit <= FIRST_GUESS_BYTES
        ? limit
        : Math.min(Math.max(this.#sizeHint - (yield* this.tell(cancel)), 0), limit);
    const chunks: Buffer[] = [];
    let done = 0;
    try {
      for (let ended = false; !ended && done < limit; ) {
        if (Math.max(done, expected) > maxBufferBytes()) {
          throw fileTooLarge(this.#descriptor.path ?? this.#descriptor.fd, maxBufferBytes());
        }
        const buffer = this.#allocate(this.#guess(expected, done, limit));
        const count = yield* this.readv([buffer], cancel);
        if (count > 0) chunks.push(filledPart(buffer, count));
        done += count;
        ended = count < buffer.length;
      }
      return yield* join(chunks, cancel);
    } catch (error) {
      yield* this.#unread(done);
      throw error;
    }
  }
}
