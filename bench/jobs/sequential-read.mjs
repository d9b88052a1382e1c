// Reads one file from start to end each round. Modes: fresh, reuse.

import { checkPattern, MIB } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { READERS } from '../contender/transfer.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = ['ringio', 'promises', 'callbacks', 'streams'];

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  if (api === 'ringio') await import('ringio');
  return {
    async run(meter) {
      let offset = 0;
      await READERS[api](params.path, params, (chunk) => {
        checkPattern(chunk, offset, meter.everyByte);
        offset += chunk.length;
      });
      checkEqual('bytes read', offset, params.sizeBytes);
      meter.operations = offset / MIB;
    },
  };
}
