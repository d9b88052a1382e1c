import { isAbortError } from '../../errors/file.js';
import type { Future, Task } from '../../task/future.js';

/**
 * Runs `work`, then `close`. If both fail, the failure of the work is the one to report, unless that is only a
 * cancel: a close that fails may have lost what the cancel counts as written.
 */
export function* closingAfter<T>(work: Task<T>, close: () => Future<unknown>): Task<T> {
  let result: T;
  try {
    result = yield* work;
  } catch (error) {
    yield* isAbortError(error) ? close() : close().ended();
    throw error;
  }
  yield* close();
  return result;
}
