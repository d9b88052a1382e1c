import type { Cancel } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import type { Task } from '../../task/future.js';
import { follow, isPromise } from '../../task/outside.js';

/** `for await` as a task. A plain iterable needs no promise, so it can be finished while the process exits. */
export function* forEachItem<T>(
  items: Iterable<T> | AsyncIterable<T>,
  visit: (item: T) => Task<void>,
  cancel: Cancel,
): Task<void> {
  if (!(Symbol.asyncIterator in Object(items))) {
    for (const item of items as Iterable<T>)
      yield* visit(isPromise(item) ? yield* follow(item as PromiseLike<T>) : item);
    return;
  }
  const iterator = (items as AsyncIterable<T>)[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = yield* unlessCancelled(follow(iterator.next()), cancel);
      if (next.done) return;
      yield* visit(next.value);
    }
  } catch (error) {
    // Not waited for: a generator that is stuck in `next` would hold up the cancel.
    follow(iterator.return?.());
    throw error;
  }
}
