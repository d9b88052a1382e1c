// Workloads of many small operations.

import { GIB, MIB } from '../common/data.mjs';
import { BUN, BUN_FS, DENO, LIBUV, NATIVE_BACKENDS, NEWER_NODE } from './contenders.mjs';

/** @import { Workload } from '../common/types.mjs' */

const USUAL = [...NATIVE_BACKENDS, ...LIBUV];
const NODE_FORMS = ['ringio-libuv', 'ringio-fs', 'big-pool', 'uv-uring', 'sync'];
const EVERY_RUNTIME = [...NODE_FORMS, 'newer-ringio', ...NEWER_NODE, ...BUN, ...DENO];

/** @type {Record<string, string[]>} Every contender on every workload would take an hour: `--all` does that. */
const GUESTS = {
  'read-cached-1': ['ringio-fs', 'uv-uring', 'sync', 'fio'],
  'read-cached-64': [...EVERY_RUNTIME, 'fio'],
  'read-cold-64': ['big-pool', 'uv-uring'],
  'read-direct-64': ['big-pool', 'uv-uring', 'fio'],
  'write-64': [...NODE_FORMS, ...NEWER_NODE, ...BUN_FS, 'deno', 'fio'],
  'readfile-4k-1': EVERY_RUNTIME,
  'readfile-4k-64': EVERY_RUNTIME,
};

/**
 * @param {Omit<Workload, 'contenders'>} workload
 * @returns {Workload}
 */
function withContenders(workload) {
  return { ...workload, contenders: [...USUAL, ...(GUESTS[workload.id] ?? [])] };
}

/**
 * @param {string} mode
 * @param {number} inFlight
 * @returns {Workload}
 */
function random(mode, inFlight) {
  const writes = mode === 'write';
  return withContenders({
    id: writes ? `write-${inFlight}` : `read-${mode}-${inFlight}`,
    title: `4 KiB ${writes ? 'write' : `${mode} read`}, ${inFlight} in flight`,
    job: 'random',
    unit: writes ? 'writes' : 'reads',
    linuxOnly: mode === 'cold',
    variants: inFlight > 1 ? { fio: [{ count: 1 }, { count: inFlight }] } : {},
    params: (fixtures) => ({
      ...(writes ? fixtures.writable(64 * MIB) : fixtures.file(mode === 'cold' ? GIB : 64 * MIB)),
      mode,
      inFlight,
    }),
  });
}

/**
 * @param {number} inFlight
 * @returns {Workload}
 */
function readSmall(inFlight) {
  return withContenders({
    id: `readfile-4k-${inFlight}`,
    title: `readFile of 4 KB, ${inFlight} in flight`,
    job: 'read-file',
    unit: 'files',
    params: (fixtures) => ({ ...fixtures.folder(1024, 4000), inFlight }),
  });
}

/** @type {Workload[]} */
export const OPERATIONS = [
  ...['cached', 'cold', 'direct', 'write'].flatMap((mode) =>
    [1, 8, 64, 512].map((each) => random(mode, each)),
  ),
  readSmall(1),
  readSmall(64),
];
