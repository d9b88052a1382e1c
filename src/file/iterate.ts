import type { Cancel } from '../cancel/scope.js';
import { Future, type Task } from '../task/future.js';

/** `future`, unless `cancel` fires first. For waits on code outside, which cannot be told to stop. */
export function unlessCancelled<T>(future: Future<T>, cancel: Cancel): Future<T> {
  if (cancel === undefined || future.settled) return future;
  if (cancel.cancelled) return Future.reject(cancel.error());
  const raced = new Future<T>();
  const watcher = { onCancel: (): void => raced.reject(cancel.error()) };
  cancel.watch(watcher);
  future.ended().subscribe(() => cancel.unwatch(watcher), ignore);
  future.subscribe(
    (value) => raced.resolve(value),
    (error) => raced.reject(error),
  );
  return raced;
}

function ignore(): void {}

/** `for await` as a task. A plain iterable needs no promise, so it can be finished while the process exits. */
export function* forEachItem<T>(
  items: Iterable<T> | AsyncIterable<T>,
  visit: (item: T) => Task<void>,
  cancel: Cancel,
): Task<void> {
  if (!(Symbol.asyncIterator in Object(items))) {
    for (const item of items as Iterable<T>)
      yield* visit(item instanceof Promise ? yield* Future.from<T>(item) : item);
    return;
  }
  const iterator = (items as AsyncIterable<T>)[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = yield* unlessCancelled(Future.from(iterator.next()), cancel);
      if (next.done) return;
      yield* visit(next.value);
    }
  } catch (error) {
    // Not waited for: a generator that is stuck in `next` would hold up the cancel.
    Future.from(iterator.return?.());
    throw error;
  }
}
