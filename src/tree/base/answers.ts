// What a program's `filter` or `enter` gives.

import type { Scope } from '../../cancel/scope.js';
import { Future, type Task } from '../../task/future.js';
import { follow } from '../../task/outside.js';

/** Any value counts by its truth, and a promise by that of its value. */
export function answerOf(given: unknown): boolean | Future<boolean> {
  if (typeof (given as Partial<PromiseLike<unknown>> | undefined)?.then !== 'function') return Boolean(given);
  return follow(Promise.resolve(given).then(Boolean));
}

/** A program's promise may never settle, and must not hold a cancel up. */
export function* unlessCancelled<T>(answer: Future<T>, scope: Scope): Task<T> {
  scope.throwIfCancelled();
  const first = new Future<T>();
  const watcher = { onCancel: (): void => first.reject(scope.error()) };
  scope.watch(watcher);
  answer.subscribe(
    (value) => first.resolve(value),
    (error) => first.reject(error),
  );
  try {
    return yield* first;
  } finally {
    scope.unwatch(watcher);
  }
}
