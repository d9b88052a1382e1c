// Calls on names. Modes: stat and lstat, over the folder at `path`; rename, unlink and mkdir, at most `count` a round.

import fs from 'node:fs';
import { join, sep } from 'node:path';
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
  const moved = mode === 'rename' ? names.map((name) => `${name}.moved`) : undefined;
  if (api === 'promises') {
    /** @type {(...names: string[]) => Promise<unknown>} */
    const call = Reflect.get(await promisesApi(params), mode);
    return { promise: moved ? (key) => call(names[key], moved[key]) : (key) => call(names[key]) };
  }
  /** @type {(...args: (string | Done)[]) => unknown} */
  const call = Reflect.get(fs, api === 'sync' ? `${mode}Sync` : mode);
  if (api === 'sync')
    return { sync: moved ? (key) => call(names[key], moved[key]) : (key) => call(names[key]) };
  return {
    callback: moved
      ? (key, _, done) => call(names[key], moved[key], done)
      : (key, _, done) => call(names[key], done),
  };
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
async function looking(api, params) {
  const form = await formOf(api, params, params.path);
  const inodes = Array.from({ length: params.count }, (_, key) => fs.statSync(params.path + sep + key).ino);
  /** @type {import('../contender/lanes.mjs').Plan} */
  const plan = {
    next: scattered(params.count),
    check: (stats, key) => checkEqual('inode', /** @type {fs.Stats} */ (stats).ino, inodes[key]),
  };
  return { run: (meter) => runLanes(meter, params.inFlight, form, plan) };
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
async function changing(api, params) {
  const { mode, count, inFlight, scratch } = params;
  const dir = join(scratch, 'names');
  const form = await formOf(api, params, dir);
  fs.mkdirSync(dir);
  /** How many names are not as a round needs them. */
  let used = mode === 'mkdir' ? 0 : count;
  /** @type {(name: string) => void} */
  const restore = (name) => {
    if (mode === 'mkdir') fs.rmdirSync(name);
    else if (fs.existsSync(`${name}.moved`)) fs.renameSync(`${name}.moved`, name);
    else fs.closeSync(fs.openSync(name, 'wx'));
  };
  return {
    reset() {
      for (let key = 0; key < used; key++) restore(dir + sep + key);
    },
    run(meter) {
      meter.limit = count;
      return runLanes(meter, inFlight, form, { next: () => meter.operations - 1 });
    },
    check({ operations }) {
      used = operations;
      const names = new Set(fs.readdirSync(dir));
      for (let key = 0; key < count; key++) {
        const done = key < used;
        checkEqual(`${key} exists`, names.has(String(key)), done === (mode === 'mkdir'));
        checkEqual(`${key}.moved exists`, names.has(`${key}.moved`), done && mode === 'rename');
      }
    },
  };
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export function open(api, params) {
  return params.mode.endsWith('stat') ? looking(api, params) : changing(api, params);
}
