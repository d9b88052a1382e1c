import { Future } from '../task/future.js';
import type { Cancel } from './scope.js';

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
