import type { Cancel, Scope, Watcher } from '../../cancel/scope.js';
import { Limit } from '../../engine/contract/protocol.js';
import { yieldToLoop } from '../../engine/scheduler/yield.js';
import { bytesWrittenOf, isAbortError, withBytesWritten } from '../../errors/file.js';
import { type SystemError, systemError } from '../../errors/system.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { totalBytes } from '../bytes/allocate.js';
import { WHOLE_WRITE_BYTES } from '../bytes/limits.js';
import type { CallQueue } from './call-queue.js';

/** How many waiting calls one turn takes on, which bounds its work between two turns of the event loop. */
const MAX_GROUP_CALLS = 4096;

/** The file whose calls are grouped. */
export interface CommitTarget {
  /** Later calls wait for a sync. Without this, they go on while the disk works. */
  readonly syncHoldsTurn: boolean;
  sync(dataOnly: boolean, cancel: Cancel): Future<unknown> | Task<unknown>;
  /** Writes the views of several calls, or fails with `bytesWritten`. Without it, each write runs by itself. */
  writeJoined?: ((views: Uint8Array[], length: number) => Task<number>) | undefined;
}

/** A write or sync that waits in a stretch. Until it is taken from there, a cancel rejects it at once. */
class Call<T> extends Future<T> implements Watcher {
  readonly cancel: Cancel;
  /** For a write: the write by itself, its views, and their length at the call. */
  readonly alone: Task<number> | undefined;
  readonly views: Uint8Array[];
  readonly length: number;
  readonly dataOnly: boolean;

  constructor(cancel: Cancel, alone: Task<number> | undefined, views: Uint8Array[], dataOnly: boolean) {
    super();
    this.cancel = cancel;
    this.alone = alone;
    this.views = views;
    this.length = totalBytes(views);
    this.dataOnly = dataOnly;
  }

  onCancel(scope: Scope): void {
    this.reject(scope.error());
  }
}

type Write = Call<number> & { alone: Task<number> };
type Sync = Call<void>;

/** Calls that follow each other with none of another kind between them. They have one turn in the file's queue. */
interface Stretch {
  readonly calls: Call<unknown>[];
  /** How many of `calls` have been taken. */
  taken: number;
  /** The queue's count of arrivals, the stretch's own included. */
  readonly arrival: number;
}

const NO_VIEWS: Uint8Array[] = [];

function isWrite(call: Call<unknown>): call is Write {
  return call.alone !== undefined;
}

/** Whether the call is still to be made. One that has been cancelled is rejected here. */
function isWanted(call: Call<unknown>): boolean {
  if (call.cancel?.cancelled) call.reject(call.cancel.error());
  return !call.settled;
}

function take(stretch: Stretch, count: number): Call<unknown>[] {
  const calls = stretch.calls.slice(stretch.taken, stretch.taken + count);
  stretch.taken += count;
  if (2 * stretch.taken >= stretch.calls.length) {
    stretch.calls.splice(0, stretch.taken);
    stretch.taken = 0;
  }
  for (const call of calls) call.cancel?.unwatch(call);
  return calls;
}

/** Takes the calls up to the last sync that is waiting. Adds the syncs to `syncs`, and gives the writes. */
function takeUpToLastSync(stretch: Stretch, syncs: Sync[]): Write[] {
  const { calls, taken } = stretch;
  let end = Math.min(calls.length, taken + MAX_GROUP_CALLS);
  while (end > taken && isWrite(calls[end - 1] as Call<unknown>)) end--;
  const writes: Write[] = [];
  for (const call of take(stretch, end - taken)) {
    if (isWrite(call)) writes.push(call);
    else syncs.push(call as Sync);
  }
  return writes;
}

function fits(write: Write, bytesBefore: number, callsBefore: number): boolean {
  return (
    callsBefore < Limit.Vectors &&
    bytesBefore + write.length <= WHOLE_WRITE_BYTES &&
    // A view that was transferred meanwhile would shift the counts.
    totalBytes(write.views) === write.length
  );
}

/**
 * Lets the writes and syncs that wait in a file's queue share system calls. The call whose turn comes takes on those
 * right behind it: a write takes writes, and a sync takes the later syncs and the writes before them. So a sync only
 * ever moves back in the order, and begins after every write that was called before it.
 */
export class GroupCommit {
  readonly #queue: CallQueue;
  readonly #target: CommitTarget;
  /** The stretches that have not ended, in order. */
  readonly #stretches: Stretch[] = [];
  /** The syncs that have been taken from a stretch, and wait for the writes before them. */
  #gathered: Sync[] = [];
  /** The syncs whose writes are done, and for which no system call has begun. */
  #ready: Sync[] = [];
  #syncing = false;
  /** A sync has answered several callers, so the next write is likely to have company in a moment. */
  #expectsWrites = false;

  /** No other `GroupCommit` may use `queue`. */
  constructor(queue: CallQueue, target: CommitTarget) {
    this.#queue = queue;
    this.#target = target;
  }

