import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { Code, StatField, Trait } from '../../engine/contract/protocol.js';
import { type StatRecord, statField } from '../../engine/contract/stats.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import { bytesWrittenOf } from '../../errors/file.js';
import { totalBytes } from '../../file/bytes/allocate.js';
import { scatter } from '../../file/bytes/join.js';
import type { Channel } from '../../file/raw/channel.js';
import { DiskChannel } from '../../file/raw/disk-channel.js';
import { SCRATCH_BYTES, StreamChannel } from '../../file/raw/stream-channel.js';
import { ViewCursor } from '../../file/raw/view-cursor.js';
import { CallQueue } from '../../file/scheduling/call-queue.js';
import { GroupCommit } from '../../file/scheduling/group-commit.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { deferred, nothing } from '../../task/steps.js';
import { checkSize } from '../arguments.js';
import { asNodeError } from '../errors.js';

/** Node's errors name no path once a file is open. */
function withoutPath({ fd, traits }: Descriptor, sizeBytes: number): Descriptor {
  return new Descriptor(fd, { traits, sizeBytes }, undefined, 'engine');
}

/** As libuv writes: until all is out or the system refuses, which is an error only if nothing was written. */
function* writeViewsAt(descriptor: Descriptor, views: Uint8Array[], position: number): Task<number> {
  const cursor = new ViewCursor(views);
  let done = 0;
  try {
    for (;;) {
      const next = cursor.peekWrite(descriptor.is(Trait.Direct));
      const [first] = next;
      if (first === undefined) break;
      const count = yield* next.length === 1
        ? descriptor.transfer(Code.Write, first, 0, first.length, position + done, undefined)
        : descriptor.transferVector(Code.WriteVector, next, position + done, undefined);
      if (count === 0) break;
      done += count;
      cursor.advance(count);
    }
  } catch (error) {
    if (done === 0) throw error;
  }
  return done;
}

/** As in `writeViewsAt`, a write that fails after some of its bytes gives their count and no error. */
function* countOf(writing: Future<number>): Task<number> {
  try {
    return yield* writing;
  } catch (error) {
    if (bytesWrittenOf(error) === 0) throw asNodeError(error);
    return bytesWrittenOf(error);
  }
}

/**
 * The work behind a `FileHandle`, with Node's meaning of counts. A `position` of -1 is the system's own, so that
 * `node:fs` shares it; calls that use it apply in call order. On a stream, `position` is always -1.
 */
export class HandleCore implements Unwritten {
  readonly descriptor: Descriptor;
  readonly path: string | undefined;
  readonly isStream: boolean;

  readonly #stream: StreamChannel | undefined;
  /** Orders every call but two kinds of read: one at a given position waits for nothing, and a stream's use `#reads`. */
  readonly #calls = new CallQueue();
  readonly #reads: CallQueue;
  readonly #channel: Channel;
  /** `undefined` on a stream. */
  readonly #commit: GroupCommit | undefined;

  constructor(opened: Descriptor) {
    this.descriptor = withoutPath(opened, opened.sizeHint);
    this.path = opened.path;
    this.isStream = opened.is(Trait.Stream);
    const channel = this.isStream
      ? new StreamChannel(this.descriptor)
      : new DiskChannel(this.descriptor, true);
    this.#channel = channel;
    if (channel instanceof StreamChannel) this.#stream = channel;
    else this.#commit = new GroupCommit(this.#calls, channel.commitTarget(false));
    this.#reads = this.isStream ? new CallQueue() : this.#calls;
    if (opened.is(Trait.Writable)) holdExit(this);
  }

