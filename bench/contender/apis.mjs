// The APIs under test. Each is loaded only by the contender that uses it.

/** @import { Params } from '../common/types.mjs' */

/**
 * @typedef {object} BunFile
 * @property {() => Promise<Uint8Array>} bytes
 * @property {(start: number, end: number) => BunFile} slice
 */

/**
 * @typedef {object} BunApi
 * @property {(path: string) => BunFile} file
 * @property {(path: string, data: Uint8Array) => Promise<number>} write
 */

/**
 * @typedef {object} DenoFile
 * @property {(offset: number, whence: number) => number} seekSync
 * @property {(into: Uint8Array) => Promise<number | null>} read
 * @property {(data: Uint8Array) => Promise<number>} write
 * @property {() => void} close
 */

/**
 * @typedef {object} DenoApi
 * @property {(path: string, options: { read: boolean, write: boolean }) => DenoFile} openSync
 * @property {(path: string) => Promise<Uint8Array>} readFile
 * @property {(path: string, data: Uint8Array) => Promise<void>} writeFile
 */

/** Each is defined on its own runtime alone. */
export const { Bun, Deno } = /** @type {{ Bun: BunApi, Deno: DenoApi }} */ (
  /** @type {unknown} */ (globalThis)
);

/**
 * @param {Params} params
 * @returns {Promise<typeof import('node:fs/promises')>} Node's module, or `ringio/fs`.
 */
export function promisesApi(params) {
  return import(params.module);
}
