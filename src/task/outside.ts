// Waits on the event loop or on promises, neither of which runs once the process is exiting. The exit ends them all,
// so that the writes queued behind them can still go out.

import { abortError } from '../errors/file.js';
import { clock } from './clock.js';
import { Future } from './future.js';

const waits = new Set<() => void>();
let comingTurn: Future<void> | undefined;

export function isExiting(): boolean {
  return Reflect.get(process, '_exiting') === true;
}

/** `start` settles the future from a callback. If the process exits first, or already is, `instead` does so at once. */
export function waitOutside<T>(
  start: (future: Future<T>) => void,
  instead: (future: Future<T>) => void,
): Future<T> {
  const future = new Future<T>();
  const attempt = (settle: (future: Future<T>) => void): void => {
    try {
      settle(future);
    } catch (error) {
      future.reject(error);
    }
  };
  const end = (): void => attempt(instead);
  if (isExiting()) {
    end();
    return future;
  }
  const forget = (): void => void waits.delete(end);
  waits.add(end);
  future.subscribe(forget, forget);
  attempt(start);
  return future;
}

/** Resolves in the event loop's next check phase, after every tick and microtask that is due. */
export function nextTurn(): Future<void> {
  if (comingTurn === undefined || comingTurn.settled) {
    comingTurn = waitOutside<void>(
      (turn) => void clock.setImmediate(() => turn.resolve()),
      (turn) => turn.resolve(),
    );
  }
  return comingTurn;
}

/** Of any realm: under Jest, Node's own promises are no instances of `Promise`. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  const isObject = typeof value === 'object' || typeof value === 'function';
  return isObject && typeof (value as PromiseLike<unknown> | null)?.then === 'function';
}

/** The future of what a program's own code gave. */
export function follow<T>(value: T | PromiseLike<T>): Future<T> {
  return waitOutside<T>(
    (future) =>
      Promise.resolve(value).then(
        (result) => future.resolve(result),
        (error: unknown) => future.reject(error),
      ),
    (future) => future.reject(exitingError()),
  );
}

function exitingError(): Error {
  return Object.assign(abortError('The process is exiting'), {
    message: 'a file still waited for a promise when the process exited',
  });
}

export function endOutsideWaits(): void {
  for (const end of waits) end();
}
