import { loadAddon } from '../../addon/addon.js';
import { NoAddon } from '../../addon/no-addon.js';
import { checkInteger, checkOneOf, checkOptions, invalidValue, withCode } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import type { Backend, BackendFactory, BackendName, Host } from '../contract/backend.js';
import { LibuvBackend } from '../libuv/libuv-backend.js';
import { nativeBackend } from '../native/shared-backend.js';
import { Scheduler } from './scheduler.js';

export interface EngineOptions {
  /** Forces a backend. One that cannot start makes every operation fail. */
  backend?: BackendName | undefined;
  /** How many disk operations the system is given at once, from 1 to 4096; 1024 by default. More wait their turn. */
  queueDepth?: number | undefined;
  /** The longest that a thread polls before it sleeps, from 0 (never) to 1000 microseconds; 50 by default. */
  maxSpinUs?: number | undefined;
}

export interface EngineInfo {
  backend: BackendName;
  /** Why this is not the platform's first choice, and how to get that back. */
  fallbackReason?: string;
  /** Operations handed to the backend so far. */
  submitted: number;
  /** The calls that handed them over. */
  batches: number;
  /** Operations started and not yet complete. */
  inFlight: number;
}

const BACKENDS: readonly BackendName[] = ['io_uring', 'iocp', 'threads', 'libuv'];
const NO_ADDON = 'RINGIO_NO_ADDON';
const TOO_LATE = 'RINGIO_CONFIGURED_LATE';
const MAX_QUEUE_DEPTH = 4096;
const DEFAULT_SPIN_US = 50;
/** The engine's time slice. Polling for longer would keep timers waiting. */
const MAX_SPIN_US = 1000;

// Module state is per thread, so each worker has an engine of its own.
let forced: BackendName | undefined;
let queueDepth = 1024;
let maxSpinUs: number | undefined;
let running: Scheduler | undefined;
let fallbackReason: string | undefined;
/**
 * The engine was started by a call of `ringio/fs` on names, such as `mkdir`. Programs may call `configure` after those,
 * and it then replaces the engine, if that is not in use.
 */
let startedForNames = false;
/** Open descriptors, and calls on trees between their steps. */
let userCount = 0;

/**
 * Sets this thread's engine up. Call it before the first operation.
 *
 * @example
 * configure({ backend: 'threads', queueDepth: 256 });
 */
export function configure(options: EngineOptions): void {
  const given = checkOptions(options);
  const backend =
    given.backend === undefined ? forced : checkOneOf(given.backend, 'options.backend', BACKENDS);
  const depth = checkInteger(given.queueDepth ?? queueDepth, 'options.queueDepth', 1, MAX_QUEUE_DEPTH);
  const spinUs =
    given.maxSpinUs === undefined
      ? maxSpinUs
      : checkInteger(given.maxSpinUs, 'options.maxSpinUs', 0, MAX_SPIN_US);
  if (running !== undefined) {
    const message =
      'Cannot configure ringio: its engine is running. Call configure() before the first operation';
    if (!startedForNames) throw withCode(new Error(message), 'ERR_INVALID_STATE');
    if (running.inFlight > 0 || userCount > 0) {
      process.emitWarning(message, { code: TOO_LATE });
      return;
    }
    running = fallbackReason = undefined;
    startedForNames = false;
  }
  forced = backend;
  queueDepth = depth;
  maxSpinUs = spinUs;
}

/** Which backend this thread runs on, and its counters. Starts the engine if nothing has yet. */
export function engineInfo(): EngineInfo {
  const { backend, submitted, batches, inFlight } = engine();
  const reason = fallbackReason === undefined ? {} : { fallbackReason };
  return { backend: backend.name, ...reason, submitted, batches, inFlight };
}

/** Workers inherit the mark, so a program that has warned does not warn again for each of them. */
function warnOnce(message: string): void {
  const { getEnvironmentData, setEnvironmentData } = process.getBuiltinModule('node:worker_threads');
  if (getEnvironmentData(NO_ADDON)) return;
  setEnvironmentData(NO_ADDON, true);
  process.emitWarning(message, { code: NO_ADDON });
}

function fallBack(host: Host, missing: NoAddon): Backend {
  fallbackReason = missing.message;
  if (!missing.expected) warnOnce(`ringio is using its slower libuv backend: ${fallbackReason}`);
  return new LibuvBackend(host);
}

function spinUsOfEnvironment(): number {
  const text = process.env.RINGIO_MAX_SPIN_US;
  if (!text) return DEFAULT_SPIN_US;
  if (!/^\d+$/.test(text))
    throw invalidValue('RINGIO_MAX_SPIN_US', 'must be a whole number of microseconds', text);
  return checkInteger(Number(text), 'RINGIO_MAX_SPIN_US', 0, MAX_SPIN_US);
}

function chooseBackend(host: Host): Backend {
  const fromEnvironment = process.env.RINGIO_BACKEND;
  const name =
    forced ?? (fromEnvironment ? checkOneOf(fromEnvironment, 'RINGIO_BACKEND', BACKENDS) : undefined);
  if (name === 'libuv') return new LibuvBackend(host);
  const addon = loadAddon();
  if (addon instanceof NoAddon && name === undefined) return fallBack(host, addon);
  const settings = { backend: name ?? '', queueDepth, maxSpinUs: maxSpinUs ?? spinUsOfEnvironment() };
  try {
    if (addon instanceof NoAddon) throw addon;
    const backend = nativeBackend(host, addon, settings);
    fallbackReason = backend.fallbackReason;
    return backend;
  } catch (cause) {
    // The system has no thread left to give, or the event loop refuses to watch the engine. libuv needs neither.
    if (name === undefined && (codeOf(cause) === 'EAGAIN' || codeOf(cause) === 'EEXIST')) {
      fallbackReason = (cause as Error).message;
      return new LibuvBackend(host);
    }
    const message = `Cannot start ringio's ${name ?? 'native'} backend: ${(cause as Error).message}`;
    throw withCode(new Error(message, { cause }), 'ERR_UNSUPPORTED_OPERATION');
  }
}

/** @internal This thread's scheduler, started on first use. */
export function engine(): Scheduler {
  return running ?? startEngine(chooseBackend);
}

/** @internal As `engine`, for a call of `ringio/fs` on names. */
export function engineForNames(): Scheduler {
  if (running !== undefined) return running;
  const started = engine();
  startedForNames = true;
  return started;
}

/** @internal Counts something that needs the engine to stay although it has no operation in flight. */
export function countUser(change: 1 | -1): void {
  userCount += change;
}

/** @internal Runs this thread's operations on the given backend from now on. */
export function startEngine(createBackend: BackendFactory): Scheduler {
  running = new Scheduler(createBackend, queueDepth);
  return running;
}

/** @internal The scheduler, if anything has started it. */
export function runningEngine(): Scheduler | undefined {
  return running;
}