  /** Runs `alone` in its turn, or writes `views` along with others. It may be done before an earlier sync is. */
  write(alone: Task<number>, cancel: Cancel, views: Uint8Array[] = NO_VIEWS): Future<number> {
    // A hot path: with no call ahead, there is none to join.
    if (this.#queue.idle && !this.#expectsWrites) return this.#queue.run(alone, cancel);
    return this.#enqueue(new Call<number>(cancel, alone, views, false));
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    return this.#enqueue(new Call<void>(cancel, undefined, NO_VIEWS, dataOnly));
  }

  #enqueue<T>(call: Call<T>): Call<T> {
    if (!isWanted(call)) return call;
    call.cancel?.watch(call);
    const last = this.#stretches.at(-1);
    if (last?.arrival === this.#queue.arrivals) last.calls.push(call);
    else {
      const stretch = { calls: [call], taken: 0, arrival: this.#queue.arrivals + 1 };
      this.#stretches.push(stretch);
      this.#queue.run(this.#serve(stretch));
    }
    return call;
  }

  *#serve(stretch: Stretch): Task<void> {
    for (let first = stretch.calls[0]; first !== undefined; first = stretch.calls[stretch.taken]) {
      if (first.settled) take(stretch, 1);
      else yield* isWrite(first) ? this.#leadWrites(stretch) : this.#leadSyncs(stretch);
    }
    this.#stretches.shift();
  }

  *#leadWrites(stretch: Stretch): Task<void> {
    let count = 1;
    if (this.#target.writeJoined !== undefined) {
      if (this.#expectsWrites) yield* yieldToLoop(undefined);
      this.#expectsWrites = false;
      const { calls, taken } = stretch;
      for (let bytes = (calls[taken] as Write).length; taken + count < calls.length; count++) {
        const call = calls[taken + count] as Call<unknown>;
        if (!isWrite(call) || !fits(call, bytes, count)) break;
        bytes += call.length;
      }
    }
    yield* this.#writeAll(take(stretch, count) as Write[]);
  }

  *#leadSyncs(stretch: Stretch): Task<void> {
    // Callers whose writes have just resolved are about to ask for a sync, so each look follows a pause.
    yield* yieldToLoop(undefined);
    const writes = takeUpToLastSync(stretch, this.#gathered);
    if (writes.length > 0) {
      yield* this.#writeAll(writes);
      yield* yieldToLoop(undefined);
      yield* this.#writeAll(takeUpToLastSync(stretch, this.#gathered));
    }
    this.#ready = this.#ready.concat(this.#gathered);
    this.#gathered = [];
    if (this.#target.syncHoldsTurn) yield* this.#syncReady();
    else if (!this.#syncing) spawn(this.#syncReady());
  }

  /** Every sync that waits, wherever that is. */
  #waitingSyncs(): Sync[] {
    const queued = this.#stretches.flatMap(({ calls, taken }) => calls.slice(taken));
    return [...this.#ready, ...this.#gathered, ...(queued.filter((call) => !isWrite(call)) as Sync[])];
  }

  *#writeAll(writes: Write[]): Task<void> {
    const { writeJoined } = this.#target;
    for (let next = 0; next < writes.length; ) {
      const run: Write[] = [];
      for (let bytes = 0; next < writes.length; next++) {
        const write = writes[next] as Write;
        if (!isWanted(write)) continue;
        const joins = writeJoined !== undefined && fits(write, bytes, run.length);
        if (!joins && run.length > 0) break;
        run.push(write);
        bytes += joins ? write.length : Infinity;
      }
      if (writeJoined !== undefined && run.length > 1) yield* writeTogether(run, writeJoined);
      // Those that were not joined, or that a view which was transferred kept from being written.
      for (const write of run) {
        try {
          if (isWanted(write)) write.resolve(yield* write.alone);
        } catch (error) {
          write.reject(error);
        }
      }
    }
  }

  *#syncReady(): Task<void> {
    this.#syncing = true;
    while (this.#ready.length > 0) {
      const syncs = this.#ready.splice(0).filter(isWanted);
      if (syncs.length === 0) continue;
      const dataOnly = syncs.every((sync) => sync.dataOnly);
      try {
        // One caller's signal must not end a call that others wait for.
        yield* this.#target.sync(dataOnly, syncs.length === 1 ? syncs[0]?.cancel : undefined);
        this.#expectsWrites = syncs.length > 1 && this.#target.writeJoined !== undefined;
        for (const sync of syncs) sync.resolve();
      } catch (error) {
        // The system reports lost bytes once. They may be those of any caller who waits, and a later sync would succeed.
        for (const sync of isAbortError(error) ? syncs : [...syncs, ...this.#waitingSyncs()])
          sync.reject(error);
      }
    }
    this.#syncing = false;
  }
}

/** Settles the writes that the joined one reaches, and all of them if the system fails it. */
function* writeTogether(writes: Write[], writeJoined: NonNullable<CommitTarget['writeJoined']>): Task<void> {
  const views: Uint8Array[] = [];
  for (const write of writes) for (const view of write.views) views.push(view);
  let unclaimed: number;
  let failure: unknown;
  try {
    unclaimed = yield* writeJoined(views, totalBytes(views));
  } catch (error) {
    unclaimed = bytesWrittenOf(error);
    failure = error;
  }
  const { errno, syscall, path } = (failure ?? {}) as Partial<SystemError>;
  for (const write of writes) {
    const count = Math.min(unclaimed, write.length);
    unclaimed -= count;
    if (count === write.length) write.resolve(count);
    // The system may have stored the bytes and failed to flush them, so a second try could store them twice.
    else if (errno !== undefined)
      write.reject(withBytesWritten(systemError(errno, syscall as string, path), count));
    else {
      if (count > 0) write.reject(withBytesWritten(failure, count));
      return;
    }
  }
}
