// Does something at one size and at ten times that size. Modes: in-flight, file-size, open-files.

import { Buffer } from 'node:buffer';
import { checkPattern } from '../common/data.mjs';
import { checkEqual, codeOf, Unavailable } from '../common/errors.mjs';
import { settledResidentMb } from '../common/usage.mjs';
import { READERS } from '../contender/transfer.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

const RECORD_BYTES = 16;

/**
 * Each gives the time of the work alone, without its checks.
 * @type {Record<string, (params: Params, scale: 1 | 10) => Promise<number>>}
 */
const TASKS = {
  async 'in-flight'({ path, count }, scale) {
    const file = await (await import('ringio')).openRaw(path);
    const bytes = Buffer.alloc(count * scale * RECORD_BYTES);
    const started = performance.now();
    const reads = [];
    for (let at = 0; at < bytes.length; at += RECORD_BYTES) {
      reads.push(file.readAt(bytes.subarray(at, at + RECORD_BYTES), at));
    }
    await Promise.all(reads);
    const elapsedMs = performance.now() - started;
    await file.close();
    checkPattern(bytes, 0, true);
    return elapsedMs;
  },
  async 'file-size'(params, scale) {
    const path = scale === 1 ? params.otherPath : params.path;
    const started = performance.now();
    const bytes = await (await import('ringio')).readFile(path);
    let offset = 0;
    await READERS.ringio(path, { ...params, mode: 'fresh' }, (chunk) => {
      offset += chunk.length;
    });
    const elapsedMs = performance.now() - started;
    checkEqual('bytes read', offset, bytes.length);
    checkPattern(bytes, 0, false);
    return elapsedMs;
  },
  async 'open-files'({ path, count }, scale) {
    const { open } = await import('ringio');
    const started = performance.now();
    const files = await Promise.all(Array.from({ length: count * scale }, () => open(path)));
    const chunks = await Promise.all(files.map((file) => file.read(RECORD_BYTES)));
    await Promise.all(files.map((file) => file.close()));
    const elapsedMs = performance.now() - started;
    for (const chunk of chunks) checkPattern(chunk ?? Buffer.alloc(RECORD_BYTES), 0, true);
    return elapsedMs;
  },
};

export const apis = ['ringio'];

/**
 * @param {string} _api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(_api, params) {
  /** @type {(scale: 1 | 10) => Promise<number>} */
  const time = (scale) => {
    globalThis.gc?.();
    return TASKS[params.mode](params, scale).catch((error) => {
      throw codeOf(error) === 'EMFILE' ? new Unavailable('the descriptor limit is too low') : error;
    });
  };
  await time(1);
  const beforeMb = await settledResidentMb();
  return {
    async run(meter) {
      const smallMs = await time(1);
      const largeMs = await time(10);
      const retainedMb = (await settledResidentMb()) - beforeMb;
      meter.figures = { smallMs, largeMs, growth: largeMs / smallMs, retainedMb };
    },
  };
}
