// The small tasks that would otherwise be written as generator functions inside their callers.
//
// On the path of a single read, write or seek, a generator function must not be nested. V8 gives every such closure
// a prototype and a hidden class of its own, which takes microseconds and keeps all that it captures, the caller's
// buffers included, until a full collection.

import type { Future, Task } from './future.js';

export function ignore(): void {}

export function* nothing(): Task<void> {}

/** Calls `start` only once the task runs, so that what it throws is the task's failure. */
export function* deferred<T>(start: () => Future<T> | Task<T>): Task<T> {
  return yield* start();
}

export function* mapped<T, U>(source: Future<T> | Task<T>, convert: (value: T) => U): Task<U> {
  return convert(yield* source);
}
