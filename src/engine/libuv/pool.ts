import { awaitQueuedJobs } from '../../task/blocking.js';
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
  /** The descriptor that it works on. */
  fd?: number;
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

/**
 * Runs calls on libuv's threads, and on this one once the process is exiting.
 *
 * Nothing can fetch a thread's answer inside `process.exit()`. So a call is only given to one if it can be made a
 * second time, and the exit repeats those still out. The others, such as an append, never come here.
 */
export class Pool {
  readonly #unanswered = new Map<Future<unknown>, Call<unknown>>();
  /** The descriptors of the calls that the exit has repeated, whose first tries may still be running. */
  readonly #inUse = new Set<number | undefined>();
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

  mayStillUse(fd: number): boolean {
    return this.#inUse.has(fd);
  }

  repeatUnanswered(): void {
    this.#repeating = true;
    const unanswered = [...this.#unanswered];
    this.#unanswered.clear();
    for (const [, call] of unanswered) this.#inUse.add(call.fd);
    if (unanswered.some(([, call]) => call.changes)) awaitQueuedJobs();
    for (const [future, call] of unanswered) settleWith(future, call.again ?? call.now);
  }
}
