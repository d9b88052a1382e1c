// Copies one file each round.

import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { checkPattern, MIB, scanFile } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { promisesApi } from '../contender/apis.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

/** @type {Record<string, (params: Params) => Promise<(from: string, to: string) => unknown>>} */
const COPIERS = {
  ringio: async () => (await import('ringio')).copyFile,
  promises: async (params) => (await promisesApi(params)).copyFile,
  callbacks: async () => promisify(fs.copyFile),
  sync: async () => fs.copyFileSync,
};

export const apis = Object.keys(COPIERS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const copy = await COPIERS[api](params);
  const target = join(params.scratch, 'copy');
  return {
    async run(meter) {
      await copy(params.path, target);
      meter.operations = params.sizeBytes / MIB;
    },
    check({ everyByte }) {
      const sizeBytes = scanFile(target, (chunk, offset) => checkPattern(chunk, offset, everyByte));
      checkEqual('bytes copied', sizeBytes, params.sizeBytes);
      fs.rmSync(target);
    },
  };
}
