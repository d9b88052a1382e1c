// This thread's listeners for Ctrl+C and its kin. They exist only while somebody watches.

import { loadAddon, type NativeInterrupts } from '../addon/addon.js';
import { withCode } from '../errors/arguments.js';
import { Future } from '../task/future.js';

export type InterruptSignal = 'SIGINT' | 'SIGTERM' | 'SIGBREAK';

export interface InterruptWatcher {
  /** A second interrupt ends the process even if the program has listeners of its own. */
  readonly insists: boolean;
  /** Called for the first interrupt only. */
  onInterrupt(signal: InterruptSignal): void;
}

const watchers = new Set<InterruptWatcher>();
const told = new WeakSet<InterruptWatcher>();
/** `null` without the addon. */
let port: NativeInterrupts | null | undefined;

function signalNumber(signal: InterruptSignal): number {
  return process.getBuiltinModule('node:os').constants.signals[signal];
}

function signals(): InterruptSignal[] {
  return (['SIGINT', 'SIGTERM', 'SIGBREAK'] as const).filter((signal) => signalNumber(signal) !== undefined);
}

function isMainThread(): boolean {
  return process.getBuiltinModule('node:worker_threads').isMainThread;
}

function native(): NativeInterrupts | null {
  if (port !== undefined) return port;
  const addon = loadAddon();
  const onNumber = (number: number): void =>
    onSignal(signals().find((signal) => signalNumber(signal) === number) ?? 'SIGINT');
  port = addon instanceof Error ? null : addon.createInterrupts(onNumber);
  return port;
}

/** A worker cannot see the main thread's listeners, so it assumes that there are some. */
function programListens(): boolean {
  if (!isMainThread()) return true;
  return signals().some((signal) =>
    process.listeners(signal).some((listener) => listener !== listeners[signal]),
  );
}

/** `process.emit('SIGINT')` passes no name, so each signal has a listener of its own. */
const listeners: Record<InterruptSignal, () => void> = {
  SIGINT: () => onSignal('SIGINT'),
  SIGTERM: () => onSignal('SIGTERM'),
  SIGBREAK: () => onSignal('SIGBREAK'),
};

function onSignal(signal: InterruptSignal): void {
  const waiting = [...watchers].filter((watcher) => !told.has(watcher));
  if (native() === null) {
    if ([...watchers].some((watcher) => told.has(watcher))) endBySignal(signal);
    // With no listener left, the system itself ends a clean-up that never yields.
    if (!programListens()) stopListening();
  }
  for (const watcher of waiting) {
    told.add(watcher);
    if (watchers.has(watcher)) watcher.onInterrupt(signal);
  }
}

function updateArming(programWillListen: boolean): void {
  const insisted = [...watchers].some((watcher) => watcher.insists);
  native()?.setArmed(insisted || !(programWillListen || programListens()));
}

function onNewListener(event: string | symbol): void {
  if (Object.hasOwn(listeners, event)) updateArming(true);
}

let listening = false;

function startListening(): void {
  if (listening) return;
  listening = true;
  native()?.saveHandlers();
  for (const signal of signals()) {
    if (isMainThread()) process.on(signal, listeners[signal]);
    else native()?.listen(signalNumber(signal));
  }
  process.on('newListener', onNewListener);
}

function stopListening(): void {
  listening = false;
  native()?.setArmed(false);
  process.off('newListener', onNewListener);
  for (const signal of signals()) process.off(signal, listeners[signal]);
  native()?.restoreHandlers();
}

/** Gives the function that stops watching, which may be called more than once. */
export function watchInterrupts(watcher: InterruptWatcher): () => void {
  startListening();
  watchers.add(watcher);
  updateArming(false);
  return () => {
    if (!watchers.delete(watcher)) return;
    if (watchers.size === 0) stopListening();
    else updateArming(false);
  };
}

/** The reason of a token that `signal` cancelled. Other libraries reject with it, so it is an `AbortError` too. */
export function interruption(signal: InterruptSignal): Error {
  const error = Object.assign(new Error(`Interrupted by ${signal}`), { name: 'AbortError', signal });
  return withCode(error, 'ABORT_ERR');
}

/**
 * Resolves once a signal that has already arrived has been handed to the watchers.
 *
 * Ctrl+C also ends the other programs of a pipeline, and libuv reports signals after everything else that is ready.
 * Without this wait, a reader would take the interrupt for the end of its input.
 */
export function interruptsDelivered(): Future<void> {
  if (watchers.size === 0) return Future.resolve(undefined);
  const delivered = new Future<void>();
  // Only the second is sure to come after a poll.
  setRealImmediate(() => setRealImmediate(() => delivered.resolve()));
  return delivered;
}

/** Taken early, since a test's fake timers replace the global one. */
const setRealImmediate = setImmediate;

/** What a shell reports for a program that `signal` ended. */
export function exitCodeOf(signal: InterruptSignal): number {
  return 128 + signalNumber(signal);
}

/** Ends the process as if nobody had handled `signal`. A worker leaves that to a thread which is still cleaning up. */
export function endBySignal(signal: InterruptSignal): void {
  const interrupts = native();
  if (interrupts !== null) {
    if (isMainThread() || !interrupts.setArmed(false)) interrupts.endProcess(signalNumber(signal));
    return;
  }
  process.removeAllListeners(signal);
  // On Windows, `kill` would end the process with code 1.
  if (!signals().includes('SIGBREAK')) process.kill(process.pid, signal);
  process.exit(exitCodeOf(signal));
}
