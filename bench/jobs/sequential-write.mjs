// Writes one new file from start to end each round.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkFile, MIB, pattern } from '../common/data.mjs';
import { chunksOf, WRITERS } from '../contender/transfer.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = ['ringio', 'promises', 'callbacks', 'streams'];

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  if (api === 'ringio') await import('ringio');
  const path = join(params.scratch, 'written');
  const cycle = pattern(3 * Math.max(params.chunkBytes, MIB));
  return {
    async run(meter) {
      await WRITERS[api](path, params, chunksOf(cycle, params));
      meter.operations = params.sizeBytes / MIB;
    },
    check() {
      checkFile(path, cycle, params.sizeBytes);
      rmSync(path);
    },
  };
}
