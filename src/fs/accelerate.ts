// `ringio/fs` runs the calls that are plainly valid on the engine, and gives every other one to Node's own function.
// So argument errors, rare options and whatever a later Node adds are the running Node's, word for word.

import { engine, engineForNames } from '../engine/scheduler/engine.js';
import { submitBare } from '../engine/scheduler/submit.js';
import type { Future } from '../task/future.js';
import { node } from './node.js';
import { promiseOfCall } from './promise.js';

/** The engine's way to do a call, or `undefined` to leave it to Node. It may throw on arguments that are bad. */
type Attempt = (...args: never[]) => Promise<unknown> | undefined;

type Accelerable = Exclude<keyof typeof node, 'constants' | 'watch'>;

/** The function `name` of `node:fs/promises`, done by `attempt` where that takes the call. */
export function accelerate<Name extends Accelerable>(
  name: Name,
  attempt: Attempt,
  engineOf = engine,
): (typeof node)[Name] {
  const original = node[name] as (...args: unknown[]) => Promise<unknown>;
  const changesFile = name === 'writeFile' || name === 'appendFile' || name === 'copyFile';
  function call(...args: never[]): Promise<unknown> {
    try {
      // That backend is itself built on `node:fs`, so only a call that needs its order and its exit goes through it.
      if (engineOf().backend.name === 'libuv' && !changesFile) return original(...args);
    } catch (error) {
      return Promise.reject(error);
    }
    let started: Promise<unknown> | undefined;
    // The error gets its stack when the promise is rejected, so the engine need not make one.
    submitBare(true);
    try {
      started = attempt(...args);
    } catch {
      // Node says what is wrong with the arguments.
    }
    submitBare(false);
    return started ?? original(...args);
  }
  Object.defineProperties(call, { name: { value: name }, length: { value: original.length } });
  // Libraries such as `async` pass a callback to whatever is not marked as an async function, and wait for it.
  Object.setPrototypeOf(call, Object.getPrototypeOf(original));
  return call as (typeof node)[Name];
}

/** A call as a future, which may resolve with the promise of Node's own function. It may throw on bad arguments. */
export type Start = (...args: never[]) => Future<unknown> | undefined;

/** As `accelerate`, for a call on names. On Windows those are Node's, which has its own rules for paths and links. */
export function accelerateNames<Name extends Accelerable>(name: Name, start: Start): (typeof node)[Name] {
  if (process.platform === 'win32') return node[name];
  const attempt: Attempt = (first, second, third) => {
    const call = start(first, second, third);
    return call && promiseOfCall(call);
  };
  return accelerate(name, attempt, engineForNames);
}
