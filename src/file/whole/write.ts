// Writing a whole file in place, for `ringio` and `ringio/fs` alike.

import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { type OpenRequest, writeSmallFile } from '../../engine/calls/paths.js';
import { Trait } from '../../engine/contract/protocol.js';
import { engine } from '../../engine/scheduler/engine.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { bytesWrittenOf } from '../../errors/file.js';
import type { SystemError } from '../../errors/system.js';
import { Future, type Task } from '../../task/future.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';
import { Change } from './change.js';
import { Chunks } from './chunks.js';
import { closingAfter } from './closing-after.js';
import { descriptorGate, lacksDescriptors } from './descriptor-gate.js';
import { openWhole } from './opening.js';
import { Sink } from './sink.js';

const { O_TRUNC, O_APPEND, O_EXCL, O_WRONLY, O_RDWR } = process.getBuiltinModule('node:fs').constants;

export type Content = Uint8Array | Chunks;

/** The length at the call. A view that is transferred while its call waits has none by its turn. */
export function lengthOf(content: Content): number {
  return content instanceof Chunks ? 0 : content.length;
}

export function* writeContent(change: Change, sink: Sink, content: Content, length: number): Task<void> {
  if (!(content instanceof Chunks)) return yield* sink.write(content, length);
  try {
    yield* content.writeTo(
      (bytes) => sink.write(bytes, bytes.length),
      (data) => change.awaitData(data),
      change.cancel,
    );
  } finally {
    change.sourceFailed = content.failed;
  }
}

function truncates(target: OpenRequest | number): boolean {
  return typeof target !== 'number' && (target.flags & O_TRUNC) !== 0;
}

/** After an open, write and close in one operation. `error` is `undefined` if that succeeded. */
function noteWrittenAtOnce(change: Change, request: OpenRequest, error: unknown): void {
  const opened = error === undefined || ((error as Partial<SystemError>).syscall ?? 'open') !== 'open';
  if (opened && truncates(request)) change.ticket.noteReplaced();
  change.writtenBytes = bytesWrittenOf(error);
}

function* writeAtOnce(change: Change, request: OpenRequest, bytes: Uint8Array, sync: boolean): Task<boolean> {
  try {
    if (!(yield* writeSmallFile(request, bytes, sync, change.cancel))) return false;
  } catch (error) {
    noteWrittenAtOnce(change, request, error);
    throw error;
  }
  noteWrittenAtOnce(change, request, undefined);
  return true;
}

/** Gives the open file, or `undefined` if one operation has done it all. */
function* openOrWrite(
  change: Change,
  target: OpenRequest | number,
  content: Content,
  length: number,
  sync: boolean,
  mayBeAtOnce: boolean,
): Task<Descriptor | undefined> {
  if (lengthOf(content) < length) throw detachedBuffer('data');
  const takesPipe = typeof target !== 'number' && (target.flags & (O_WRONLY | O_RDWR | O_EXCL)) === O_WRONLY;
  const pipe = takesPipe ? change.ticket.takePipe() : undefined;
  if (pipe !== undefined) return pipe;
  if (mayBeAtOnce && (yield* writeAtOnce(change, target as OpenRequest, content as Uint8Array, sync)))
    return undefined;
  const descriptor = yield* openWhole(target, change.cancel);
  if (truncates(target)) change.ticket.noteReplaced();
  return descriptor;
}

function* fill(change: Change, sink: Sink, content: Content, length: number, sync: boolean): Task<void> {
  const { descriptor } = sink;
  yield* writeContent(change, sink, content, length);
  if (!sync) return;
  // Appends need not wait for each other's syncs. A network or FUSE mount may send the data only at the close.
  if ((descriptor.traits & (Trait.Disk | Trait.Append | Trait.Remote)) === (Trait.Disk | Trait.Append))
    change.ticket.end();
  yield* descriptor.sync(false, undefined);
}

function close(change: Change, descriptor: Descriptor): Future<unknown> {
  // On Windows each open of a pipe is a connection of its own.
  const isFifo =
    descriptor.is(Trait.Pipe) && descriptor.ownership === 'engine' && process.platform !== 'win32';
  return isFifo && change.ticket.passOn(descriptor) ? Future.resolve(0) : descriptor.close();
}

function* writeInSteps(
  change: Change,
  target: OpenRequest | number,
  content: Content,
  length: number,
  sync: boolean,
  mayBeAtOnce: boolean,
): Task<void> {
  const descriptor = yield* change.begin(() =>
    openOrWrite(change, target, content, length, sync, mayBeAtOnce),
  );
  if (descriptor === undefined) return;
  const sink = new Sink(descriptor, change, truncates(target));
  yield* closingAfter(fill(change, sink, content, length, sync), () => close(change, descriptor));
}

/** A file whose turn has come is a hot path, and takes no task. Throws if the engine cannot start. */
export function startWrite(
  target: OpenRequest | number,
  content: Content,
  sync: boolean,
  cancel: Cancel,
): Change {
  engine();
  const change = new Change(typeof target === 'number' ? target : target.path, cancel);
  // One operation can neither stop between two parts, nor give up an append's turn before its sync.
  if (
    typeof target === 'number' ||
    content instanceof Chunks ||
    (content.length > DISK_CHUNK_BYTES && cancel !== undefined) ||
    (sync && target.flags & O_APPEND)
  )
    return change.run(writeInSteps(change, target, content, lengthOf(content), sync, false));
  const { length } = content;
  if (!change.ticket.hasTurn || !descriptorGate.tryEnter())
    return change.run(writeInSteps(change, target, content, length, sync, true));
  writeSmallFile(target, content, sync, cancel).subscribe(
    (written) => {
      descriptorGate.leave();
      if (!written) return void change.run(writeInSteps(change, target, content, length, sync, false));
      noteWrittenAtOnce(change, target, undefined);
      if (length <= DISK_CHUNK_BYTES || content.length >= length) return change.succeed();
      // It was transferred in the middle of a long write, and its memory may have been freed.
      change.writtenBytes = length;
      change.fail(detachedBuffer('data'));
    },
    (error) => {
      descriptorGate.leave();
      if (lacksDescriptors(error))
        return void change.run(writeInSteps(change, target, content, length, sync, true));
      noteWrittenAtOnce(change, target, error);
      change.fail(error);
    },
  );
  return change;
}
