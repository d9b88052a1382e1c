import {
  endBySignal,
  exitCodeOf,
  type InterruptSignal,
  interruption,
  interruptsDelivered,
  watchInterrupts,
} from '../cancel/interrupts.js';
import { CancelToken } from '../cancel/token.js';
import { exitInterrupted, flushAll } from '../engine/scheduler/exit.js';
import { invalidType } from '../errors/arguments.js';
import { isAbortError } from '../errors/file.js';
import { codeOf } from '../errors/system.js';
import { Future } from '../task/future.js';

const MAX_CAUSE_DEPTH = 8;

/** The calls under way, oldest first. Each resolves when its function has unwound. */
const runs = new Set<Future<void>>();
/** One of them is ending the process, and waits for the others to unwind. */
let ending = false;

/** Of any realm. */
function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';
}

/** Whether `error` is only what an interrupt brings: the cancellation, or a pipeline's next program being gone. */
function followsFromInterrupt(error: unknown, depth: number = 0): boolean {
  if (isAbortError(error) || codeOf(error) === 'EPIPE') return true;
  if (!isError(error) || depth === MAX_CAUSE_DEPTH) return false;
  let parts: unknown[] = [error.cause];
  if (error instanceof AggregateError || error.name === 'AggregateError')
    parts = (error as AggregateError).errors;
  // What `using` throws when the block and its clean-up both fail.
  else if ('suppressed' in error && 'error' in error) parts = [error.error, error.suppressed];
  return parts.every((part) => followsFromInterrupt(part, depth + 1));
}

/** A cancelled call that nobody awaits must not crash the clean-up. */
function onUncaught(error: unknown): void {
  if (followsFromInterrupt(error) || process.listenerCount('uncaughtException') > 1) return;
  process.off('uncaughtException', onUncaught);
  process.nextTick(() => {
    throw error;
  });
}

async function endInterrupted(signal: InterruptSignal): Promise<never> {
  const end = (): void => endBySignal(signal);
  exitInterrupted();
  // In case the event loop runs dry on the way.
  process.on('exit', end);
  for (const run of runs) await run.promise();
  for (const flush of flushAll()) await flush.ended().promise();
  // After every other listener, as one of them writes out the rest and removes temporary files.
  process.off('exit', end).on('exit', end);
  process.exit(exitCodeOf(signal));
}

/**
 * Runs a program's main function under Ctrl+C, and gives its result.
 *
 * The first Ctrl+C, SIGTERM or Ctrl+Break cancels the token. If the function then rejects, open files are flushed,
 * `'exit'` listeners run and the process ends by that signal, with no stack trace for the cancellation. If it returns,
 * the program goes on. A second signal ends the process at once, even from a busy loop.
 *
 * @example
 * await runInterruptible(async (signal) => {
 *   for await (const line of stdin().lines({ signal })) await stdout().write(`${line}\n`, { signal });
 * });
 */
export async function runInterruptible<T>(main: (token: CancelToken) => T | PromiseLike<T>): Promise<T> {
  if (typeof main !== 'function') throw invalidType('main', 'of type function', main);
  const token = new CancelToken();
  let signal: InterruptSignal | undefined;
  const stop = watchInterrupts({
    insists: true,
    onInterrupt: (arrived) => {
      signal = arrived;
      process.off('uncaughtException', onUncaught).on('uncaughtException', onUncaught);
      token.cancel(interruption(arrived));
    },
  });
  const run = new Future<void>();
  runs.add(run);
  const [outcome] = await Promise.allSettled([(async () => main(token))()]);
  const handled = outcome.status === 'fulfilled' && signal !== undefined;
  // An interrupt that came during the function's last synchronous stretch is not swallowed.
  await interruptsDelivered().promise();
  const [outermost] = runs;
  runs.delete(run);
  run.resolve();
  if (signal !== undefined && !handled && run === outermost && !ending) {
    ending = true;
    if (outcome.status === 'rejected' && !followsFromInterrupt(outcome.reason)) console.error(outcome.reason);
    return endInterrupted(signal);
  }
  stop();
  if (runs.size === 0 && handled) process.off('uncaughtException', onUncaught);
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
