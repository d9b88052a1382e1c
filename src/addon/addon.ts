import { addonPaths } from './location.js';
import { NoAddon, whyMissing, whyNotLoaded } from './no-addon.js';

/** One engine of the addon. `native/binding/engine.h` documents each call. */
export interface NativeEngine {
  readonly name: string;
  readonly fallbackReason: string;
  enter(count: number, payloads: unknown[]): number;
  start(count: number, payloads: unknown[]): void;
  wait(): number;
  describe(fd: number): [result: number, traits: number, sizeBytes: number];
  seekNow(fd: number, position: number): boolean;
}

export interface NativeEngineOptions {
  /** Empty for the best backend that starts. */
  backend: string;
  queueDepth: number;
  maxSpinUs: number;
  /** Kernel features to treat as missing, separated by commas. */
  mask: string;
  records: Float64Array;
  replies: Float64Array;
  statuses: Int32Array;
  contents: unknown[];
  callbackCounters: Int32Array;
  onWake(replyCount: number): void;
  runCallback(): void;
}

/** This thread's part in the process's signal handling. See `native/core/interrupts.h`. */
export interface NativeInterrupts {
  saveHandlers(): void;
  /** Has `onSignal` called for this signal until `restoreHandlers`. For workers, where `process.on` hears none. */
  listen(signal: number): void;
  restoreHandlers(): void;
  /** While any thread is armed, a second interrupt ends the process. Gives whether one is, after a change. */
  setArmed(armed: boolean): boolean;
  endProcess(signal: number): void;
}

export interface Addon {
  createInterrupts(onSignal: (signal: number) => void): NativeInterrupts;
  /** Throws if the backend cannot start; with the code `EAGAIN` if that is for want of a thread. */
  createEngine(options: NativeEngineOptions): NativeEngine;
  /** How many bytes after the start of `view` the next multiple of `Limit.Alignment` lies. */
  alignmentGap(view: Uint8Array): number;
  /** A hint for memory that is about to be filled. */
  preferLargePages(view: Uint8Array): void;
}

let loaded: Addon | NoAddon | undefined;

const OPENED = Symbol.for('ringio.addons');

/**
 * Opens a file once for each thread, however many copies of this module ask: Jest makes one for each test file.
 * It also gives each its own globals and its own `process`, but they all see the one `dlopen` function.
 */
function open(path: string): Addon {
  const shared: typeof process.dlopen & { [OPENED]?: Map<string, Addon> } = process.dlopen;
  shared[OPENED] ??= new Map();
  const known = shared[OPENED].get(path);
  if (known !== undefined) return known;
  const module = { exports: {} as Addon };
  process.dlopen(module, path);
  if (typeof module.exports.createEngine !== 'function')
    throw new Error(`${path} is another package's addon`);
  shared[OPENED].set(path, module.exports);
  return module.exports;
}

/** Whether Node's permission model is on. */
export function isSandboxed(): boolean {
  return Reflect.get(process, 'permission') !== undefined && otherRuntime() === undefined;
}

/** The name of the runtime, if it only imitates Node. */
export function otherRuntime(): string | undefined {
  if (process.versions.bun) return 'Bun';
  return process.versions.deno ? 'Deno' : undefined;
}

function load(): Addon | NoAddon {
  // Both would load the addon, and then crash in its first call of libuv.
  const runtime = otherRuntime();
  if (runtime !== undefined) {
    const cause = `the native addon needs the event loop of Node, and this is ${runtime}`;
    return new NoAddon(cause, 'Run the program with Node to get a native backend', 'expected');
  }
  // Even where `--allow-addons` lets it load.
  if (isSandboxed()) {
    const cause = "Node's permission model is on, and native I/O would go around it";
    return new NoAddon(cause, 'Run without it to get a native backend', 'expected');
  }
  let failure: NoAddon | undefined;
  for (const path of addonPaths()) {
    try {
      if (process.getBuiltinModule('node:fs').existsSync(path)) return open(path);
    } catch (error) {
      failure = whyNotLoaded(error as Error);
    }
  }
  return failure ?? whyMissing();
}

/** The addon, loaded on first use, or the reason why there is none. */
export function loadAddon(): Addon | NoAddon {
  loaded ??= load();
  return loaded;
}
