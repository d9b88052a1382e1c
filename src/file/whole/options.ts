import { invalidType, invalidValue } from '../../errors/arguments.js';
import type { Future, Task } from '../../task/future.js';
import { closeOnce } from '../closing.js';
import type { FileCore } from '../core.js';

/** Node's whole-file functions take an encoding in place of their options. */
export function optionsOrEncoding<T extends { encoding?: unknown }>(
  options: T | string | null | undefined,
): Partial<T> {
  if (options === undefined || options === null) return {};
  if (typeof options !== 'string' && typeof options !== 'object') {
    throw invalidType('options', 'one of type string or object', options);
  }
  const given = typeof options === 'string' ? ({ encoding: options } as T) : options;
  if (given.encoding && given.encoding !== 'buffer' && !Buffer.isEncoding(given.encoding as string)) {
    throw invalidValue('encoding', 'is invalid encoding', given.encoding);
  }
  return given;
}

/** Runs `work`, then `close`. The failure of the work is the one to report, if both fail. */
export function* closingAfter<T>(work: Task<T>, close: () => Future<unknown>): Task<T> {
  let result: T;
  try {
    result = yield* work;
  } catch (error) {
    yield* close().ended();
    throw error;
  }
  yield* close();
  return result;
}

export function thenClose<T>(core: FileCore, work: Task<T>): Task<T> {
  return closingAfter(work, () => closeOnce(core, undefined));
}
