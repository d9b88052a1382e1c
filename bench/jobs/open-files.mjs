// The memory that `count` open buffered files take. Half have read a little of a large file, and half written a little.

import { join } from 'node:path';
import { checkFile, pattern } from '../common/data.mjs';
import { checkEqual, codeOf, Unavailable } from '../common/errors.mjs';
import { peakResidentMb, residentMb } from '../common/usage.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = ['ringio'];

/**
 * @param {string} _api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(_api, { path, count, scratch }) {
  const ringio = await import('ringio');
  const record = pattern(100);
  const log = join(scratch, 'log');
  /** @type {(index: number) => Promise<{ close(): Promise<void> }>} */
  const use = async (index) => {
    const file = await (index % 2 === 0 ? ringio.open(path) : ringio.open(log, 'a'));
    if (file.writable) await file.write(record);
    else checkEqual('the first bytes', (await file.read(record.length))?.equals(record), true);
    return file;
  };
  return {
    async run(meter) {
      const beforeMb = residentMb();
      const files = [];
      try {
        for (let index = 0; index < count; index++) files.push(await use(index));
        meter.figures = { extraMb: peakResidentMb() - beforeMb };
      } catch (error) {
        throw codeOf(error) === 'EMFILE' ? new Unavailable('the descriptor limit is too low') : error;
      } finally {
        for (const file of files) await file.close();
      }
    },
    check: () => checkFile(log, record, Math.floor(count / 2) * record.length),
  };
}
