/** One engine of the addon. `native/binding/engine.h` documents each call. */
export interface NativeEngine {
  readonly name: string;
  readonly fallbackReason: string;
  enter(count: number, payloads: unknown[]): number;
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
  onWake(replyCount: number): void;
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

let loaded: Addon | Error | undefined;

/** This module is two folders below the package as source, and one once it is bundled. */
function packageRoot(): URL {
  return new URL(import.meta.url.endsWith('.ts') ? '../../' : '../', import.meta.url);
}

function candidates(): string[] {
  if (process.env.RINGIO_ADDON) return [process.env.RINGIO_ADDON];
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  const target = `${process.platform}-${process.arch}`;
  const places = [
    `build/${target}/Release/ringio.node`,
    'build/Release/ringio.node',
    `prebuilds/${target}/ringio.node`,
  ];
  return places.map((place) => fileURLToPath(new URL(place, packageRoot())));
}

function load(): Addon | Error {
  let failure = new Error(`the native addon is not built for ${process.platform}-${process.arch}`);
  for (const path of candidates()) {
    try {
      if (!process.getBuiltinModule('node:fs').existsSync(path)) continue;
      const module = { exports: {} };
      process.dlopen(module, path);
      return module.exports as Addon;
    } catch (error) {
      failure = new Error(`the native addon could not be loaded (${(error as Error).message})`);
    }
  }
  return failure;
}

/** Whether Node's permission model is on. */
export function isSandboxed(): boolean {
  return Reflect.get(process, 'permission') !== undefined;
}

/** The addon, loaded on first use, or the reason why there is none. */
export function loadAddon(): Addon | Error {
  // Native I/O would go around the permission model, even where `--allow-addons` lets it load.
  loaded ??= isSandboxed() ? new Error("Node's permission model is on") : load();
  return loaded;
}
