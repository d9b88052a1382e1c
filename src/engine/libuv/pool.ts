import { Future } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';

/** One call of `node:fs`, in its two forms. */
export interface Call<T> {
  start(done: (error: Error | null, value?: T) => void): void;
  now(): T;
  /** Stands in for a `start` whose answer the exit cut off, where a plain `now` would be wrong. */
  again?(): T;
  /** It changes a file, so its repeat should not overtake it. */
  changes?: boolean;
}

/** The time for a pool thread to get from its queue into the system call. */
const GRACE_MS = 10;

export function sleep(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

function settleWith<T>(future: Future<T>, call: () => T): void {
  let value: T;
  try {
    value = call();
  } catch (error) {
    future.reject(error);
    return;
  }
  future.resolve(value);
}

/** libuv's queue is first in, first out, and this job's result shows in memory without the event loop. */
function awaitQueuedJobs(): void {
  const mark = new Uint8Array(16);
  if (process.versions.openssl) {
    process.getBuiltinModule('node:crypto').randomFill(mark, () => {});
    while (mark.every((byte) => byte === 0)) sleep(1);
  }
  sleep(GRACE_MS);
}

/**
 * Runs calls on libuv's threads, and on this one once the process is exiting.
 *
 * Nothing can fetch a thread's answer inside `process.exit()`. So a call is only given to one if it can be made a
 * second time, and the exit repeats those still out. The others, such as an append, never come here.
 */
export class Pool {
  readonly #unanswered = new Map<Future<unknown>, Call<unknown>>();
  #repeating = false;

  get exiting(): boolean {
    return this.#repeating || isExiting();
  }

  run<T>(call: Call<T>): Future<T> {
    const future = new Future<T>();
    if (this.exiting) {
      settleWith(future, call.now);
      return future;
    }
    const answer = (error: unknown, value?: T): void => {
      if (!this.#unanswered.delete(future)) return;
      if (error) future.reject(error);
      else future.resolve(value as T);
    };
    // The permission model refuses before `start` returns: by throwing, or through the callback.
    this.#unanswered.set(future, call);
    try {
      call.start(answer);
    } catch (error) {
      answer(error);
    }
    return future;
  }

  repeatUnanswered(): void {
    this.#repeating = true;
    const unanswered = [...this.#unanswered];
    this.#unanswered.clear();
    if (unanswered.some(([, call]) => call.changes)) awaitQueuedJobs();
    for (const [future, call] of unanswered) settleWith(future, call.again ?? call.now);
  }
}
