// The APIs under test. Each is loaded only by the contender that uses it.

import fs from 'node:fs';
import type * as Promises from 'node:fs/promises';
import { promisify } from 'node:util';
import type { Config } from '../common/types.js';

interface BunFile extends Blob {
  bytes(): Promise<Uint8Array>;
  slice(start: number, end: number): BunFile;
}

interface BunApi {
  file(path: string): BunFile;
  write(path: string, data: Uint8Array): Promise<number>;
  serve(options: { hostname: string; port: number; fetch(request: Request): Response }): {
    port: number;
    stop(force: boolean): unknown;
  };
}

interface DenoApi {
  readFile(path: string): Promise<Uint8Array>;
  readTextFile(path: string): Promise<string>;
  writeFile(path: string, data: Uint8Array): Promise<void>;
}

/** Each is defined on its own runtime alone. */
export const { Bun, Deno } = globalThis as unknown as { Bun: BunApi; Deno: DenoApi };

/** Node's module, or `ringio/fs`. */
export function promisesApi({ module }: Config): Promise<typeof Promises> {
  return import(module);
}

export interface NameCalls {
  readdir(path: string, options: { withFileTypes: true }): Promise<fs.Dirent[]>;
  stat(path: string): Promise<fs.Stats>;
  lstat(path: string): Promise<fs.Stats>;
  realpath(path: string): Promise<string>;
  mkdir(path: string): Promise<unknown>;
}

/** For jobs of several steps, in which callbacks go through `promisify`. That costs little beside the thread pool. */
export async function nameCalls(config: Config): Promise<NameCalls> {
  if (config.api !== 'callbacks') return promisesApi(config);
  return {
    readdir: promisify(fs.readdir),
    stat: promisify(fs.stat),
    lstat: promisify(fs.lstat),
    realpath: promisify(fs.realpath.native),
    mkdir: promisify(fs.mkdir),
  };
}
