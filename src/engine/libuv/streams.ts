// Transfers on pipes, sockets, terminals and devices.
//
// A call that blocks on one of libuv's four threads cannot be ended, and the exit waits for it. So that is the last
// resort, after a descriptor that is non-blocking, a second one that is, and a standard stream that can be made so.

import { otherRuntime } from '../../addon/addon.js';
import { codeOf, errnoOf } from '../../errors/system.js';
import { Future, type Task } from '../../task/future.js';
import { Outcome, Trait } from '../contract/protocol.js';
import * as calls from './calls.js';
import { fs, NONBLOCKING, reads, spread, type TransferJob, type TransferOperation } from './job.js';
import { readWhenReady, reopen, unblockStandard, unlessBusy } from './nonblocking.js';

interface BlockingRead {
  readonly bytes: Future<Buffer>;
  /** Resolved to wake the operation that now waits for it. */
  woken?: Future<void>;
}

/** By descriptor number: the byte by which the open of a FIFO learned of its writer. */
export const peekedBytes = new Map<number, Uint8Array>();
/** By `Descriptor`: a blocking read whose caller gave up. The next read takes it over. */
const leftReads = new WeakMap<object, BlockingRead>();
/** Descriptors with a blocking write that the exit cannot wait for. */
const stuck = new Set<number>();

/** The least `PIPE_BUF` that POSIX allows: a pipe takes that much whole, or not at all. */
const ATOMIC_BYTES = 512;
const MAX_ATTEMPT_BYTES = 64 * 1024;

/** Deno goes on after a short write, and forgets the count if the rest meets EAGAIN. So no write may be short. */
function writeInWholeParts(fd: number, traits: number, views: Uint8Array[]): number {
  const partBytes = traits & Trait.Terminal ? 1 : ATOMIC_BYTES;
  const total = views.reduce((sum, view) => sum + view.length, 0);
  const bytes = Buffer.concat(views, Math.min(total, MAX_ATTEMPT_BYTES));
  let done = 0;
  try {
    while (done < bytes.length) done += fs.writeSync(fd, bytes.subarray(done, done + partBytes));
  } catch (error) {
    // An error that lasts comes again with the next write.
    if (done === 0) throw error;
  }
  return done;
}

function attemptOn(fd: number, operation: TransferOperation, views: Uint8Array[]): number | undefined {
  if (!reads(operation) && !(operation.traits & Trait.Device) && otherRuntime() === 'Deno')
    return unlessBusy(() => writeInWholeParts(fd, operation.traits, views));
  const position = operation.request.position < 0 ? undefined : operation.request.position;
  return unlessBusy(() => (reads(operation) ? fs.readvSync : fs.writevSync)(fd, views, position));
}

/** Takes over a descriptor from `reopen`. It lasts for one transfer only, as it would keep the other side from seeing the end. */
function* throughReopened(
  { operation, poller, scope }: TransferJob,
  reopened: number,
  views: Uint8Array[],
): Task<number> {
  let release = (): void => fs.closeSync(reopened);
  try {
    if (reads(operation) && operation.traits & Trait.Pipe) {
      const first = attemptOn(reopened, operation, views);
      if (first !== undefined) return first;
      const result = new Future<number>();
      const stop = readWhenReady(reopened, views[0] as Uint8Array, (count) => result.resolve(count));
      if (stop !== undefined) {
        release = stop;
        scope.watch({ onCancel: () => result.resolve(Outcome.Cancelled) });
        return yield* result;
      }
    }
    return yield* poller.until(() => attemptOn(reopened, operation, views), scope);
  } finally {
    release();
  }
}

function startBlockingRead(fd: number, length: number): BlockingRead {
  const read: BlockingRead = { bytes: new Future() };
  const own = Buffer.allocUnsafeSlow(length);
  fs.read(fd, own, 0, length, null, (error, count) => {
    if (error) read.bytes.reject(error);
    else read.bytes.resolve(own.subarray(0, count));
    read.woken?.resolve();
  });
  return read;
}

function* readBlocking({ operation, scope }: TransferJob, views: Uint8Array[]): Task<number> {
  const descriptor = operation.file as object;
  const read = leftReads.get(descriptor) ?? startBlockingRead(operation.fd, operation.request.length);
  leftReads.set(descriptor, read);
  read.woken = new Future();
  scope.watch({ onCancel: () => read.woken?.resolve() });
  if (!read.bytes.settled) yield* read.woken;
  if (!read.bytes.settled) return Outcome.Cancelled;
  leftReads.delete(descriptor);
  const bytes = yield* read.bytes;
  const count = spread(bytes, views);
  if (count < bytes.length) leftReads.set(descriptor, { bytes: Future.resolve(bytes.subarray(count)) });
  return count;
}

function* writeBlocking({ operation, pool }: TransferJob, views: Uint8Array[]): Task<number> {
  const {
    fd,
    traits,
    request: { length },
  } = operation;
  // As `console.log` does; and devices such as /dev/null do not wait.
  if (fd <= 2 || traits & Trait.Device) return fs.writevSync(fd, views);
  if (stuck.has(fd)) return errnoOf('EBUSY');
  // libuv finishes it before the process ends, but nothing can be put behind it in order.
  const again = (): number => {
    stuck.add(fd);
    return length;
  };
  return yield* pool.run({ ...calls.write(fd, [Buffer.concat(views)], undefined), again });
}

function* transferInherited(job: TransferJob, views: Uint8Array[]): Task<number> {
  const { operation, poller, scope } = job;
  const { fd, traits } = operation;
  const reading = reads(operation);
  if (reading && leftReads.has(operation.file as object)) return yield* transferBlocking(job, views);
  const reopened = reopen(fd, traits, reading);
  if (reopened !== undefined) return yield* throughReopened(job, reopened, views);
  if (!unblockStandard(fd, traits, reading)) return yield* transferBlocking(job, views);
  const attempt = (): number | undefined => {
    unblockStandard(fd, traits, reading);
    return attemptOn(fd, operation, views);
  };
  return yield* poller.until(attempt, scope);
}

function* transferBlocking(job: TransferJob, views: Uint8Array[]): Task<number> {
  const { operation, poller, scope } = job;
  try {
    return yield* (reads(operation) ? readBlocking : writeBlocking)(job, views);
  } catch (error) {
    // Windows reports the end of a pipe so.
    if (codeOf(error) === 'EOF' && reads(operation)) return 0;
    if (codeOf(error) !== 'EAGAIN') throw error;
  }
  return yield* poller.until(() => attemptOn(operation.fd, operation, views), scope);
}

export function* transferStream(job: TransferJob, views: Uint8Array[]): Task<number> {
  const { operation, poller, scope } = job;
  const { fd, traits } = operation;
  if (operation.request.length === 0) return 0;
  if (!(traits & NONBLOCKING)) return yield* transferInherited(job, views);
  if (reads(operation) && traits & Trait.Pipe) {
    const first = peekedBytes.get(fd);
    if (first !== undefined) {
      peekedBytes.delete(fd);
      const [view] = views as [Uint8Array];
      view.set(first);
      return 1 + (view.length > 1 ? (attemptOn(fd, operation, [view.subarray(1)]) ?? 0) : 0);
    }
    const count = attemptOn(fd, operation, views);
    if (count !== undefined) return count;
    const reopened = reopen(fd, traits, true);
    if (reopened !== undefined) return yield* throughReopened(job, reopened, views);
  }
  return yield* poller.until(() => attemptOn(fd, operation, views), scope);
}
