// A copy of the library in a process that is only an object, so that it can exit thousands of times a second.

import nodeFs from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { rolldown } from 'rolldown';
import { SimulatedDisk } from './simulated-disk.js';

const entry = fileURLToPath(new URL('simulated-library.ts', import.meta.url));

/** Gives the function that runs the library's modules anew. */
export async function compileLibrary() {
  const bundle = await rolldown({ input: entry, platform: 'node', transform: { target: 'node20.19' } });
  const { output } = await bundle.generate({ format: 'cjs', codeSplitting: false });
  await bundle.close();
  return compileFunction(output[0].code, ['exports', 'require', 'process', '__filename']);
}

export class SimulatedProcess {
  platform = process.platform;
  versions = process.versions;
  uptime = process.uptime;
  pid = process.pid;
  env = {};
  exitCode = 0;
  stderr = '';
  _exiting = false;
  /** The callbacks of immediates, and of timers, which fire only when nothing else is left to happen. */
  immediates = [];
  timers = new Set();
  #exitListeners = [];
  #modules;

  constructor(library, random) {
    const later = (work) => new Promise((resolve) => this.immediates.push(resolve)).then(work);
    const realpath = (path) => this.disk.realpath(path);
    const copyFileSync = (from, to) => void this.disk.make(to, this.disk.contentOf(from));
    this.#modules = {
      'node:fs': {
        constants: nodeFs.constants,
        writeSync: (_, text) => {
          this.stderr += text;
        },
        unlinkSync: (path) => this.disk.unlinkNow(path),
        realpath: { native: (path, _, done) => this.immediates.push(() => done(null, realpath(path))) },
        realpathSync: { native: realpath },
        statSync: () => undefined,
        copyFileSync,
      },
      'node:fs/promises': { ...nodeFs.promises, copyFile: (from, to) => later(() => copyFileSync(from, to)) },
      'node:timers': {
        setImmediate: (callback) => this.immediates.push(callback),
        setTimeout: (callback) => {
          const timer = {
            callback,
            holdsLoop: true,
            unref: () => Object.assign(timer, { holdsLoop: false }),
          };
          this.timers.add(timer);
          return timer;
        },
        clearTimeout: (timer) => this.timers.delete(timer),
      },
    };
    const exports = {};
    library(exports, createRequire(entry), this, entry);
    ({ ringio: this.ringio, fs: this.fs } = exports);
    this.scheduler = exports.startEngine((host) => new SimulatedDisk(host, random));
    this.disk = this.scheduler.backend;
  }

  getBuiltinModule(name) {
    return this.#modules[name] ?? process.getBuiltinModule(name);
  }

  on(event, listener) {
    if (event === 'exit') this.#exitListeners.push(listener);
  }

  async turn() {
    await new Promise(setImmediate);
    this.disk.turn();
    for (const callback of this.immediates.splice(0)) callback();
  }

  fireTimers() {
    const due = [...this.timers];
    this.timers.clear();
    for (const { callback } of due) callback();
  }

  exit() {
    this._exiting = true;
    for (const listener of this.#exitListeners) listener();
  }
}
