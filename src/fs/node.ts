// `ringio/fs` runs the calls that are plainly valid on the engine, and gives every other one to Node's own function.
// So argument errors, rare options and whatever a later Node adds are the running Node's, word for word.

import { engine, engineForNames } from '../engine/scheduler/engine.js';
import { flushIfExiting } from '../engine/scheduler/exit.js';
import { submitBare } from '../engine/scheduler/submit.js';
import type { Path } from '../errors/arguments.js';
import type { SystemError } from '../errors/system.js';
import type { Change } from '../file/whole/change.js';
import type { Future } from '../task/future.js';

/** A copy, so that a program may patch `fs.promises` with our functions without making them call themselves. */
export const node = { ...process.getBuiltinModule('node:fs/promises') };

/** Its constructor takes the type as libuv numbers it. */
export const Dirent = process.getBuiltinModule('node:fs').Dirent as new (
  name: Path,
  type: number,
  parentPath: Path,
) => object;

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

/** Since libuv 1.49, a copy is given the owner of its source, where the system allows that. */
export const COPIES_OWNER = Number(process.versions.uv.split('.')[1]) >= 49;

/** The engine's way to do a call, or `undefined` to leave it to Node. It may throw on arguments that are bad. */
export type Attempt = (...args: never[]) => Promise<unknown> | undefined;

export function isSystemError(error: unknown): error is SystemError {
  return typeof (error as SystemError | undefined)?.errno === 'number';
}

/** An error made where an operation completes has no frame of the program that awaits it. */
export function rethrowWithCallers(error: unknown): never {
  if (isSystemError(error)) Error.captureStackTrace(error, rethrowWithCallers);
  throw error;
}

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

/** Throws if the engine cannot start. */
export function isOnLibuv(): boolean {
  return engine().backend.name === 'libuv';
}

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

/** What the system says of a path that it will not open, before anything is changed. */
const REFUSALS = new Set([
  'ENOENT',
  'ENOTDIR',
  'EISDIR',
  'EEXIST',
  'EACCES',
  'EPERM',
  'EROFS',
  'ELOOP',
  'ENAMETOOLONG',
]);

function isRefusal(error: unknown): boolean {
  const { code = '', syscall } = error as Partial<SystemError>;
  return REFUSALS.has(code) && (syscall === 'open' || syscall === 'copyfile');
}

/** As in Node, a call that nobody awaits and that the system refuses does not change how the process exits. */
export function excuseRefusals(change: Change): Change {
  change.excuses = isRefusal;
  flushIfExiting();
  return change;
}

export function promiseOfChange(change: Change): Promise<unknown> {
  excuseRefusals(change);
  return promiseOfCall(change, undefined, (error) => (change.sourceFailed ? error : asNodeError(error)));
}

/** Drops what ringio adds to a system error and Node does not: a count, and the path of an open descriptor. */
export function asNodeError(error: unknown): unknown {
  const known = error as SystemError & { bytesWritten?: number };
  delete known.bytesWritten;
  if (
    known.path !== undefined &&
    known.syscall !== 'open' &&
    known.syscall !== 'copyfile' &&
    known.errno !== undefined
  ) {
    known.message = known.message.slice(0, -` '${known.path}'`.length);
    delete known.path;
  }
  return known;
}
