import { type Cancel, Scope } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { type Advice, Code, Trait, type Whence } from '../../engine/contract/protocol.js';
import type { StatRecord } from '../../engine/contract/stats.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { type FileName, fileClosed, isAbortError } from '../../errors/file.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { deferred, ignore, mapped, nothing } from '../../task/steps.js';
import type { ByteCore } from '../base/core.js';
import type { ParsedMode } from '../base/mode.js';
import { totalBytes } from '../bytes/allocate.js';
import { CallQueue } from '../scheduling/call-queue.js';
import { GroupCommit } from '../scheduling/group-commit.js';
import type { Channel } from './channel.js';
import { DiskChannel } from './disk-channel.js';
import { FileLock } from './file-lock.js';
import { StreamChannel } from './stream-channel.js';
import { type TransferOwner, transferAt } from './transfer-at.js';

/** Puts the calls on one descriptor in order, and closes it only after the last of them. */
export class RawCore implements ByteCore, TransferOwner, Unwritten {
  readonly name: FileName;
  readonly path: string | undefined;
  readonly mode: string;
  readonly readable: boolean;
  readonly writable: boolean;
  readonly seekable: boolean;
  readonly isTTY: boolean;
  readonly isStream: boolean;
  readonly appends: boolean;
  readonly descriptor: Descriptor;
  closed = false;
  /** Others have the descriptor of this file on a disk, and may go on from where it stops. */
  sharesPosition: boolean;

  readonly #channel: Channel;
  /** The same channel, unless this is a stream. */
  readonly #disk: DiskChannel | undefined;
  /** Everything but the reads of a stream. */
  readonly #calls = new CallQueue();
  readonly #reads: CallQueue;
  /** Cancelled by `close`: ends reads that wait on a stream, and waits for a lock. */
  readonly #closing = new Scope();
  /** Cancelled when `close` itself is: ends writes that wait on a stream. */
  readonly #abandoning = new Scope();
  /** Set while `close` or the exit waits for earlier writes, so that it learns of one that fails. */
  #losses: unknown[] | undefined;
  #lock: FileLock | undefined;
  #commit: GroupCommit | undefined;

  /** With `sharesPosition`, transfers use and move the system's position instead of one kept here. */
  constructor(descriptor: Descriptor, mode: ParsedMode, sharesPosition: boolean) {
    this.descriptor = descriptor;
    this.path = descriptor.path;
    this.name = descriptor.path ?? descriptor.fd;
    this.mode = mode.name;
    this.readable = mode.readable;
    this.writable = mode.writable;
    this.seekable = descriptor.is(Trait.Seekable);
    this.isTTY = descriptor.is(Trait.Terminal);
    this.isStream = descriptor.is(Trait.Stream);
    this.appends = descriptor.is(Trait.Append);
    this.sharesPosition = !this.isStream && descriptor.ownership !== 'engine';
    this.#disk = this.isStream ? undefined : new DiskChannel(descriptor, sharesPosition);
    this.#channel = this.#disk ?? new StreamChannel(descriptor);
    this.#reads = this.isStream ? new CallQueue() : this.#calls;
    if (this.writable) holdExit(this);
  }

  get fd(): number {
    return this.closed ? -1 : this.descriptor.fd;
  }

