// Looks at the files of the folder at `path`. Modes: stat, lstat.

import fs from 'node:fs';
import { sep } from 'node:path';
import { checkEqual } from '../common/errors.mjs';
import { promisesApi } from '../contender/apis.mjs';
import { runLanes, scattered } from '../contender/lanes.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @import { Done, Form } from '../contender/lanes.mjs' */

export const apis = ['promises', 'callbacks', 'sync'];

/**
 * @param {string} api
 * @param {Params} params
 * @param {string} dir
 * @returns {Promise<Form>}
 */
async function formOf(api, params, dir) {
  const { mode } = params;
  const names = Array.from({ length: params.count }, (_, key) => dir + sep + key);
  if (api === 'promises') {
    /** @type {(name: string) => Promise<unknown>} */
    const call = Reflect.get(await promisesApi(params), mode);
    return { promise: (key) => call(names[key]) };
  }
  /** @type {(name: string, done?: Done) => unknown} */
  const call = Reflect.get(fs, api === 'sync' ? `${mode}Sync` : mode);
  return api === 'sync'
    ? { sync: (key) => call(names[key]) }
    : { callback: (key, _, done) => call(names[key], done) };
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const form = await formOf(api, params, params.path);
  const inodes = Array.from({ length: params.count }, (_, key) => fs.statSync(params.path + sep + key).ino);
  /** @type {import('../contender/lanes.mjs').Plan} */
  const plan = {
    next: scattered(params.count),
    check: (stats, key) => checkEqual('inode', /** @type {fs.Stats} */ (stats).ino, inodes[key]),
  };
  return { run: (meter) => runLanes(meter, params.inFlight, form, plan) };
}
