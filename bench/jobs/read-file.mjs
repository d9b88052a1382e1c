// Whole-file reads of `count` files in one folder, named by number.

import fs from 'node:fs';
import { join } from 'node:path';
import { checkPattern } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { Bun, Deno, promisesApi } from '../contender/apis.mjs';
import { runLanes, scattered } from '../contender/lanes.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @import { Form } from '../contender/lanes.mjs' */

/** @type {Record<string, (params: Params, paths: string[]) => Promise<Form>>} */
export const FORMS = {
  async ringio(_, paths) {
    const { readFile } = await import('ringio');
    return { promise: (key) => readFile(paths[key]) };
  },
  async promises(params, paths) {
    const { readFile } = await promisesApi(params);
    return { promise: (key) => readFile(paths[key]) };
  },
  callbacks: async (_, paths) => ({ callback: (key, _lane, done) => fs.readFile(paths[key], done) }),
  sync: async (_, paths) => ({ sync: (key) => fs.readFileSync(paths[key]) }),
  bun: async (_, paths) => ({ promise: (key) => Bun.file(paths[key]).bytes() }),
  deno: async (_, paths) => ({ promise: (key) => Deno.readFile(paths[key]) }),
};

export const apis = Object.keys(FORMS);

/**
 * @param {string} api
 * @param {Params} params With no `count`, `path` is one large file, read once a round and checked off the clock.
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const { path, count, sizeBytes, inFlight } = params;
  const paths = count ? Array.from({ length: count }, (_, key) => join(path, String(key))) : [path];
  const form = await FORMS[api](params, paths);
  const next = scattered(paths.length);
  /** @type {(result: unknown, key: number, everyByte: boolean) => void} */
  const verify = (result, key, everyByte) => {
    const bytes = /** @type {Uint8Array} */ (result);
    checkEqual('bytes read', bytes.length, sizeBytes);
    checkPattern(bytes, key * sizeBytes, everyByte);
  };
  if (count) {
    return {
      run: (meter) =>
        runLanes(meter, inFlight, form, {
          next,
          check: (result, key) => verify(result, key, meter.everyByte),
        }),
    };
  }
  /** @type {unknown[]} */
  const results = [];
  return {
    async run(meter) {
      meter.limit = 1;
      await runLanes(meter, 1, form, { next, check: (result) => results.push(result) });
    },
    check(meter) {
      verify(results.pop(), 0, meter.everyByte);
      // Or the next round would pay for freeing this one's result.
      globalThis.gc?.();
    },
  };
}
