// Workloads of many small operations.

import { GIB, KIB, MIB } from '../common/data.mjs';
import { BUN, BUN_FS, DENO, LIBUV, NEWER_NODE, USUAL } from './contenders.mjs';

/** @import { Workload } from '../common/types.mjs' */

const NODE_FORMS = ['ringio-libuv', 'ringio-fs', 'big-pool', 'uv-uring', 'sync'];
const EVERY_RUNTIME = [...NODE_FORMS, 'newer-ringio', ...NEWER_NODE, ...BUN, ...DENO];

/** @type {Record<string, string[]>} Every contender on every workload would take an hour: `--all` does that. */
const GUESTS = {
  'read-cached-1': ['ringio-fs', 'uv-uring', 'sync', 'fio'],
  'read-cached-64': [...EVERY_RUNTIME, 'fio'],
  'read-cold-64': ['big-pool', 'uv-uring'],
  'read-direct-64': ['big-pool', 'uv-uring', 'fio'],
  'write-64': [...NODE_FORMS, ...NEWER_NODE, ...BUN_FS, 'deno', 'fio'],
  'readfile-1m-8': ['ringio-fs'],
  'writefile-4k-64': ['ringio-fs'],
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

/**
 * @param {number} inFlight
 * @returns {Workload}
 */
function writeSmall(inFlight) {
  return withContenders({
    id: `writefile-4k-${inFlight}`,
    title: `writeFile of 4 KB, ${inFlight} in flight`,
    job: 'write-file',
    unit: 'files',
    params: (fixtures) => ({ count: fixtures.scaled(4096), sizeBytes: 4000, inFlight }),
  });
}

/**
 * @param {number} inFlight
 * @returns {Workload}
 */
function appendAndSync(inFlight) {
  return withContenders({
    id: `append-sync-${inFlight}`,
    title: `append and datasync, ${inFlight} ${inFlight === 1 ? 'file' : 'files'}`,
    job: 'append',
    unit: 'records',
    params: () => ({ sizeBytes: KIB, inFlight }),
  });
}

/**
 * @param {string} mode
 * @param {number} inFlight
 * @returns {Workload}
 */
function onNames(mode, inFlight) {
  return {
    id: `${mode}-${inFlight}`,
    title: `ringio/fs ${mode}, ${inFlight} in flight`,
    job: 'names',
    unit: 'calls',
    contenders: ['ringio-fs', ...(inFlight > 1 ? ['ringio-fs-threads'] : []), ...LIBUV],
    params: (fixtures) => ({ ...fixtures.folder(1024, 4000), mode, inFlight }),
  };
}

/**
 * @param {Workload} workload
 * @returns {Workload}
 */
function onTmpfs({ id, title, ...rest }) {
  return withContenders({
    ...rest,
    id: `tmpfs-${id}`,
    title: `tmpfs: ${title}`,
    place: 'tmpfs',
    linuxOnly: true,
  });
}

/**
 * @param {Workload} workload
 * @param {number} workers
 * @returns {Workload}
 */
function onWorkers({ id, title, params, ...rest }, workers) {
  return withContenders({
    ...rest,
    id: `workers-${workers}-${id}`,
    title: `${workers} ${workers === 1 ? 'worker' : 'workers'}: ${title}`,
    params: async (fixtures) => ({ ...(await params(fixtures)), workers }),
  });
}

/**
 * @param {Workload} workload
 * @returns {Workload}
 */
function onBufferedFile({ id, title, params, ...rest }) {
  return withContenders({
    ...rest,
    id: `buffered-${id}`,
    title: `buffered file: ${title}`,
    params: async (fixtures) => ({ ...(await params(fixtures)), buffered: true }),
  });
}

/** @type {Workload[]} */
export const OPERATIONS = [
  ...['cached', 'cold', 'direct', 'write'].flatMap((mode) =>
    [1, 8, 64, 512].map((each) => random(mode, each)),
  ),
  onBufferedFile(random('cached', 64)),
  ...[1, 8].map(appendAndSync),
  ...[1, 64].map(readSmall),
  withContenders({
    id: 'readfile-1m-8',
    title: 'readFile of 1 MiB, 8 in flight',
    job: 'read-file',
    unit: 'files',
    params: (fixtures) => ({ ...fixtures.folder(64, MIB), inFlight: 8 }),
  }),
  ...[1, 64].map(writeSmall),
  ...['stat', 'lstat'].flatMap((mode) => [1, 64].map((each) => onNames(mode, each))),
  ...[1, 2].map((workers) => onWorkers(random('cached', 64), workers)),
  ...[random('cached', 1), random('cached', 64), random('write', 64), readSmall(64)].map(onTmpfs),
];