  sharePosition(): void {
    if (this.#disk === undefined || this.sharesPosition) return;
    this.sharesPosition = true;
    this.#calls.run(mapped(nothing(), () => this.#disk?.sharePosition(true)));
    // A child may get the descriptor before the calls ahead are done, such as a sync.
    this.#disk.sharePosition(false);
  }

  read(size: number, cancel: Cancel): Future<Buffer | null> {
    return this.#read(cancel, (scope) => this.#channel.read(size, scope));
  }

  readAll(cancel: Cancel): Future<Buffer> {
    return this.#read(cancel, (scope) => this.#channel.readAll(scope));
  }

  readSome(max: number, cancel: Cancel): Future<Buffer | null> {
    return this.#read(cancel, (scope) => this.#channel.readSome(max, scope));
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> {
    return this.#readInto([view], cancel, (scope) => this.#channel.readSomeInto(view, scope));
  }

  readv(views: Uint8Array[], cancel: Cancel): Future<number> {
    return this.#readInto(views, cancel, (scope) => this.#channel.readv(views, scope));
  }

  readAt(view: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.#at(Code.Read, view, position, this.isStream ? Scope.either(cancel, this.#closing) : cancel);
  }

  write(data: Uint8Array, cancel: Cancel): Future<number> {
    return this.writev([data], cancel);
  }

  writev(views: Uint8Array[], cancel: Cancel): Future<number> {
    const scope = Scope.either(cancel, this.#abandoning);
    const task = this.#channel.writev(views, totalBytes(views), scope);
    // Any other write may overwrite what an earlier sync is to save first.
    const commit = this.appends ? this.#groupCommit() : undefined;
    return this.#asWrite(commit?.write(task, scope, views) ?? this.#calls.run(task, scope));
  }

  writeSome(data: Uint8Array, cancel: Cancel): Future<number> {
    const scope = Scope.either(cancel, this.#abandoning);
    return this.#asWrite(this.#calls.run(this.#channel.writeSome(data, scope), scope));
  }

  writeAt(data: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.#at(Code.Write, data, position, cancel);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return this.#read(cancel, (scope) => this.#channel.seek(offset, whence, scope));
  }

  tell(cancel: Cancel): Future<number> {
    return this.#read(cancel, (scope) => this.#channel.tell(scope));
  }

  truncate(sizeBytes: number | undefined, cancel: Cancel): Future<number> {
    return this.#calls.run(this.#truncate(sizeBytes, cancel), cancel);
  }

  flush(cancel: Cancel): Future<void> {
    return this.#calls.run(nothing(), cancel);
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    return (
      this.#groupCommit()?.sync(dataOnly, cancel) ??
      this.#command(cancel, () => this.descriptor.sync(dataOnly, cancel))
    );
  }

  stat(cancel: Cancel): Future<StatRecord> {
    return this.#calls.run(this.descriptor.stat(cancel), cancel);
  }

  allocate(position: number, length: number, cancel: Cancel): Future<void> {
    if (length === 0) return this.flush(cancel);
    return this.#command(cancel, () => this.descriptor.allocate(position, length, cancel));
  }

  advise(advice: Advice, cancel: Cancel): Future<void> {
    return this.#command(cancel, () => this.descriptor.advise(advice, cancel));
  }

  lock(shared: boolean, wait: boolean, cancel: Cancel): Future<boolean> {
    this.#lock ??= new FileLock(this.descriptor);
    const waiting = wait ? Scope.either(cancel, this.#closing) : undefined;
    return this.#calls.run(this.#lock.take(shared, cancel, waiting), cancel);
  }

  unlock(cancel: Cancel): Future<void> {
    this.#lock ??= new FileLock(this.descriptor);
    return this.#calls.run(this.#lock.release(cancel), cancel);
  }

  close(cancel: Cancel): Future<void> {
    this.closed = true;
    return spawn(this.#close(cancel));
  }

  /** Takes back bytes that a buffer above read from a stream and did not use. No read may be under way. */
  unread(bytes: Buffer): void {
    if (this.#channel instanceof StreamChannel) this.#channel.unread(bytes);
  }

  flushForExit(): Future<void> | undefined {
    return this.#calls.idle ? undefined : spawn(this.#awaitWrites());
  }

  transferEnding(code: Code, error: unknown): void {
    if (error !== undefined && code === Code.Write) this.#noteLoss(error);
    this.#calls.leave();
  }

  transferEnded(): void {
    this.#calls.advance();
  }

  /** A hot path: with no exclusive call ahead, the transfer starts without a task. */
  #at(code: Code.Read | Code.Write, view: Uint8Array, position: number, cancel: Cancel): Future<number> {
    if (this.#calls.tryShare())
      return transferAt(this.descriptor, this, code, view, view.length, position, cancel);
    return this.#calls.runShared(this.#atInTurn(code, view, view.length, position, cancel), cancel);
  }

  *#atInTurn(
    code: Code.Read | Code.Write,
    view: Uint8Array,
    length: number,
    position: number,
    cancel: Cancel,
  ): Task<number> {
    const owner: TransferOwner = {
      path: this.path,
      transferEnding: (_, error) => error !== undefined && code === Code.Write && this.#noteLoss(error),
      transferEnded: () => {},
    };
    return yield* transferAt(this.descriptor, owner, code, view, length, position, cancel);
  }

  #read<T>(cancel: Cancel, task: (scope: Cancel) => Task<T>): Future<T> {
    const scope = this.isStream ? Scope.either(cancel, this.#closing) : cancel;
    return this.#reads.run(task(scope), scope);
  }

  /** A view that is transferred while its call is queued has no length by its turn, which must not read as the end. */
  #readInto(views: Uint8Array[], cancel: Cancel, task: (scope: Cancel) => Task<number>): Future<number> {
    if (this.#reads.idle) return this.#read(cancel, task);
    const length = totalBytes(views);
    return this.#read(cancel, (scope) =>
      deferred(() => {
        if (totalBytes(views) < length) throw detachedBuffer('view');
        return task(scope);
      }),
    );
  }

  /** `undefined` on a stream. */
  #groupCommit(): GroupCommit | undefined {
    this.#commit ??= this.#disk && new GroupCommit(this.#calls, this.#disk.commitTarget(true));
    return this.#commit;
  }

  #asWrite(writing: Future<number>): Future<number> {
    writing.subscribe(ignore, this.#noteLoss);
    return writing;
  }

  readonly #noteLoss = (error: unknown): void => {
    // A write that its own caller cancelled was taken back, not lost.
    if (!isAbortError(error) || this.#abandoning.cancelled) this.#losses?.push(error);
  };

  #command(cancel: Cancel, start: () => Future<number>): Future<void> {
    return this.#calls.run(mapped(deferred(start), ignore), cancel);
  }

  *#truncate(sizeBytes: number | undefined, cancel: Cancel): Task<number> {
    const size = sizeBytes ?? (yield* this.#channel.tell(cancel));
    yield* this.descriptor.truncate(size, cancel);
    return size;
  }

  *#awaitWrites(): Task<void> {
    this.#losses ??= [];
    const losses = this.#losses;
    yield* this.#calls.run(nothing());
    this.#losses = undefined;
    if (losses.length > 0) throw losses[0];
  }

  *#close(cancel: Cancel): Task<void> {
    const written = spawn(this.#awaitWrites());
    const abandon = { onCancel: (): void => this.#abandoning.cancel(cancel?.reason) };
    if (cancel?.cancelled) abandon.onCancel();
    else cancel?.watch(abandon);
    if (!written.settled || !this.#reads.idle) this.#closing.cancel(fileClosed('wait on', this.name));
    yield* written.ended();
    cancel?.unwatch(abandon);
    yield* this.#reads.run(nothing());
    releaseExit(this);
    const closing = this.descriptor.close();
    yield* closing.ended();
    yield* written;
    yield* closing;
  }
}
