import type { BigIntStats } from 'node:fs';
import { codeOf, errnoOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { Option, Outcome, Trait } from '../contract/protocol.js';
import type { Open } from '../contract/request.js';
import * as calls from './calls.js';
import { describe, fillStatRecord } from './describe.js';
import { truncate } from './disk.js';
import { fs, type Job, NONBLOCKING } from './job.js';
import { readWhenReady, unlessBusy } from './nonblocking.js';
import { peekedBytes } from './streams.js';

const {
  O_RDONLY,
  O_WRONLY,
  O_RDWR,
  O_TRUNC,
  O_EXCL,
  O_NONBLOCK = 0,
  O_NOCTTY = 0,
  O_DIRECT = 0,
} = fs.constants;

function* statIfPresent({ operation, pool }: Job<Open>): Task<BigIntStats | undefined> {
  try {
    return yield* pool.run(calls.stat(operation.request.path, true));
  } catch {
    // The open says what is wrong, if anything is.
    return undefined;
  }
}

function* awaitReader({ operation, poller, scope }: Job<Open>, flags: number): Task<number> {
  const attempt = (): number | undefined => {
    try {
      return fs.openSync(operation.request.path, flags, operation.request.permissions);
    } catch (error) {
      if (codeOf(error) === 'ENXIO') return undefined;
      throw error;
    }
  };
  return yield* poller.until(attempt, scope);
}

/** An empty FIFO reads as ended while it has no writer, and as busy once it has one. */
function* awaitWriter({ operation, poller, scope }: Job<Open>, flags: number): Task<number> {
  const path = operation.request.path;
  const byte = new Uint8Array(1);
  // Only the event loop hears of a writer that comes and goes between two tries.
  const watched = fs.openSync(path, O_RDONLY | O_NONBLOCK);
  let release = (): void => fs.closeSync(watched);
  let fd = -1;
  try {
    fd = fs.openSync(path, flags, operation.request.permissions);
    const attempt = (): number | undefined => {
      const count = unlessBusy(() => fs.readSync(watched, byte));
      return count === 0 ? undefined : (count ?? 0);
    };
    const arrival = poller.until(attempt, scope);
    if (!arrival.settled)
      release = readWhenReady(watched, byte, (count) => arrival.resolve(count)) ?? release;
    const count = yield* arrival;
    if (count < 0) return count;
    if (count > 0) peekedBytes.set(fd, byte);
    const opened = fd;
    fd = -1;
    return opened;
  } finally {
    release();
    if (fd >= 0) fs.closeSync(fd);
  }
}

/** Always non-blocking, so the wait for a FIFO's peer is made up here. */
function* openStream(job: Job<Open>, status: BigIntStats, wanted: number): Task<number> {
  const { operation, pool } = job;
  const flags = (wanted & ~O_TRUNC) | O_NONBLOCK;
  if (!status.isFIFO() || wanted & (O_NONBLOCK | O_RDWR) || O_NONBLOCK === 0) {
    return yield* pool.run(calls.open(operation.request.path, flags, operation.request.permissions));
  }
  return yield* (wanted & O_WRONLY ? awaitReader : awaitWriter)(job, flags);
}

function* openOnDisk({ operation, pool }: Job<Open>, flags: number): Task<number> {
  const path = operation.request.path;
  if (flags & O_EXCL) return fs.openSync(path, flags, operation.request.permissions);
  // A FIFO that was swapped in just now is not waited for either.
  const guard = operation.options & Option.DiskOnly ? O_NONBLOCK : 0;
  const writes = flags & (O_WRONLY | O_RDWR);
  return yield* pool.run(
    calls.open(path, (writes ? flags & ~O_TRUNC : flags) | guard, operation.request.permissions),
  );
}

/** Gives `fd`, or why it is of no use. */
function* finishOpen(
  job: Job<Open>,
  fd: number,
  flags: number,
  before: BigIntStats | undefined,
): Task<number> {
  const { operation } = job;
  let status = fs.fstatSync(fd, { bigint: true });
  const onDisk = status.isFile() || status.isDirectory();
  if (!onDisk && operation.options & Option.DiskOnly) return Outcome.Declined;
  if (status.isDirectory() && flags & (O_WRONLY | O_RDWR)) return errnoOf('EISDIR');
  const truncates = flags & O_TRUNC && flags & (O_WRONLY | O_RDWR) && status.isFile();
  if (truncates && (before !== undefined || status.size > 0n)) {
    yield* truncate(job, fd, 0, Number(status.size));
    status = fs.fstatSync(fd, { bigint: true });
  }
  const { traits, sizeBytes } = describe(fd, status, flags);
  const nonblocking = O_NONBLOCK !== 0 && traits & Trait.Stream && isStream(before);
  operation.found = { traits: nonblocking ? traits | NONBLOCKING : traits, sizeBytes };
  if (operation.request.status) fillStatRecord(operation.request.status, status);
  return fd;
}

function isStream(status: BigIntStats | undefined): status is BigIntStats {
  return status !== undefined && !status.isFile() && !status.isDirectory() && !status.isBlockDevice();
}

export function* open(job: Job<Open>): Task<number> {
  const { operation, scope } = job;
  const flags = operation.request.flags | O_NOCTTY | (operation.options & Option.Direct ? O_DIRECT : 0);
  const before = flags & O_EXCL ? undefined : yield* statIfPresent(job);
  if (scope.cancelled) return Outcome.Cancelled;
  if (isStream(before) && operation.options & Option.DiskOnly) return Outcome.Declined;
  const fd = yield* isStream(before) ? openStream(job, before, flags) : openOnDisk(job, flags);
  if (fd < 0) return fd;
  let result = -1;
  try {
    result = yield* finishOpen(job, fd, flags, before);
    return result;
  } finally {
    if (result < 0) fs.closeSync(fd);
  }
}
