// Transfers and positions on regular files.
//
// `node:fs` has no `lseek`. A descriptor uses the system's position, as others who share it expect, and can move it a
// short way forward by passing over the bytes. After any other seek, its position is kept here.

import { unsupported } from '../../errors/file.js';
import { errnoOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import type { Opened } from '../contract/backend.js';
import type { AnyOperation, Located } from '../contract/operation.js';
import { Limit, Outcome, Trait, Whence } from '../contract/protocol.js';
import type { Seek } from '../contract/request.js';
import * as calls from './calls.js';
import { procInfo } from './describe.js';
import { fs, type Job, spread, type TransferJob, type TransferOperation } from './job.js';

/** The most that one write copies on this thread. File objects count on this much going down in one system call. */
const INLINE_WRITE_BYTES = 2 * 1024 * 1024;

/** The farthest that the system's position is moved by passing over bytes, which is done on this thread. */
const PASS_BYTES = 1024 * 1024;

/** By `Descriptor`, since one that was handed in is closed without a word to the backend. */
const positions = new WeakMap<object, number>();

export function refusal(operation: AnyOperation, action: string): Error {
  const name = (operation.file as Located).path ?? operation.fd;
  return unsupported(action, name, "the libuv backend has no way to. See engineInfo() for why it's in use");
}

function positionOf(operation: TransferOperation): number | undefined {
  return operation.request.position >= 0
    ? operation.request.position
    : positions.get(operation.file as object);
}

function moved(operation: TransferOperation, position: number | undefined, count: number): number {
  if (operation.request.position < 0 && position !== undefined && count > 0) {
    positions.set(operation.file as object, position + count);
  }
  return count;
}

function firstBytes(views: Uint8Array[], maxBytes: number): Uint8Array[] {
  const first: Uint8Array[] = [];
  let room = maxBytes;
  for (const view of views) {
    first.push(view.length > room ? view.subarray(0, room) : view);
    room -= view.length;
    if (room <= 0) break;
  }
  return first;
}

export function* readDisk({ operation, pool }: TransferJob, views: Uint8Array[]): Task<number> {
  const { fd, traits } = operation;
  const position = positionOf(operation);
  if ((traits & (Trait.Writable | Trait.Direct)) !== Trait.Writable) {
    const reading = { ...calls.read(fd, views, position), again: () => Outcome.Cancelled };
    return moved(operation, position, yield* pool.run(reading));
  }
  // The exit may have writes to make after this read. It must then know the position, and may reuse the memory.
  if (position === undefined) return fs.readvSync(fd, firstBytes(views, Limit.InlineBytes));
  const own = Buffer.allocUnsafe(Math.min(operation.request.length, Limit.InlineBytes));
  const count = yield* pool.run(calls.read(fd, [own], position));
  if (count > 0) spread(own.subarray(0, count), views);
  return moved(operation, position, count);
}

export function* writeDisk({ operation, pool }: TransferJob, views: Uint8Array[]): Task<number> {
  const { fd, traits } = operation;
  const appends = (traits & Trait.Append) !== 0;
  const position = appends ? undefined : positionOf(operation);
  if (position === undefined) {
    // It could not be repeated, so it is made here, as `console.log` writes to a file.
    const first = firstBytes(views, INLINE_WRITE_BYTES);
    // On Windows, libuv makes one system call for each view.
    const joins = process.platform === 'win32' && first.length > 1;
    const count = fs.writevSync(fd, joins ? [Buffer.concat(first)] : first);
    if (operation.request.position < 0) positions.delete(operation.file as object);
    return count;
  }
  // A copy, as the exit may reuse the memory while the pool still reads it. Direct I/O needs it aligned as it is.
  const bytes = traits & Trait.Direct ? views : [Buffer.concat(firstBytes(views, Limit.InlineBytes))];
  return moved(operation, position, yield* pool.run(calls.write(fd, bytes, position)));
}

export function* truncate({ pool }: Job, fd: number, sizeBytes: number, currentBytes: number): Task<void> {
  // With nothing to cut, it only sets the times.
  if (sizeBytes === currentBytes) fs.ftruncateSync(fd, sizeBytes);
  else yield* pool.run(calls.truncate(fd, sizeBytes));
}

function* sizeOf({ operation, pool }: Job): Task<number> {
  const status = yield* pool.run(calls.fstat(operation.fd));
  if (status.isBlockDevice()) throw refusal(operation, 'find the end of');
  return Number(status.size);
}

/** Where the system will not say, the position is the size less what is left to read. That uses the position up. */
function* measurePosition(job: Job): Task<number> {
  const { operation, pool } = job;
  const size = yield* sizeOf(job);
  if (size === 0 || operation.traits & Trait.Append) return size;
  if (!(operation.traits & Trait.Readable)) throw refusal(operation, 'tell the position in');
  const scratch = [Buffer.allocUnsafe(Math.min(size, Limit.InlineBytes))];
  const lost = (): never => {
    throw refusal(operation, 'tell the position in');
  };
  let left = 0;
  for (let count = 1; count > 0; left += count) {
    count = yield* pool.run({ ...calls.read(operation.fd, scratch, undefined), again: lost });
  }
  const position = Math.max(size - left, 0);
  if (left > 0) positions.set(operation.file as object, position);
  return position;
}

/** Moves the system's position `distance` forward by reading, at once. Gives how far it got. */
function readForward({ fd, traits }: Opened, distance: number): number {
  if (distance <= 0 || distance > PASS_BYTES || !(traits & Trait.Readable)) return 0;
  const scratch = Buffer.allocUnsafe(distance);
  let done = 0;
  try {
    // A file that claims no size, such as /proc/kmsg, may wait in a read, or give each byte only once.
    if (fs.fstatSync(fd).size < distance) return 0;
    for (let count = 1; count > 0 && done < distance; done += count) {
      count = fs.readSync(fd, scratch, 0, distance - done, null);
    }
  } catch {
    // The caller goes on from where this stopped.
  }
  return done;
}

/** As `readForward` from the start, for a descriptor that can only write: the same bytes are written again. */
function rewriteForward(fd: number, distance: number): number {
  if (distance === 0 || distance > PASS_BYTES) return 0;
  try {
    const reader = fs.openSync(`/proc/self/fd/${fd}`, 'r');
    try {
      const bytes = Buffer.allocUnsafe(distance);
      return fs.readSync(reader, bytes, 0, distance, 0) === distance ? fs.writeSync(fd, bytes) : 0;
    } finally {
      fs.closeSync(reader);
    }
  } catch {
    return 0;
  }
}

/** Has a descriptor that has made only positioned transfers go on at `position`, as the system's if it can get there. */
export function handOver(descriptor: Opened, position: number): void {
  const reached =
    descriptor.traits & Trait.Readable
      ? readForward(descriptor, position)
      : rewriteForward(descriptor.fd, position);
  if (reached === position) positions.delete(descriptor);
  else positions.set(descriptor, position);
}

export function* seek(job: Job<Seek>): Task<number> {
  const {
    fd,
    traits,
    request: { whence, offset },
  } = job.operation;
  if (!(traits & Trait.Seekable)) return errnoOf('ESPIPE');
  // As /dev/null and its kin do.
  if (!(traits & Trait.Disk)) return 0;
  const descriptor = job.operation.file as object;
  const kept = positions.get(descriptor);
  if (whence === Whence.Current && offset === 0)
    return kept ?? procInfo(fd)?.position ?? (yield* measurePosition(job));
  const system = procInfo(fd)?.position;
  let base = 0;
  if (whence === Whence.End) base = yield* sizeOf(job);
  else if (whence === Whence.Current) base = kept ?? system ?? (yield* measurePosition(job));
  const position = base + offset;
  if (position < 0 || position > Number.MAX_SAFE_INTEGER) return errnoOf('EINVAL');
  // Looking for the end is common, and is no reason to read the file.
  const passed =
    system === undefined || whence === Whence.End ? 0 : readForward(job.operation, position - system);
  if (position - passed === system) positions.delete(descriptor);
  else positions.set(descriptor, position);
  return position;
}
