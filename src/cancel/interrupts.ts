// This thread's listeners for Ctrl+C and its kin. They exist only while somebody watches.

import { loadAddon, type NativeInterrupts } from '../addon/addon.js';
import { withCode } from '../errors/arguments.js';
import { clock } from '../task/clock.js';
import { Future } from '../task/future.js';

export type InterruptSignal = 'SIGINT' | 'SIGTERM' | 'SIGBREAK';

export interface InterruptWatcher {
  /**
   * It watches until it is stopped, and a second interrupt ends the process even if the program has listeners of its
   * own. Any other watcher is dropped after the first.
   */
  readonly insists: boolean;
  /** Called for the first interrupt only. */
  onInterrupt(signal: InterruptSignal): void;
}

/** How long a launcher's copy of the same Ctrl+C may trail it; see `native/posix/interrupts.cc`. */
const ECHO_MS = 250;

/** Each with whether it has been told. */
const watchers = new Map<InterruptWatcher, boolean>();
/** `null` without the addon. */
let port: NativeInterrupts | null | undefined;
let listening = false;

/** `process.emit('SIGINT')` passes no name, so each signal has a listener of its own. */
const listeners: Record<InterruptSignal, () => void> = {
  SIGINT: () => onSignal('SIGINT'),
  SIGTERM: () => onSignal('SIGTERM'),
  SIGBREAK: () => onSignal('SIGBREAK'),
};

function signalNumber(signal: InterruptSignal): number {
  return process.getBuiltinModule('node:os').constants.signals[signal];
}

function signals(): InterruptSignal[] {
  return (Object.keys(listeners) as InterruptSignal[]).filter((signal) => signalNumber(signal) !== undefined);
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
  return signals().some((signal) => process.listeners(signal).some((other) => other !== listeners[signal]));
}

function onSignal(signal: InterruptSignal): void {
  const current = [...watchers];
  if (native() === null) {
    if (current.some(([watcher, told]) => told && watcher.insists)) endBySignal(signal);
    // With no listener left, the system itself ends a clean-up that never yields.
    if (!programListens()) setListening(false);
  }
  for (const [watcher, told] of current) {
    if (told || !watchers.has(watcher)) continue;
    watchers.set(watcher, true);
    if (!watcher.insists) clock.setTimeout(() => unwatch(watcher), ECHO_MS).unref();
    watcher.onInterrupt(signal);
  }
}

function setListening(wanted: boolean): void {
  if (listening === wanted) return;
  listening = wanted;
  if (wanted) native()?.saveHandlers();
  else native()?.setArmed(false);
  for (const signal of signals()) {
    if (!wanted) process.off(signal, listeners[signal]);
    else if (isMainThread()) process.on(signal, listeners[signal]);
    else native()?.listen(signalNumber(signal));
  }
  if (!wanted) native()?.restoreHandlers();
}

function listen(programWillListen: boolean): void {
  setListening(true);
  const insisted = [...watchers.keys()].some((watcher) => watcher.insists);
  native()?.setArmed(insisted || !(programWillListen || programListens()));
}

function onNewListener(event: string | symbol, listener: unknown): void {
  if (Object.hasOwn(listeners, event) && listener !== listeners[event as InterruptSignal]) listen(true);
}

function unwatch(watcher: InterruptWatcher): void {
  if (!watchers.delete(watcher)) return;
  if (watchers.size === 0) {
    process.off('newListener', onNewListener);
    setListening(false);
  } else if (listening) listen(false);
}

/** Gives the function that stops watching, which may be called more than once. */
export function watchInterrupts(watcher: InterruptWatcher): () => void {
  // To the new watcher, the next interrupt is the first.
  for (const [other, told] of watchers) {
    if (told && !other.insists) unwatch(other);
  }
  if (watchers.size === 0) process.on('newListener', onNewListener);
  watchers.set(watcher, false);
  listen(false);
  return () => unwatch(watcher);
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
  clock.setImmediate(() => clock.setImmediate(() => delivered.resolve()));
  return delivered;
}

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
