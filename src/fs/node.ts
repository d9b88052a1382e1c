// `ringio/fs` runs the calls that are plainly valid on the engine, and gives every other one to Node's own function.
// So argument errors, rare options and whatever a later Node adds are the running Node's, word for word.

import { engine } from '../engine/engine.js';
import { finishBeforeExit, flushIfExiting } from '../engine/exit.js';
import type { SystemError } from '../errors/system.js';
import type { Future } from '../task/future.js';

/** A copy, so that a program may patch `fs.promises` with our functions without making them call themselves. */
export const node = { ...process.getBuiltinModule('node:fs/promises') };

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

/** The engine's way to do a call, or `undefined` to leave it to Node. It may throw on arguments that are bad. */
export type Attempt = (...args: never[]) => Promise<unknown> | undefined;

/** An error made where an operation completes has no frame of the program that awaits it. */
function rethrowWithCallers(error: unknown): never {
  if (typeof (error as SystemError | undefined)?.errno === 'number') {
    Error.captureStackTrace(error as Error, rethrowWithCallers);
  }
  throw error;
}

/** The function `name` of `node:fs/promises`, done by `attempt` where that takes the call. */
export function accelerate<Name extends Exclude<keyof typeof node, 'constants' | 'watch'>>(
  name: Name,
  attempt: Attempt,
): (typeof node)[Name] {
  const original = node[name] as (...args: unknown[]) => Promise<unknown>;
  function call(...args: never[]): Promise<unknown> {
    try {
      // That backend is itself built on `node:fs`, so going through it could only be slower.
      if (engine().backend.name === 'libuv') return original(...args);
    } catch (error) {
      return Promise.reject(error);
    }
    let started: Promise<unknown> | undefined;
    try {
      started = attempt(...args);
    } catch {
      // Node says what is wrong with the arguments.
    }
    return started === undefined ? original(...args) : started.then(undefined, rethrowWithCallers);
  }
  Object.defineProperties(call, { name: { value: name }, length: { value: original.length } });
  return call as (typeof node)[Name];
}

/**
 * The promise of a change to the file system. Node starts one at once, so a program may exit right after the call
 * and still have it done; here the exit has to see to that. As in Node, a failure is then not reported.
 */
export function promiseOfChange<T>(change: Future<T>): Promise<T> {
  finishBeforeExit(change.ended());
  flushIfExiting();
  return change.promise();
}

/** Drops what ringio adds to a system error and Node does not: a count, and the path of an open descriptor. */
export function asNodeError(error: unknown): unknown {
  const known = error as SystemError & { bytesWritten?: number };
  delete known.bytesWritten;
  if (known.path !== undefined && known.syscall !== 'open') {
    known.message = known.message.slice(0, -` '${known.path}'`.length);
    delete known.path;
  }
  return known;
}
