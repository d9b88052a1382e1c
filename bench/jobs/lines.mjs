// Reads a log line by line each round. Modes, for ringio: each, batches.

import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { LOG_CYCLE_LINES, logLines } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { promisesApi } from '../contender/apis.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

/** @type {Record<string, (params: Params, take: (line: string) => void) => Promise<void>>} */
const READERS = {
  async ringio({ path, mode }, take) {
    const file = await (await import('ringio')).openText(path);
    if (mode === 'batches') {
      for await (const batch of file.lineBatches()) for (const line of batch) take(line);
    } else {
      for await (const line of file) take(line);
    }
    await file.close();
  },
  async promises(params, take) {
    const handle = await (await promisesApi(params)).open(params.path);
    for await (const line of handle.readLines({ highWaterMark: params.chunkBytes })) take(line);
    await handle.close();
  },
  async readline({ path, chunkBytes }, take) {
    const input = createReadStream(path, { highWaterMark: chunkBytes });
    await once(createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY }).on('line', take), 'close');
  },
};

export const apis = Object.keys(READERS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const expected = logLines('');
  return {
    async run(meter) {
      const { everyByte } = meter;
      let count = 0;
      let wrong = 0;
      await READERS[api](params, (line) => {
        const wanted = expected[count++ % LOG_CYCLE_LINES];
        if (everyByte ? line !== wanted : line.length !== wanted.length) wrong++;
      });
      checkEqual('wrong lines', wrong, 0);
      checkEqual('lines read', count, params.count);
      meter.operations = count;
    },
  };
}
