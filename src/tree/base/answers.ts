import type { Future } from '../../task/future.js';
import { follow } from '../../task/outside.js';

/** What a program's `filter` or `enter` has returned. Any value counts by its truth, and a promise by that of its value. */
export function answerOf(given: unknown): boolean | Future<boolean> {
  if (typeof (given as Partial<PromiseLike<unknown>> | undefined)?.then !== 'function') return Boolean(given);
  return follow(Promise.resolve(given).then(Boolean));
}
