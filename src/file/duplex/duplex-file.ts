import type { Cancel } from '../../cancel/scope.js';
import { Whence } from '../../engine/contract/protocol.js';
import { checkOptions } from '../../errors/arguments.js';
import type { FileName } from '../../errors/file.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { deferred } from '../../task/steps.js';
import { closeOnce, closeWhenDropped } from '../base/closing.js';
import { demand, Need } from '../base/file-object.js';
import { appendsToDisk, type Lower, stillOpen } from '../base/lower.js';
import { VirtualCore } from '../base/virtual-core.js';
import { BufferedBytes } from '../buffered/buffered-bytes.js';
import { BufferedCore } from '../buffered/buffered-core.js';
import { type BufferedFileOptions, checkBufferOptions } from '../buffered/options.js';
import { lowerOf } from '../foreign/foreign-core.js';
import type { RawIO } from '../foreign/interfaces.js';
import type { RawFile } from '../raw/raw-file.js';

/** Calls a side that the program may have closed by itself, as it does to send the end of file. */
function onSide<T>(side: Lower, start: (side: Lower) => Future<T>): Future<T> {
  return spawn(deferred(() => start(stillOpen(side))));
}

/** Two one-way layers as one stream. */
class PairCore extends VirtualCore implements Lower {
  readonly name: FileName;
  readonly mode = 'r+';
  readonly readable = true;
  readonly writable = true;
  readonly seekable = false;
  readonly isStream = true;
  readonly isTTY: boolean;
  override readonly appends: boolean;

  readonly #reader: Lower;
  readonly #writer: Lower;

  constructor(reader: Lower, writer: Lower) {
    super();
    demand(reader, 'read', Need.Readable);
    demand(writer, 'write to', Need.Writable);
    this.#reader = reader;
    this.#writer = writer;
    this.name = reader.name;
    this.isTTY = reader.isTTY || writer.isTTY;
    this.appends = appendsToDisk(writer);
  }

  /** Whether what was read ahead can be put back for others to read. */
  get rewindable(): boolean {
    return this.#reader.seekable && !this.#reader.isStream && !this.#reader.closed;
  }

  get sharesPosition(): boolean {
    return this.#reader.sharesPosition === true;
  }

  flushReader(cancel: Cancel): Future<void> {
    return onSide(this.#reader, (reader) => reader.flush(cancel));
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> {
    return onSide(this.#reader, (reader) => reader.readSomeInto(view, cancel));
  }

  unread(bytes: Buffer): void {
    const reader = this.#reader;
    if (reader.closed) return;
    if (this.rewindable) reader.seek(-bytes.length, Whence.Current, undefined);
    else reader.unread?.(bytes);
  }

  writev(views: Uint8Array[], cancel: Cancel): Future<number> {
    return onSide(this.#writer, (writer) => writer.writev(views, cancel));
  }

  flush(cancel: Cancel): Future<void> {
    // Closing the writer has flushed it.
    return this.#writer.closed ? Future.resolve(undefined) : this.#writer.flush(cancel);
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    return onSide(this.#writer, (writer) => writer.sync(dataOnly, cancel));
  }

  readonly seek = (): Future<number> => this.refuse('seek in', 'it is not seekable');
  readonly tell = this.seek;
  readonly truncate = this.seek;
  readonly readAt = this.seek;
  readonly writeAt = this.seek;

  close(cancel: Cancel): Future<void> {
    this.closed = true;
    return spawn(this.#close(cancel));
  }

  *#close(cancel: Cancel): Task<void> {
    const closings = [closeOnce(this.#writer, cancel), closeOnce(this.#reader, cancel)];
    for (const closing of closings) yield* closing.ended();
    for (const closing of closings) yield* closing;
  }
}

/** A reader that is a file on a disk has a position, which a flush puts right as it does for any buffered file. */
class DuplexCore extends BufferedCore {
  override flush(cancel: Cancel): Future<void> {
    const pair = this.buffers.lower as PairCore;
    return pair.rewindable
      ? this.order.both((scope) => this.#flushBoth(pair, scope), cancel)
      : super.flush(cancel);
  }

  *#flushBoth(pair: PairCore, cancel: Cancel): Task<void> {
    yield* this.buffers.flush(cancel);
    if (!pair.rewindable) return;
    yield* this.buffers.input.finish(true);
    yield* pair.flushReader(cancel);
  }
}

/**
 * Two one-way raw objects as one buffered file, like Python's `BufferedRWPair`. Each direction has its own queue,
 * so a read that waits holds up no write. It is not seekable.
 *
 * @example
 * await using peer = new DuplexFile(await openRaw('replies.fifo'), await openRaw('requests.fifo', 'w'));
 * await peer.write(Buffer.from('ping\n'));
 * await peer.flush();
 * const reply = await peer.readLine();
 */
export class DuplexFile<
  Reader extends RawIO = RawFile,
  Writer extends RawIO = RawFile,
> extends BufferedBytes {
  readonly #reader: Reader;
  readonly #writer: Writer;

  constructor(reader: Reader, writer: Writer, options?: BufferedFileOptions) {
    const reading = lowerOf(reader, 'reader');
    const writing = Object.is(reader, writer) ? reading : lowerOf(writer, 'writer');
    const settings = checkBufferOptions(checkOptions(options), writing.isTTY);
    const core = new DuplexCore(new PairCore(reading, writing), [reader, writer], settings);
    super(core);
    this.#reader = reader;
    this.#writer = writer;
    closeWhenDropped(this, core);
  }

  /** The layer below, for reads. */
  get reader(): Reader {
    return this.#reader;
  }

  /** The layer below, for writes. Closing it after a `flush` sends the end of file, and reading goes on. */
  get writer(): Writer {
    return this.#writer;
  }
}
