// Whole-file writes, each of a new file, at most `count` a round.

import fs from 'node:fs';
import { join, sep } from 'node:path';
import { checkFile, pattern } from '../common/data.mjs';
import { Bun, Deno, promisesApi } from '../contender/apis.mjs';
import { runLanes } from '../contender/lanes.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @import { Form } from '../contender/lanes.mjs' */

/** @type {Record<string, (params: Params, pathOf: (key: number) => string, data: Buffer) => Promise<Form>>} */
const FORMS = {
  async ringio(_, pathOf, data) {
    const { writeFile } = await import('ringio');
    return { promise: (key) => writeFile(pathOf(key), data) };
  },
  async promises(params, pathOf, data) {
    const { writeFile } = await promisesApi(params);
    return { promise: (key) => writeFile(pathOf(key), data) };
  },
  callbacks: async (_, pathOf, data) => ({
    callback: (key, _lane, done) => fs.writeFile(pathOf(key), data, done),
  }),
  sync: async (_, pathOf, data) => ({ sync: (key) => fs.writeFileSync(pathOf(key), data) }),
  bun: async (_, pathOf, data) => ({ promise: (key) => Bun.write(pathOf(key), data) }),
  deno: async (_, pathOf, data) => ({ promise: (key) => Deno.writeFile(pathOf(key), data) }),
};

export const apis = Object.keys(FORMS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const { sizeBytes, inFlight, count } = params;
  const dir = join(params.scratch, 'files');
  const data = pattern(sizeBytes);
  /** @type {(key: number) => string} */
  const pathOf = (key) => dir + sep + key;
  const form = await FORMS[api](params, pathOf, data);
  return {
    reset: () => fs.mkdirSync(dir),
    run(meter) {
      meter.limit = count;
      return runLanes(meter, inFlight, form, { next: () => meter.operations - 1 });
    },
    check(meter) {
      for (let key = 0; key < meter.operations; key++) checkFile(pathOf(key), data, sizeBytes);
      // At once, or the next contender would share the disk with their write-back.
      fs.rmSync(dir, { recursive: true });
    },
  };
}
