import type { Cancel } from '../cancel/scope.js';
import { Limit } from '../engine/protocol.js';
import { yieldToLoop } from '../engine/turn.js';
import { bytesWrittenOf, isAbortError, withBytesWritten } from '../errors/file.js';
import { Future, spawn, type Task } from '../task/future.js';
import { ignore } from '../task/steps.js';
import { totalBytes } from './bytes.js';
import type { CallQueue } from './call-queue.js';
import { WHOLE_WRITE_BYTES } from './raw/channel.js';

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

interface Write {
  kind: 'write';
  /** The write by itself. */
  alone: Task<number>;
  views: Uint8Array[];
  /** What `views` had at the call. */
  length: number;
  cancel: Cancel;
  outcome: Future<number>;
}

interface Sync {
  kind: 'sync';
  dataOnly: boolean;
  cancel: Cancel;
  outcome: Future<void>;
}

type Call = Write | Sync;

/** Whether the call is still to be made. One that has been cancelled is rejected here. */
function isWanted({ cancel, outcome }: Call): boolean {
  if (cancel?.cancelled) outcome.reject(cancel.error());
  return !outcome.settled;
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
  /** Every sync that has not been answered, wherever it waits. */
  readonly #unanswered = new Set<Sync>();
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
  write(alone: Task<number>, cancel: Cancel, views: Uint8Array[] = []): Future<number> {
    // A hot path: with no call ahead, there is none to join.
    if (this.#queue.idle && !this.#expectsWrites) return this.#queue.run(alone, cancel);
    const length = totalBytes(views);
    const write: Write = { kind: 'write', alone, views, length, cancel, outcome: new Future() };
    this.#enqueue(write, this.#leadWrites(write));
    return write.outcome;
  }

  sync(dataOnly: boolean, cancel: Cancel): Future<void> {
    const sync: Sync = { kind: 'sync', dataOnly, cancel, outcome: new Future() };
    const forget = (): void => void this.#unanswered.delete(sync);
    this.#unanswered.add(sync);
    sync.outcome.subscribe(forget, forget);
    this.#enqueue(sync, this.#leadSyncs(sync));
    return sync.outcome;
  }

  #enqueue(call: Call, lead: Task<void>): void {
    this.#queue.run(lead, call.cancel, call).subscribe(ignore, (error) => call.outcome.reject(error));
  }

  #waiting(): Iterable<Call> {
    return this.#queue.offers() as Iterable<Call>;
  }

  *#leadWrites(first: Write): Task<void> {
    const writes = [first];
    let bytes = first.length;
    if (this.#target.writeJoined !== undefined) {
      if (this.#expectsWrites) yield* yieldToLoop(undefined);
      this.#expectsWrites = false;
      for (const call of this.#waiting()) {
        if (call.kind !== 'write' || !fits(call, bytes, writes.length)) break;
        writes.push(call);
        bytes += call.length;
      }
      this.#queue.takeOver(writes.length - 1);
    }
    yield* this.#writeAll(writes);
  }

  *#leadSyncs(first: Sync): Task<void> {
    if (first.outcome.settled) return;
    const syncs = [first];
    // Callers whose writes have just resolved are about to ask for a sync, so each look follows a pause.
    yield* yieldToLoop(undefined);
    const writes = this.#takeUpToLastSync(syncs);
    if (writes.length > 0) {
      yield* this.#writeAll(writes);
      yield* yieldToLoop(undefined);
      yield* this.#writeAll(this.#takeUpToLastSync(syncs));
    }
    this.#ready.push(...syncs);
    if (this.#target.syncHoldsTurn) yield* this.#syncReady();
    else if (!this.#syncing) spawn(this.#syncReady());
  }

  /** Takes the waiting calls up to the last sync among them. Adds the syncs to `syncs`, and gives the writes. */
  #takeUpToLastSync(syncs: Sync[]): Write[] {
    const calls: Call[] = [];
    for (const call of this.#waiting()) {
      if (calls.push(call) === MAX_GROUP_CALLS) break;
    }
    calls.length = calls.findLastIndex((call) => call.kind === 'sync') + 1;
    this.#queue.takeOver(calls.length);
    syncs.push(...calls.filter((call) => call.kind === 'sync'));
    return calls.filter((call) => call.kind === 'write');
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
      // Those that a failure did not reach learn their own errors.
      for (const write of run) {
        try {
          if (isWanted(write)) write.outcome.resolve(yield* write.alone);
        } catch (error) {
          write.outcome.reject(error);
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
        for (const { outcome } of syncs) outcome.resolve();
      } catch (error) {
        // The system reports lost bytes once. They may be those of any caller who waits, and a later sync would succeed.
        for (const { outcome } of isAbortError(error) ? syncs : [...this.#unanswered]) outcome.reject(error);
      }
    }
    this.#syncing = false;
  }
}

/** Settles the writes that the joined one reaches. */
function* writeTogether(writes: Write[], writeJoined: NonNullable<CommitTarget['writeJoined']>): Task<void> {
  const views = writes.flatMap((write) => write.views);
  let unclaimed: number;
  let failure: unknown;
  try {
    unclaimed = yield* writeJoined(views, totalBytes(views));
  } catch (error) {
    unclaimed = bytesWrittenOf(error);
    failure = error;
  }
  for (const { length, outcome } of writes) {
    if (unclaimed < length) {
      if (unclaimed > 0) outcome.reject(withBytesWritten(failure, unclaimed));
      return;
    }
    unclaimed -= length;
    outcome.resolve(length);
  }
}