  /** A hot path: on a disk, with no call ahead, it starts no task. */
  read(view: Uint8Array, offset: number, length: number, position: number): Future<number> {
    if (position >= 0) return this.descriptor.transfer(Code.Read, view, offset, length, position, undefined);
    if (this.isStream || !this.#calls.idle)
      return this.#reads.run(this.#readViews([view.subarray(offset, offset + length)], -1));
    this.#calls.tryShare();
    const reading = this.descriptor.transfer(Code.Read, view, offset, length, -1, undefined);
    reading.subscribe(this.#endTurn, this.#endTurn);
    return reading;
  }

  /** At most `Limit.Vectors` views. */
  readv(views: Uint8Array[], position: number): Future<number> {
    const task = this.#readViews(views, position);
    return position >= 0 ? spawn(task) : this.#reads.run(task);
  }

  writev(views: Uint8Array[], position: number): Future<number> {
    if (position >= 0) return this.#calls.runShared(writeViewsAt(this.descriptor, views, position));
    return spawn(countOf(this.#write(views, undefined)));
  }

  readAll(cancel: Cancel): Future<Buffer> {
    return this.#reads.run(this.#stream?.readAll(cancel) ?? this.#readRest(cancel), cancel);
  }

  writeAll(bytes: Uint8Array, cancel: Cancel): Future<void> {
    return spawn(this.#writeAll(bytes, cancel));
  }

  *truncate(sizeBytes: number): Task<void> {
    yield* this.#calls.run(deferred(() => this.descriptor.truncate(sizeBytes, undefined)));
  }

  *stat(): Task<StatRecord> {
    if (!this.isStream) yield* this.#earlierCalls();
    return yield* this.descriptor.stat(undefined);
  }

  /** Later calls need not wait for the disk. */
  *sync(dataOnly: boolean): Task<void> {
    if (this.#commit !== undefined) return yield* this.#commit.sync(dataOnly, undefined);
    yield* this.#earlierCalls();
    yield* this.descriptor.sync(dataOnly, undefined);
  }

  flushForExit(): Future<void> | undefined {
    return this.#calls.idle ? undefined : this.#earlierCalls();
  }

  /** No call may be under way. */
  close(): Future<number> {
    releaseExit(this);
    return this.descriptor.close();
  }

  readonly #endTurn = (): void => {
    this.#calls.leave();
    this.#calls.advance();
  };

  #earlierCalls(): Future<void> {
    return this.#calls.run(nothing());
  }

  /** Writes that wait go out together: one system call for each would be slower than Node, which lets them race. */
  #write(views: Uint8Array[], cancel: Cancel): Future<number> {
    const task = this.#channel.writev(views, totalBytes(views), cancel);
    return this.#commit?.write(task, cancel, views) ?? this.#calls.run(task, cancel);
  }

  *#readViews(views: Uint8Array[], position: number): Task<number> {
    const [first] = views as [Uint8Array];
    if (this.#stream === undefined) {
      return yield* views.length === 1
        ? this.descriptor.transfer(Code.Read, first, 0, first.length, position, undefined)
        : this.descriptor.transferVector(Code.ReadVector, views, position, undefined);
    }
    if (views.length === 1) return yield* this.#receive(this.#stream, first);
    const gathered = Buffer.allocUnsafeSlow(totalBytes(views));
    const count = yield* this.#receive(this.#stream, gathered);
    yield* scatter([gathered.subarray(0, count)], views, undefined);
    return count;
  }

  /** One read, except that a device such as /dev/urandom fills a view of any size, as it does for Node. */
  *#receive(stream: StreamChannel, view: Uint8Array): Task<number> {
    let count = yield* stream.readSomeInto(view, undefined);
    let done = count;
    while (count === SCRATCH_BYTES && done < view.length && this.descriptor.is(Trait.Device)) {
      count = yield* stream.readSomeInto(view.subarray(done), undefined);
      done += count;
    }
    return done;
  }

  *#readRest(cancel: Cancel): Task<Buffer> {
    const { descriptor } = this;
    const size = statField(yield* descriptor.stat(cancel), StatField.Size);
    checkSize(size);
    return yield* new DiskChannel(withoutPath(descriptor, size), true).readAll(cancel);
  }

  *#writeAll(bytes: Uint8Array, cancel: Cancel): Task<void> {
    try {
      yield* this.#write([bytes], cancel);
    } catch (error) {
      throw asNodeError(error);
    }
  }
}
