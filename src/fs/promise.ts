// Turns a call's future into its promise. As in Node, the stack of a failure shows the functions that awaited it.

import type { Change } from '../file/whole/change.js';
import type { Future } from '../task/future.js';
import { asNodeError, excuseRefusals, isSystemError } from './errors.js';

const resolved = Promise.resolve();

/** One of the two functions that settle a promise. */
export type Settle = (outcome: unknown) => void;

/**
 * Calls `fail` from a microtask, whose own promise leads on to `resolve`: that is the trail by which V8 finds the
 * callers for a stack. Nothing is thrown on the way, which would cost as much as the stack.
 */
export function failAmongCallers(fail: () => void, resolve: Settle, reject: Settle): void {
  resolved.then(fail).then(resolve, reject);
}

export function promiseOfCall<T>(
  call: Future<T>,
  convert?: (value: T) => unknown,
  errorOf?: (error: unknown) => unknown,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    call.subscribe(convert ? (value) => resolve(convert(value)) : resolve, (cause) => {
      const error = errorOf ? errorOf(cause) : cause;
      const fail = (): void => {
        if (isSystemError(error)) Error.captureStackTrace(error, fail);
        reject(error);
      };
      failAmongCallers(fail, resolve, reject);
    });
  });
}

export function promiseOfChange(change: Change): Promise<unknown> {
  excuseRefusals(change);
  return promiseOfCall(change, undefined, (error) => (change.sourceFailed ? error : asNodeError(error)));
}
