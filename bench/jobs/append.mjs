// A write-ahead log: append a record, wait until it is on the disk, and again. Each lane has a file of its own.

import fs from 'node:fs';
import { join } from 'node:path';
import { checkFile, pattern } from '../common/data.mjs';
import { promisesApi } from '../contender/apis.mjs';
import { runLanes } from '../contender/lanes.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @import { Form } from '../contender/lanes.mjs' */

const RECORDS = 61;

/**
 * @param {{ write(data: Buffer): Promise<unknown>, datasync(): Promise<void>, close(): Promise<void> }[]} files
 * @param {Buffer[]} records
 * @returns {Form}
 */
function awaiting(files, records) {
  return {
    async promise(key, lane) {
      await files[lane].write(records[key]);
      await files[lane].datasync();
    },
    close: () => Promise.all(files.map((file) => file.close())),
  };
}

/** @type {Record<string, (params: Params, paths: string[], records: Buffer[]) => Promise<Form>>} */
const FORMS = {
  async ringio(_, paths, records) {
    const { openRaw } = await import('ringio');
    return awaiting(await Promise.all(paths.map((path) => openRaw(path, 'a'))), records);
  },
  async promises(params, paths, records) {
    const { open } = await promisesApi(params);
    return awaiting(await Promise.all(paths.map((path) => open(path, 'a'))), records);
  },
  async callbacks(_, paths, records) {
    const fds = paths.map((path) => fs.openSync(path, 'a'));
    return {
      callback: (key, lane, done) =>
        fs.write(fds[lane], records[key], (error) => (error ? done(error) : fs.fdatasync(fds[lane], done))),
      close: () => fds.map((fd) => fs.closeSync(fd)),
    };
  },
};

export const apis = Object.keys(FORMS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const { scratch, inFlight, sizeBytes } = params;
  const paths = Array.from({ length: inFlight }, (_, lane) => join(scratch, `log-${lane}`));
  const records = Array.from({ length: RECORDS }, (_, key) => pattern(sizeBytes, key * sizeBytes));
  const form = await FORMS[api](params, paths, records);
  const counts = paths.map(() => 0);
  return {
    run: (meter) => runLanes(meter, inFlight, form, { next: (lane) => counts[lane]++ % RECORDS }),
    check: () =>
      paths.map((path, lane) => checkFile(path, pattern(RECORDS * sizeBytes), counts[lane] * sizeBytes)),
    close: form.close,
  };
}
