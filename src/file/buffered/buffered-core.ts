import { type Cancel, Scope } from '../../cancel/scope.js';
import type { Advice, Whence } from '../../engine/contract/protocol.js';
import type { StatRecord } from '../../engine/contract/stats.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import { checkBytes, detachedBuffer } from '../../errors/arguments.js';
import { fileClosed, withBytesWritten } from '../../errors/file.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { closeOnce } from '../base/closing.js';
import type { ByteCore } from '../base/core.js';
import { Layer } from '../base/layer.js';
import { batchOf, type LineCore, type LineRequest } from '../base/lines.js';
import { type Lower, stillOpen } from '../base/lower.js';
import { totalBytes } from '../bytes/allocate.js';
import { CallQueue } from '../scheduling/call-queue.js';
import { GroupCommit } from '../scheduling/group-commit.js';
import type { Borrower } from './borrowable.js';
import { Buffers } from './buffers.js';
import { ByteReader } from './byte-reader.js';
import { CallOrder, type Work } from './call-order.js';
import { ItemWriter } from './item-writer.js';
import type { BufferSettings } from './options.js';
import { PassThrough } from './pass-through.js';

/** Buffers the reads and writes of the layer below. */
export class BufferedCore extends Layer implements ByteCore, LineCore<Buffer>, Unwritten {
  readonly buffers: Buffers;
  readonly order: CallOrder;
  readonly settings: BufferSettings;
  /** The wrappers of the layer below, which must not count as dropped before this layer has been closed. */
  readonly inner: unknown;
  closeInner: boolean;

  readonly #reader: ByteReader;
  readonly #through: PassThrough;
  readonly #items = new ItemWriter();
  #shared = false;
  /** The `At` calls overlap, but clear their way one at a time. */
  #clearing: CallQueue | undefined;
  #closing: Future<void> | undefined;
  #commit: GroupCommit | undefined;

  constructor(lower: Lower, inner: unknown, settings: BufferSettings) {
    super(lower);
    this.inner = inner;
    this.settings = settings;
    this.closeInner = settings.closeInner;
    this.order = new CallOrder(lower.isStream);
    this.buffers = new Buffers(lower, settings.bufferSize, this.order.abandoning);
    this.#reader = new ByteReader(this.buffers.input, lower, settings.maxLineLength);
    this.#through = new PassThrough(this.buffers, this.order);
    // Memory does not outlive the process.
    if ((lower.writable && !lower.lendRest) || this.sharesPosition) holdExit(this);
  }

  /** Others read on from where this file stops, so at the end it gives back what it read ahead, as C programs do. */
  get sharesPosition(): boolean {
    return this.buffers.lower.sharesPosition === true;
  }

