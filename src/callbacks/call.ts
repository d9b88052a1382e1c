// As in `ringio/fs`, the calls that are plainly valid run on the engine, and every other one is Node's own function.

import type { Backend } from '../engine/contract/backend.js';
import type { Callback, CallbackQueue } from '../engine/contract/callback-queue.js';
import { engineForNames } from '../engine/scheduler/engine.js';
import { flushIfExiting } from '../engine/scheduler/exit.js';
import { submitBare } from '../engine/scheduler/submit.js';
import { isSystemError } from '../fs/errors.js';
import type { Future } from '../task/future.js';
import { isPromise } from '../task/outside.js';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');
/** Taken early, since a test's fake timers replace it. */
const { nextTick } = process;

export type NodeFunction = (...args: unknown[]) => unknown;

/** One call, from its start to its callback, which it makes in the caller's asynchronous context. */
export class Call extends AsyncResource implements Callback {
  previous: Callback | undefined;
  next: Callback | undefined;
  callback: NodeFunction;
  /** How many arguments came before the callback. */
  readonly count: number;

  readonly #queue: CallbackQueue;
  #results: unknown[] | undefined;

  constructor(queue: CallbackQueue, callback: NodeFunction, count: number) {
    super('FSREQCALLBACK');
    this.#queue = queue;
    this.callback = callback;
    this.count = count;
  }

  /** Has the callback called with `results`. */
  end(...results: unknown[]): void {
    this.#results = results;
    this.#queue.push(this);
  }

  succeed(value: unknown): void {
    if (value === undefined) this.end(null);
    else this.end(null, value);
  }

  /** Node's system errors have no frames here, as it makes them when no JavaScript is running. */
  fail(error: unknown): void {
    if (isSystemError(error) && error.name === 'Error') error.stack = `Error: ${error.message}`;
    this.end(error);
  }

  /** Ends as `outcome` does, which may resolve with the promise of Node's own function. */
  follow(outcome: Future<unknown>, errorOf?: (error: unknown) => unknown): true {
    const fail = (error: unknown): void => this.fail(errorOf ? errorOf(error) : error);
    outcome.subscribe((value) => {
      if (isPromise(value)) value.then((result) => this.succeed(result), fail);
      else this.succeed(value);
    }, fail);
    return true;
  }

  /** As a tick, since what that throws reaches 'uncaughtException' and domains with the context still in place. */
  run(): void {
    this.runInAsyncScope(nextTick, process, this.callback, ...(this.#results as unknown[]));
  }
}

/** Starts a call and gives `true`, or else leaves it to Node, having done nothing. It may throw on bad arguments. */
export type Attempt = (call: Call, ...args: never[]) => boolean | undefined;

/** Starts an attempt's first operations before it returns. In the code of `ringio/fs` they would wait for a microtask. */
export function atOnce(attempt: Attempt): Attempt {
  return (call, first, second, third) => {
    const scheduler = engineForNames();
    const wasScheduled = scheduler.gather();
    submitBare(true);
    try {
      return attempt(call, first, second, third);
    } finally {
      submitBare(false);
      scheduler.sendNow(wasScheduled);
    }
  };
}

/** Gives `copy` the name and length of `original`, and the symbols that `util.promisify` goes by. */
export function disguise<F extends object>(copy: object, original: F): F {
  const { prototype: _, ...properties } = Object.getOwnPropertyDescriptors(original as NodeFunction);
  return Object.defineProperties(copy, properties) as F;
}

/**
 * Node's function `original`, done by `attempt` where that takes the call. A call with more than `maxCount` arguments
 * before its callback is left to Node.
 */
export function accelerate<F extends object>(original: F, maxCount: number, attempt: Attempt): F {
  return disguise(function (this: unknown, ...args: unknown[]): unknown {
    const count = args.length - 1;
    const callback = args[count];
    if (typeof callback === 'function' && count <= maxCount) {
      let backend: Backend;
      try {
        backend = engineForNames().backend;
      } catch (error) {
        return nextTick(callback, error);
      }
      // The libuv backend has no such queue: it is itself built on `node:fs`, so its calls are left to Node.
      if (backend.callbacks !== undefined) {
        let started: boolean | undefined;
        args[count] = undefined;
        try {
          started = attempt(
            new Call(backend.callbacks, callback as NodeFunction, count),
            ...(args as never[]),
          );
        } catch {
          // Node says what is wrong with the arguments.
        }
        if (started) return flushIfExiting();
        args[count] = callback;
      }
    }
    return Reflect.apply(original as NodeFunction, this, args);
  }, original);
}

/** As `accelerate`, except on Windows, where Node has its own rules for paths, links and descriptors. */
export function acceleratePosix<F extends object>(original: F, maxCount: number, attempt: Attempt): F {
  return process.platform === 'win32' ? original : accelerate(original, maxCount, attempt);
}
