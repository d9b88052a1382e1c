import type { Cancel } from '../cancel/scope.js';
import { Descriptor } from '../engine/descriptor.js';
import { holdExit, releaseExit, type Unwritten } from '../engine/exit.js';
import { type OpenRequest, openPath } from '../engine/paths.js';
import { Code, StatField, Trait } from '../engine/protocol.js';
import { type StatRecord, statField } from '../engine/stats.js';
import { withCode } from '../errors/arguments.js';
import { bytesWrittenOf } from '../errors/file.js';
import { totalBytes } from '../file/bytes.js';
import { CallQueue } from '../file/call-queue.js';
import { scatter } from '../file/join.js';
import { DiskChannel } from '../file/raw/disk-channel.js';
import { SCRATCH_BYTES, StreamChannel } from '../file/raw/stream-channel.js';
import { type Future, spawn, type Task } from '../task/future.js';
import { deferred, nothing } from '../task/steps.js';
import { asNodeError } from './node.js';
import { WriteRun, writeViews } from './write-run.js';

/** The most that Node moves in one call, or reads into one Buffer. */
export const MAX_IO_BYTES = 2 ** 31 - 1;

/** Node's errors name no path once a file is open. */
function withoutPath({ fd, traits }: Descriptor, sizeBytes: number): Descriptor {
  return new Descriptor(fd, { traits, sizeBytes }, undefined, 'engine');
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
  /** Everything but reads at a given place, which wait for nothing, and the reads of a stream. */
  readonly #calls = new CallQueue();
  readonly #reads: CallQueue;
  /** The last call in `#calls`, if that is a write which later ones may join. */
  #run: WriteRun | undefined;

  constructor(opened: Descriptor) {
    this.descriptor = withoutPath(opened, opened.sizeHint);
    this.path = opened.path;
    this.isStream = opened.is(Trait.Stream);
    this.#stream = this.isStream ? new StreamChannel(this.descriptor) : undefined;
    this.#reads = this.isStream ? new CallQueue() : this.#calls;
    if (opened.is(Trait.Writable)) holdExit(this);
  }

  static *open(request: OpenRequest, cancel: Cancel): Task<HandleCore> {
    return new HandleCore(yield* openPath(request, false, cancel));
  }

  /** A hot path: on a disk, with no call ahead, it starts no task. */
  read(view: Uint8Array, offset: number, length: number, position: number): Future<number> {
    if (position >= 0) return this.descriptor.transfer(Code.Read, view, offset, length, position, undefined);
    if (this.isStream || !this.#calls.idle)
      return this.#inTurn(this.#reads, this.#readViews([view.subarray(offset, offset + length)], -1));
    this.#calls.tryShare();
    const reading = this.descriptor.transfer(Code.Read, view, offset, length, -1, undefined);
    reading.subscribe(this.#endTurn, this.#endTurn);
    return reading;
  }

  /** At most `Limit.Vectors` views. */
  readv(views: Uint8Array[], position: number): Future<number> {
    const task = this.#readViews(views, position);
    return position >= 0 ? spawn(task) : this.#inTurn(this.#reads, task);
  }

  writev(views: Uint8Array[], position: number): Future<number> {
    if (this.#stream !== undefined) return this.#calls.run(this.#send(this.#stream, views));
    if (position >= 0) {
      this.#run = undefined;
      return this.#calls.runShared(writeViews(this.descriptor, views, position));
    }
    // On an unknown file system, as in /sys, each write may be a message of its own.
    const joined = this.descriptor.is(Trait.Remote) ? undefined : this.#run?.add(views);
    if (joined !== undefined) return joined;
    this.#run = new WriteRun();
    const written = this.#run.add(views) as Future<number>;
    this.#calls.run(this.#run.writeTo(this.descriptor));
    return written;
  }

  /** `fresh` says that the file was opened just now, so that its size is known. */
  readAll(fresh: boolean, cancel: Cancel): Future<Buffer> {
    return this.#inTurn(this.#reads, this.#stream?.readAll(cancel) ?? this.#readRest(fresh, cancel), cancel);
  }

  writeAll(bytes: Uint8Array, cancel: Cancel): Future<void> {
    return this.#inTurn(this.#calls, this.#writeAll(bytes, cancel), cancel);
  }

  *truncate(sizeBytes: number): Task<void> {
    yield* this.#inTurn(
      this.#calls,
      deferred(() => this.descriptor.truncate(sizeBytes, undefined)),
    );
  }

  *stat(): Task<StatRecord> {
    if (!this.isStream) yield* this.#earlierCalls();
    return yield* this.descriptor.stat(undefined);
  }

  /** Outside the queue, so that later calls need not wait for the disk. */
  *sync(dataOnly: boolean): Task<void> {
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

  #inTurn<T>(queue: CallQueue, task: Task<T>, cancel?: Cancel): Future<T> {
    this.#run = undefined;
    return queue.run(task, cancel);
  }

  #earlierCalls(): Future<void> {
    return this.#inTurn(this.#calls, nothing());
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

  *#send(stream: StreamChannel, views: Uint8Array[]): Task<number> {
    try {
      return yield* stream.writev(views, totalBytes(views), undefined);
    } catch (error) {
      if (bytesWrittenOf(error) === 0) throw asNodeError(error);
      return bytesWrittenOf(error);
    }
  }

  *#readRest(fresh: boolean, cancel: Cancel): Task<Buffer> {
    const { descriptor } = this;
    const size = fresh ? descriptor.sizeHint : statField(yield* descriptor.stat(cancel), StatField.Size);
    if (size > MAX_IO_BYTES)
      throw withCode(new RangeError(`File size (${size}) is greater than 2 GiB`), 'ERR_FS_FILE_TOO_LARGE');
    return yield* new DiskChannel(withoutPath(descriptor, size), !fresh).readAll(cancel);
  }

  *#writeAll(bytes: Uint8Array, cancel: Cancel): Task<void> {
    try {
      yield* (this.#stream ?? new DiskChannel(this.descriptor, true)).writev([bytes], bytes.length, cancel);
    } catch (error) {
      throw asNodeError(error);
    }
  }
}
