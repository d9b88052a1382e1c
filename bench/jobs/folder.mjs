// Reads every file of a real folder, in whole passes. `path` is the list that `harness/folder.mjs` made.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { MIB } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { runLanes } from '../contender/lanes.mjs';
import { FORMS } from './read-file.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @typedef {{ path: string, sizeBytes: number, digest: string }} ListedFile */

/** Larger files are read one at a time, to bound the memory in flight. */
const LARGE_BYTES = 8 * MIB;

export const apis = Object.keys(FORMS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  /** @type {ListedFile[]} */
  const listed = JSON.parse(readFileSync(params.path, 'utf8'));
  const small = listed.filter(({ sizeBytes }) => sizeBytes < LARGE_BYTES);
  const files = [...small, ...listed.filter(({ sizeBytes }) => sizeBytes >= LARGE_BYTES)];
  const form = await FORMS[api](
    params,
    files.map(({ path }) => path),
  );
  return {
    async run(meter) {
      /** @type {(result: unknown, key: number) => void} */
      const check = (result, key) => {
        const bytes = /** @type {Uint8Array} */ (result);
        const { path, sizeBytes, digest } = files[key];
        checkEqual(path, bytes.length, sizeBytes);
        if (meter.everyByte) checkEqual(path, createHash('sha1').update(bytes).digest('hex'), digest);
      };
      const plan = { next: () => (meter.operations - 1) % files.length, check };
      const deadline = performance.now() + meter.durationMs;
      do {
        const before = meter.operations;
        meter.runFor(before + small.length);
        await runLanes(meter, params.inFlight, form, plan);
        meter.runFor(before + files.length);
        await runLanes(meter, 1, form, plan);
      } while (performance.now() < deadline);
    },
  };
}
