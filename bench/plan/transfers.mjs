// Workloads that move much data: large files, text, pipes and the file server.

import { GIB, KIB, MIB } from '../common/data.mjs';
import { NATIVE_BACKENDS, USUAL } from './contenders.mjs';

/** @import { Params, Workload } from '../common/types.mjs' */

/**
 * @param {string[]} apis
 * @param {number[]} sizesKib
 * @returns {Record<string, Partial<Params>[]>}
 */
function chunkSizes(apis, sizesKib) {
  return Object.fromEntries(apis.map((api) => [api, sizesKib.map((size) => ({ chunkBytes: size * KIB }))]));
}

const LOOPS = ['ringio', 'promises', 'callbacks'];
const FILE_CHUNKS_KIB = [64, 256, 1024, 4096];

/** @type {Workload[]} */
const LARGE_FILES = [
  {
    id: 'readfile-1g',
    title: 'readFile of 1 GiB',
    job: 'read-file',
    unit: 'files',
    contenders: USUAL,
    params: (fixtures) => fixtures.file(GIB),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  },
  {
    id: 'writefile-128m',
    title: 'writeFile of 128 MiB',
    job: 'write-file',
    unit: 'files',
    contenders: USUAL,
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(128 * MIB), count: 1, inFlight: 1 }),
  },
  {
    id: 'sequential-read',
    title: 'read 1 GiB in new chunks',
    job: 'sequential-read',
    unit: 'MiB',
    contenders: [...NATIVE_BACKENDS, 'streams'],
    variants: chunkSizes([...LOOPS, 'streams'], FILE_CHUNKS_KIB),
    params: (fixtures) => ({ ...fixtures.file(GIB), mode: 'fresh' }),
    warmUp: (fixtures) => fixtures.file(64 * MIB),
  },
  {
    id: 'sequential-read-into',
    title: 'read 1 GiB into one buffer',
    job: 'sequential-read',
    unit: 'MiB',
    contenders: USUAL,
    variants: chunkSizes([...LOOPS, 'streams'], FILE_CHUNKS_KIB),
    params: (fixtures) => ({ ...fixtures.file(GIB), mode: 'reuse' }),
    warmUp: (fixtures) => fixtures.file(64 * MIB),
  },
  {
    id: 'sequential-write',
    title: 'write 1 GiB in chunks',
    job: 'sequential-write',
    unit: 'MiB',
    contenders: [...NATIVE_BACKENDS, 'callbacks', 'streams'],
    variants: chunkSizes([...LOOPS, 'streams'], FILE_CHUNKS_KIB),
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(GIB) }),
    warmUp: (fixtures) => ({ sizeBytes: fixtures.scaled(64 * MIB) }),
  },
  {
    id: 'copy',
    title: 'copyFile of 256 MiB',
    job: 'copy',
    unit: 'MiB',
    contenders: USUAL,
    params: (fixtures) => fixtures.file(256 * MIB),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  },
];

/**
 * @param {string} mode
 * @param {string} title
 * @param {string} peer
 * @returns {Workload}
 */
function lines(mode, title, peer) {
  return {
    id: `lines-${mode}`,
    title,
    job: 'lines',
    unit: 'lines',
    contenders: [...NATIVE_BACKENDS, peer],
    variants: chunkSizes(['promises', 'readline'], [64, 256, 1024]),
    params: (fixtures) => ({ ...fixtures.log(2_000_000), mode }),
    warmUp: (fixtures) => fixtures.log(200_000),
  };
}

/** sonic-boom measures its pending string on each call, so a larger buffer is not always better. */
const SONIC_BOOM = [false, true].flatMap((sync) => [
  ...[1, 4, 16].map((size) => ({ sync, mode: 'utf8', chunkBytes: size * KIB })),
  ...[16, 256].map((size) => ({ sync, mode: 'buffer', chunkBytes: size * KIB })),
]);

/** @type {Workload} */
const LOGGING = {
  id: 'logging',
  title: 'write 1 M short lines',
  job: 'logging',
  unit: 'lines',
  contenders: [...NATIVE_BACKENDS, 'streams', 'sonic-boom'],
  variants: { ...chunkSizes(['streams'], [16, 64, 256, 1024]), 'sonic-boom': SONIC_BOOM },
  params: (fixtures) => ({ count: fixtures.lineCount(1_000_000) }),
  warmUp: (fixtures) => ({ count: fixtures.lineCount(50_000) }),
};

/**
 * @param {string} mode
 * @returns {Workload}
 */
function pipe(mode) {
  return {
    id: `pipe-${mode}`,
    title: `${mode} 256 MiB through a pipe`,
    job: 'pipe',
    unit: 'MiB',
    linuxOnly: true,
    contenders: [...NATIVE_BACKENDS, 'callbacks', 'socket'],
    // A pipe holds 64 KiB, which is thus the most that a read gives.
    variants: mode === 'write' ? chunkSizes([...LOOPS, 'streams', 'socket'], [64, 1024]) : {},
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), mode, count: 4, chunkBytes: 64 * KIB }),
    warmUp: () => ({ count: 1 }),
  };
}

/**
 * @param {string} id
 * @param {string} size
 * @param {number} sizeBytes
 * @returns {Workload}
 */
function fileServer(id, size, sizeBytes) {
  return {
    id,
    title: `serve a ${size} file over HTTP`,
    job: 'http',
    unit: 'requests',
    linuxOnly: true,
    contenders: [...NATIVE_BACKENDS, 'sirv', 'serve-static', 'nginx'],
    params: (fixtures) => fixtures.folder(1, sizeBytes),
  };
}

/** @type {Workload[]} */
export const TRANSFERS = [
  ...LARGE_FILES,
  lines('each', 'for await over 2 M lines', 'promises'),
  lines('batches', 'lineBatches over 2 M lines', 'readline'),
  LOGGING,
  pipe('read'),
  pipe('write'),
  fileServer('http-4k', '4 KB', 4000),
  fileServer('http-1m', '1 MiB', MIB),
];