  sharePosition(): void {
    if (this.#shared || !this.buffers.input.rewindable || this.fd < 0) return;
    this.#shared = true;
    holdExit(this);
    this.order.calls.run(this.buffers.sharePosition());
    // With nothing read ahead, it need not wait for a call that has the turn.
    if (this.buffers.input.idle) this.buffers.lower.sharePosition?.();
  }

  /** The reader, if a read may be served from the buffer right now, without taking a turn. */
  readerNow(): ByteReader | undefined {
    if (!this.order.reads.idle || this.closed) return undefined;
    this.buffers.input.lendTo(undefined);
    return this.#reader;
  }

  tryLine(keepEnds: boolean): Buffer | undefined {
    return this.readerNow()?.tryLine(keepEnds);
  }

  /** Whether a write may go into the buffer right now, without taking a turn. */
  get writableNow(): boolean {
    const { input } = this.buffers;
    return this.order.calls.idle && this.writable && (input.idle || !input.rewindable) && !this.closed;
  }

  tryWrite(data: Uint8Array): boolean {
    if (!this.writableNow || this.#isUrgent(data)) return false;
    this.buffers.output.lendTo(undefined);
    return this.buffers.output.tryWrite(data);
  }

  /** Takes a turn to read, for this layer or for `borrower`. */
  reading<T>(borrower: Borrower | undefined, work: Work<T>, cancel: Cancel): Future<T> {
    return this.order.read((scope) => this.#inReadingTurn(borrower, work, scope), cancel);
  }

  /** Takes a turn for one write. A rejection carries the count of bytes that `work` had accepted. */
  writing(borrower: Borrower | undefined, work: Work<number>, cancel: Cancel): Future<number> {
    const { order } = this;
    const scope = Scope.either(cancel, order.abandoning);
    const task = this.#inWritingTurn(borrower, work, scope);
    const commit = this.appends ? this.#groupCommit() : undefined;
    return order.asWrite(commit?.write(task, scope) ?? order.calls.run(task, scope));
  }

  /** Writes all of `items` in one turn, and gives the sum of what `write` gave. */
  writeEach<T>(
    borrower: Borrower | undefined,
    items: Iterable<T> | AsyncIterable<T>,
    write: (item: T, cancel: Cancel) => Task<number>,
    cancel: Cancel,
  ): Future<number> {
    const each: Work<number> = (scope) => this.#items.writeAll(items, write, scope);
    // An asynchronous iterable may take any time, for which its earlier items must not be held back.
    const together: Work<number> = (scope) => this.buffers.output.together(each(scope), scope);
    const work = Symbol.asyncIterator in Object(items) ? each : together;
    return this.order.asWrite(this.order.call((scope) => this.#inWritingTurn(borrower, work, scope), cancel));
  }

  read(size: number, cancel: Cancel): Future<Buffer | null> {
    return this.reading(undefined, (scope) => this.#reader.read(size, scope), cancel);
  }

  readAll(cancel: Cancel): Future<Buffer> {
    return this.reading(undefined, (scope) => this.#reader.readAll(scope), cancel);
  }

  readSome(max: number, cancel: Cancel): Future<Buffer | null> {
    const direct = this.#through.readSome(max, cancel);
    return direct ?? this.reading(undefined, (scope) => this.#reader.readSome(max, scope), cancel);
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> {
    const { length } = view;
    const direct = this.#through.readSomeInto(view, cancel);
    return (
      direct ?? this.reading(undefined, (scope) => this.#reader.readSomeInto(view, length, scope), cancel)
    );
  }

  readv(views: Uint8Array[], cancel: Cancel): Future<number> {
    const length = totalBytes(views);
    return this.reading(undefined, (scope) => this.#reader.readv(views, length, scope), cancel);
  }

  peek(size: number | undefined, cancel: Cancel): Future<Buffer> {
    return this.reading(undefined, (scope) => this.#reader.peek(size, scope), cancel);
  }

  readLine(request: LineRequest, cancel: Cancel): Future<Buffer | null> {
    return this.reading(undefined, (scope) => this.#reader.readLine(request, scope), cancel);
  }

  readLines(request: LineRequest, cancel: Cancel): Future<Buffer[] | null> {
    return this.reading(undefined, (scope) => batchOf(this.#reader, request, scope), cancel);
  }

  unread(bytes: Buffer): void {
    this.buffers.input.unread(bytes);
  }

  write(data: Uint8Array, cancel: Cancel): Future<number> {
    return this.writev([data], cancel);
  }

  writev(views: Uint8Array[], cancel: Cancel): Future<number> {
    const length = totalBytes(views);
    const direct = this.settings.lineBuffering ? undefined : this.#through.writev(views, length, cancel);
    return direct ?? this.writing(undefined, (scope) => this.#write(views, length, scope), cancel);
  }

  writeLines(items: Iterable<unknown> | AsyncIterable<unknown>, cancel: Cancel): Future<number> {
    const write = (item: unknown, scope: Cancel): Task<number> => {
      const bytes = checkBytes(item, 'lines');
      return this.#write([bytes], bytes.length, scope);
    };
    return this.writeEach(undefined, items, write, cancel);
  }

  readAt(view: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.#at(view, false, (lower, scope) => lower.readAt(view, position, scope), cancel);
  }

  writeAt(data: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.order.asWrite(
      this.#at(data, true, (lower, scope) => lower.writeAt(data, position, scope), cancel),
    );
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return this.order.both((scope) => this.buffers.seek(offset, whence, scope), cancel);
  }

  tell(cancel: Cancel): Future<number> {
    return this.order.both((scope) => this.buffers.tell(scope), cancel);
  }

  truncate(sizeBytes: number | undefined, cancel: Cancel): Future<number> {
    return this.#below((lower, scope) => lower.truncate(sizeBytes, scope), cancel);
  }

  flush(cancel: Cancel): Future<void> {
    return this.order.call((scope) => this.buffers.flush(scope), cancel);
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    const grouped = this.#groupCommit()?.sync(dataOnly, Scope.either(cancel, this.order.abandoning));
    return grouped ?? this.#below((lower, scope) => lower.sync(dataOnly, scope), cancel);
  }

  stat(cancel: Cancel): Future<StatRecord> {
    return this.#below((lower, scope) => lower.stat(scope), cancel);
  }

  allocate(position: number, length: number, cancel: Cancel): Future<void> {
    return this.#below((lower, scope) => lower.allocate(position, length, scope), cancel);
  }

  advise(advice: Advice, cancel: Cancel): Future<void> {
    return this.#below((lower, scope) => lower.advise(advice, scope), cancel);
  }

  /** What was read ahead is dropped, as the last holder of the lock may have changed it. */
  lock(shared: boolean, wait: boolean, cancel: Cancel): Future<boolean> {
    const waiting = wait ? Scope.either(cancel, this.order.closing) : cancel;
    return this.#below((lower, scope) => lower.lock(shared, wait, scope), waiting);
  }

  unlock(cancel: Cancel): Future<void> {
    return this.#below((lower, scope) => lower.unlock(scope), cancel);
  }

  close(cancel: Cancel): Future<void> {
    this.markClosed();
    const release = (): void => releaseExit(this);
    this.#closing = spawn(this.shut(cancel));
    this.#closing.subscribe(release, release);
    return this.#closing;
  }

  flushForExit(): Future<unknown> | undefined {
    const { input, output } = this.buffers;
    if (!this.#items.endForExit()) return spawn(output.finish());
    if (this.#closing) return this.#closing;
    if (this.order.calls.idle) {
      output.lendTo(undefined);
      if (!output.dirty && (input.idle || !this.sharesPosition)) return undefined;
    }
    return spawn(this.order.afterWrites(this.#finishForExit(), undefined));
  }

  /** All of closing. */
  protected *shut(cancel: Cancel): Task<void> {
    const finishing = spawn(this.finish(cancel));
    yield* finishing.ended();
    const closing = this.closeInner ? closeOnce(this.buffers.lower, cancel) : finishing;
    yield* closing.ended();
    yield* finishing;
    yield* closing;
  }

  /** Ends this layer's work, and leaves the layer below open. */
  protected *finish(cancel: Cancel): Task<void> {
    const { order, buffers } = this;
    const abandon = { onCancel: (): void => order.abandoning.cancel(cancel?.reason) };
    if (cancel?.cancelled) abandon.onCancel();
    else cancel?.watch(abandon);
    const written = spawn(order.afterWrites(buffers.output.finish(), undefined));
    if (!written.settled || !order.reads.idle) order.closing.cancel(fileClosed('wait on', this.name));
    yield* written.ended();
    cancel?.unwatch(abandon);
    const returned = order.reads.run(buffers.input.finish(!this.closeInner || this.sharesPosition));
    yield* returned.ended();
    yield* written;
    yield* returned;
  }

  *#finishForExit(): Task<void> {
    if (this.sharesPosition) yield* spawn(this.buffers.input.finish(true)).ended();
    yield* this.buffers.output.finish();
  }

  #isUrgent(data: Uint8Array): boolean {
    return this.settings.lineBuffering && this.buffers.output.mayEndLine(data);
  }

  *#write(views: Uint8Array[], length: number, cancel: Cancel): Task<number> {
    const urgent = views.some((view) => this.#isUrgent(view));
    yield* this.buffers.output.write(views, length, urgent, cancel);
    return length;
  }

  *#inReadingTurn<T>(borrower: Borrower | undefined, work: Work<T>, cancel: Cancel): Task<T> {
    yield* this.buffers.switchToReading(borrower, cancel);
    return yield* work(cancel);
  }

  *#inWritingTurn<T>(borrower: Borrower | undefined, work: Work<T>, cancel: Cancel): Task<T> {
    const { output } = this.buffers;
    let before: number | undefined;
    try {
      yield* this.buffers.switchToWriting(borrower, cancel);
      output.collect();
      before = output.acceptedBytes;
      return yield* work(cancel);
    } catch (error) {
      output.collect();
      throw withBytesWritten(error, before === undefined ? 0 : output.acceptedBytes - before);
    }
  }

  /** `undefined` unless this is a real file on a disk: any other write may wait for ever, and needs its own signal. */
  #groupCommit(): GroupCommit | undefined {
    if (this.isStream || this.buffers.lower.fd < 0) return undefined;
    this.#commit ??= new GroupCommit(this.order.calls, {
      syncHoldsTurn: true,
      sync: (dataOnly, cancel) => this.#onceReconciled((lower, scope) => lower.sync(dataOnly, scope), cancel),
    });
    return this.#commit;
  }

  /** A call of the layer below, once that agrees with this one. */
  #below<T>(start: (lower: Lower, cancel: Cancel) => Future<T>, cancel: Cancel): Future<T> {
    return this.order.call((scope) => this.#onceReconciled(start, scope), cancel);
  }

  *#onceReconciled<T>(start: (lower: Lower, cancel: Cancel) => Future<T>, cancel: Cancel): Task<T> {
    yield* this.buffers.reconcile(cancel);
    return yield* start(stillOpen(this.buffers.lower), cancel);
  }

  #at(
    view: Uint8Array,
    writes: boolean,
    start: (lower: Lower, cancel: Cancel) => Future<number>,
    cancel: Cancel,
  ): Future<number> {
    return this.order.shared((scope) => this.#onceCleared(view, view.length, writes, start, scope), cancel);
  }

  /** `length` is what `view` had at the call. */
  *#onceCleared(
    view: Uint8Array,
    length: number,
    writes: boolean,
    start: (lower: Lower, cancel: Cancel) => Future<number>,
    cancel: Cancel,
  ): Task<number> {
    const { buffers } = this;
    this.#clearing ??= new CallQueue();
    try {
      yield* this.#clearing.run(writes ? buffers.reconcile(cancel) : buffers.output.drain(cancel), cancel);
    } catch (error) {
      throw writes ? withBytesWritten(error, 0) : error;
    }
    if (view.length < length) throw detachedBuffer(writes ? 'data' : 'view');
    return yield* start(stillOpen(buffers.lower), cancel);
  }
}
