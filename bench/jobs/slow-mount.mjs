// Opens, stats, reads, writes and closes files on the slow mount at `otherPath`, while reading and writing local ones.

import { Buffer } from 'node:buffer';
import { join } from 'node:path';
import { BLOCK_BYTES, checkPattern, pattern } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { promisesApi } from '../contender/apis.mjs';
import { watchLoopDelay } from '../contender/meter.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

/**
 * @typedef {object} Calls
 * @property {(path: string) => Promise<Buffer>} readFile
 * @property {(path: string, data: Buffer) => Promise<void>} writeFile
 * @property {(path: string, into: Buffer) => Promise<number>} visit Opens, stats, reads, writes and closes. Gives the size.
 */

/** @type {Record<string, (params: Params) => Promise<Calls>>} */
const CALLS = {
  async ringio() {
    const { openRaw, readFile, writeFile } = await import('ringio');
    /** @type {Calls['visit']} */
    const visit = async (path, into) => {
      const file = await openRaw(path, 'r+');
      const { size } = await file.stat();
      await file.readAt(into, 0);
      await file.writeAt(into, 0);
      await file.close();
      return size;
    };
    return { readFile, writeFile, visit };
  },
  async promises(params) {
    const { open, readFile, writeFile, stat } = await promisesApi(params);
    /** @type {Calls['visit']} */
    const visit = async (path, into) => {
      const handle = await open(path, 'r+');
      const [{ size }] = await Promise.all([handle.stat(), stat(path)]);
      await handle.read(into, 0, into.length, 0);
      await handle.write(into, 0, into.length, 0);
      await handle.close();
      return size;
    };
    return { readFile, writeFile, visit };
  },
};

export const apis = Object.keys(CALLS);

/**
 * @param {Calls} calls
 * @param {string} path
 * @returns {Promise<void>}
 */
async function useSlowFile({ visit, readFile, writeFile }, path) {
  const block = Buffer.alloc(BLOCK_BYTES);
  checkEqual('size on the slow mount', await visit(path, block), BLOCK_BYTES);
  checkPattern(block, 0, false);
  // The kernel knows the name by now, which is when an open is most likely to be tried on the calling thread.
  checkEqual('file on the slow mount', block.equals(await readFile(path)), true);
  await writeFile(path, block);
}

/**
 * @param {Calls} calls
 * @param {Params} params
 * @param {() => boolean} goOn
 * @returns {Promise<number>} How many times a millisecond it read one local file and visited another.
 */
async function localRate({ visit, readFile }, { scratch }, goOn) {
  const block = Buffer.alloc(BLOCK_BYTES);
  const path = join(scratch, 'local');
  const started = performance.now();
  let count = 0;
  for (; goOn(); count++) {
    await visit(path, block);
    checkPattern(await readFile(path), 0, false);
  }
  return count / (performance.now() - started);
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const calls = await CALLS[api](params);
  await calls.writeFile(join(params.scratch, 'local'), pattern(BLOCK_BYTES));
  /** @type {(durationMs: number) => Promise<number>} */
  const rateAlone = (durationMs) => {
    const deadline = performance.now() + durationMs;
    return localRate(calls, params, () => performance.now() < deadline);
  };
  return {
    async run(meter) {
      await rateAlone(meter.durationMs);
      const alone = await rateAlone(meter.durationMs);
      const stopWatching = watchLoopDelay();
      let busy = true;
      const paths = Array.from({ length: params.inFlight }, (_, lane) =>
        join(params.otherPath, `${process.pid}-${lane}`),
      );
      const slow = Promise.all(paths.map((path) => useSlowFile(calls, path))).finally(() => {
        busy = false;
      });
      const [meanwhile] = await Promise.all([localRate(calls, params, () => busy), slow]);
      meter.figures = { ...stopWatching(), localSlowdown: alone / meanwhile };
    },
  };
}
