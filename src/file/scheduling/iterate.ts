import type { Cancel } from '../../cancel/scope.js';
import { Future, type Task } from '../../task/future.js';
import { follow, isPromise } from '../../task/outside.js';

/** `future`, unless `cancel` fires first. For waits on code outside, which cannot be told to stop. */
export function unlessCancelled<T>(future: Future<T>, cancel: Cancel): Future<T> {
  if (cancel === undefined || future.settled) return future;
  if (cancel.cancelled) return Future.reject(cancel.error());
  const raced = new Future<T>();
  const waiter = {
    onValue(value: T): void {
      cancel.unwatch(waiter);
      raced.resolve(value);
    },
    onError(error: unknown): void {
      cancel.unwatch(waiter);
      raced.reject(error);
    },
    onCancel(): void {
      future.unlisten(waiter);
      raced.reject(cancel.error());
    },
  };
  cancel.watch(waiter);
  future.listen(waiter);
  return raced;
}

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
