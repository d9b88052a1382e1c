// Calls that take a path, on many files of one size.

import fs from 'node:fs';
import { join } from 'node:path';
import { checkFile, checkPattern, type DataFolder, pattern } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { Bun, Deno, promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { type Form, type Load, type Plan, runLoad, scattered } from '../contender/load.js';

type MakeReader = (config: Config, paths: string[], encoding?: 'utf8') => Promise<Form>;
type MakeWriter = (config: Config, paths: string[], data: Buffer[]) => Promise<Form>;

export const READ_FORMS: Record<string, MakeReader> = {
  async ringio(_, paths, encoding) {
    const { readFile } = await import('ringio');
    return { promise: (key) => readFile(paths[key], encoding) };
  },
  async promises(config, paths, encoding) {
    const { readFile } = await promisesApi(config);
    return { promise: (key) => readFile(paths[key], encoding) };
  },
  callbacks: async (_, paths, encoding) => ({
    callback: (key, _slot, done) => fs.readFile(paths[key], encoding, done),
  }),
  sync: async (_, paths, encoding) => ({ sync: (key) => fs.readFileSync(paths[key], encoding) }),
  bun: async (_, paths, encoding) => ({
    promise: encoding ? (key) => Bun.file(paths[key]).text() : (key) => Bun.file(paths[key]).bytes(),
  }),
  deno: async (_, paths, encoding) => ({
    promise: encoding ? (key) => Deno.readTextFile(paths[key]) : (key) => Deno.readFile(paths[key]),
  }),
};

export const WRITE_FORMS: Record<string, MakeWriter> = {
  async ringio(_, paths, data) {
    const { writeFile } = await import('ringio');
    return { promise: (key) => writeFile(paths[key], data[key]) };
  },
  async promises(config, paths, data) {
    const { writeFile } = await promisesApi(config);
    return { promise: (key) => writeFile(paths[key], data[key]) };
  },
  callbacks: async (_, paths, data) => ({
    callback: (key, _slot, done) => fs.writeFile(paths[key], data[key], done),
  }),
  sync: async (_, paths, data) => ({ sync: (key) => fs.writeFileSync(paths[key], data[key]) }),
  bun: async (_, paths, data) => ({ promise: (key) => Bun.write(paths[key], data[key]) }),
  deno: async (_, paths, data) => ({ promise: (key) => Deno.writeFile(paths[key], data[key]) }),
};

export function numbered(folder: string, count: number): string[] {
  return Array.from({ length: count }, (_, key) => join(folder, String(key)));
}

export const readFiles: Job<DataFolder & Load> = {
  apis: Object.keys(READ_FORMS),
  async open(config, params) {
    const { path, count, sizeBytes } = params;
    const form = await READ_FORMS[config.api](config, numbered(path, count));
    const next = scattered(count);
    return {
      run: (meter) =>
        runLoad(meter, params, form, {
          next,
          check(bytes: Uint8Array, key) {
            checkEqual('bytes read', bytes.length, sizeBytes);
            checkPattern(bytes, key * sizeBytes, meter.everyByte);
          },
        }),
    };
  },
};

/** Each write is of a new file, and a round makes at most `count`. */
export const writeFiles: Job<Omit<DataFolder, 'path'> & Load> = {
  apis: Object.keys(WRITE_FORMS),
  async open(config, params) {
    const { sizeBytes, count } = params;
    const folder = join(config.scratch, 'files');
    const paths = numbered(folder, count);
    const data = pattern(sizeBytes);
    const form = await WRITE_FORMS[config.api](config, paths, Array(count).fill(data));
    return {
      reset: () => fs.mkdirSync(folder),
      run(meter) {
        meter.limit = count;
        return runLoad(meter, params, form, { next: () => meter.operations - 1 });
      },
      check(meter) {
        for (const path of paths.slice(0, meter.operations)) checkFile(path, data, sizeBytes);
        // At once, or the next contender would share the disk with their write-back.
        fs.rmSync(folder, { recursive: true });
      },
    };
  },
};

async function statForm(config: Config, name: 'stat' | 'lstat', paths: string[]): Promise<Form> {
  if (config.api === 'sync')
    return { sync: (key) => (name === 'stat' ? fs.statSync : fs.lstatSync)(paths[key]) };
  if (config.api === 'callbacks') return { callback: (key, _, done) => fs[name](paths[key], done) };
  const call = (await promisesApi(config))[name];
  return { promise: (key) => call(paths[key]) };
}

export const statFiles: Job<DataFolder & Load & { call: 'stat' | 'lstat' }> = {
  apis: ['promises', 'callbacks', 'sync'],
  async open(config, params) {
    const paths = numbered(params.path, params.count);
    const form = await statForm(config, params.call, paths);
    const inodes = paths.map((path) => fs.statSync(path).ino);
    const plan: Plan = {
      next: scattered(paths.length),
      check: (stats: fs.Stats, key) => checkEqual('inode', stats.ino, inodes[key]),
    };
    return { run: (meter) => runLoad(meter, params, form, plan) };
  },
};
