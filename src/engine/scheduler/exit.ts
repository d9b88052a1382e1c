import type { Cancel } from '../../cancel/scope.js';
import { isAbortError } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import { Future } from '../../task/future.js';
import { endOutsideWaits, isExiting } from '../../task/outside.js';
import { runningEngine } from './engine.js';

/** Something that may hold bytes which a `write` accepted. */
export interface Unwritten {
  /**
   * Starts to write out all that is held or queued, through every layer, and rejects if any of it is lost.
   * Gives `undefined` when there is nothing to do, or the event loop would never be done.
   */
  flushForExit(): Future<unknown> | undefined;
}

const holders = new Set<Unwritten>();
const cleanUps = new Set<() => void>();
const reported = new WeakSet<object>();
let hooked = false;
let exitHookRan = false;
let flushing = false;
let failed = false;
let interrupted = false;

function hook(): void {
  if (hooked) return;
  hooked = true;
  // A listener added from inside the 'exit' event is never called.
  exitHookRan = isExiting();
  // While the event loop can still run, a layer over a user's own promise-based object can be flushed too.
  process.on('beforeExit', flushAll);
  process.on('exit', () => {
    exitHookRan = true;
    flushAllNow();
    for (const cleanUp of cleanUps) cleanUp();
  });
}

/** Has `cleanUp` called when the process exits, after the last flush. Gives the function that takes it back. */
export function atExit(cleanUp: () => void): () => void {
  cleanUps.add(cleanUp);
  hook();
  return () => void cleanUps.delete(cleanUp);
}

/** Has `holder` flushed when the program ends, until `releaseExit`. Holds it strongly. */
export function holdExit(holder: Unwritten): void {
  holders.add(holder);
  hook();
}

export function releaseExit(holder: Unwritten): void {
  holders.delete(holder);
}

/** Has an operation that is under way, such as a `writeFile`, finished before the process exits. */
export function finishBeforeExit<T>(writing: Future<T>): Future<T> {
  if (writing.settled) return writing;
  const holder: Unwritten = { flushForExit: () => writing };
  const release = (): void => releaseExit(holder);
  holdExit(holder);
  writing.subscribe(release, release);
  return writing;
}

/** As `finishBeforeExit`, but nothing waits for it before the exit has begun, and its caller's cancel is no loss. */
export function finishAtExit<T>(writing: Future<T>, cancel: Cancel): Future<T> {
  if (writing.settled) return writing;
  const outcome = new Future<void>();
  const holder: Unwritten = { flushForExit: () => (isExiting() ? outcome : undefined) };
  holdExit(holder);
  const end = (error?: unknown): void => {
    releaseExit(holder);
    if (error === undefined || (isAbortError(error) && cancel?.cancelled)) outcome.resolve();
    else outcome.reject(error);
  };
  writing.subscribe(() => end(), end);
  return writing;
}

/** Public write methods call this last: what another `'exit'` listener writes after ours has run must go out too. */
export function flushIfExiting(): void {
  if (exitHookRan) flushAllNow();
}

/** The process is ending by Ctrl+C, which has ended the readers of its pipes too. That is then no news. */
export function exitInterrupted(): void {
  interrupted = true;
}

/** Says on stderr that accepted bytes were lost, and makes the exit code non-zero. */
export function reportLoss(error: unknown): void {
  if (interrupted && codeOf(error) === 'EPIPE') return;
  failed = true;
  if (!process.exitCode) process.exitCode = 1;
  if (typeof error === 'object' && error !== null) {
    if (reported.has(error)) return;
    reported.add(error);
  }
  try {
    const text = error instanceof Error ? error.message : String(error);
    process.getBuiltinModule('node:fs').writeSync(2, `ringio: data was not written: ${text}\n`);
  } catch {
    // Standard error is gone too; the exit code is all that is left.
  }
}

/** Starts every flush, upper layers first, and gives those that have work. None of them rejects unreported. */
export function flushAll(): Future<unknown>[] {
  return flushEach([...holders]);
}

function flushEach(chosen: Unwritten[]): Future<unknown>[] {
  const flushes: Future<unknown>[] = [];
  for (const holder of chosen.reverse()) {
    const flush = holder.flushForExit();
    if (flush === undefined) continue;
    flush.subscribe(() => {}, reportLoss);
    flushes.push(flush);
  }
  return flushes;
}

function flushAllNow(): void {
  if (flushing) return;
  flushing = true;
  const seen = new Set<Unwritten>();
  // The program's own code runs in here, as an iterable or a progress callback, and may start more writes.
  for (let fresh = [...holders], first = true; first || fresh.length > 0; first = false) {
    for (const holder of fresh) seen.add(holder);
    const flushes = flushEach(fresh);
    endOutsideWaits();
    for (const flush of flushes) {
      runningEngine()?.runUntil(() => flush.settled);
      if (!flush.settled) reportLoss(new Error('a write could not be finished when the process exited'));
    }
    fresh = [...holders].filter((holder) => !seen.has(holder));
  }
  // `process.exit(0)` overwrites the code that an earlier loss set.
  if (failed && !process.exitCode) process.exitCode = 1;
  flushing = false;
}
