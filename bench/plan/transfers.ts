// Workloads that move much data: large files, text and pipes.

import { GIB, KIB, MIB } from '../common/data.js';
import { http } from '../drivers/http.js';
import { warmedUp } from '../drivers/jobs.js';
import type { Logging } from '../jobs/text.js';
import { LIBUV } from './contenders.js';
import { chunkSizes, type Workload, workload } from './workload.js';

const USUAL = ['ringio', ...LIBUV];
const FILE_CHUNKS = chunkSizes([...USUAL, 'streams'], [64, 256, 1024]);

function sequentialRead(newChunks: boolean): Workload {
  return workload({
    id: newChunks ? 'sequential-read' : 'sequential-read-into',
    title: `read 256 MiB ${newChunks ? 'in new chunks' : 'into one buffer'}`,
    unit: 'MiB',
    driver: warmedUp('sequentialRead'),
    contenders: newChunks ? ['ringio', 'streams'] : USUAL,
    variants: FILE_CHUNKS,
    extra: !newChunks,
    params: (fixtures) => ({ ...fixtures.file(256 * MIB), chunkBytes: MIB, newChunks }),
    warmUp: (fixtures) => fixtures.file(64 * MIB),
  });
}

function lines(batches: boolean): Workload {
  return workload({
    id: batches ? 'lines-batches' : 'lines-each',
    title: `${batches ? 'lineBatches' : 'for await'} over 500,000 lines`,
    unit: 'lines',
    driver: warmedUp('lines'),
    contenders: ['ringio', batches ? 'readline' : 'promises'],
    variants: chunkSizes(['promises', 'readline'], [64, 256, 1024]),
    extra: batches,
    params: (fixtures) => ({ ...fixtures.log(500_000), batches }),
    warmUp: (fixtures) => fixtures.log(50_000),
  });
}

/** sonic-boom measures its pending string on each call, so a larger buffer is not always better. */
const SONIC_BOOM = [false, true].flatMap((sync): Partial<Logging>[] => [
  ...[1, 4, 16].map((size) => ({ sync, contentMode: 'utf8' as const, chunkBytes: size * KIB })),
  ...[16, 256].map((size) => ({ sync, contentMode: 'buffer' as const, chunkBytes: size * KIB })),
]);

function fileServer(id: string, size: string, sizeBytes: number): Workload {
  return workload({
    id,
    title: `serve a ${size} file`,
    unit: 'requests',
    driver: http,
    contenders: ['ringio', 'sirv', 'serve-static', 'bun', 'nginx'],
    settings: ['host', 'container'],
    weight: 6,
    extra: true,
    linuxOnly: true,
    params: (fixtures) => ({ root: fixtures.folder(1, sizeBytes).path, files: [{ name: '0', sizeBytes }] }),
  });
}

export const TRANSFERS: Workload[] = [
  sequentialRead(true),
  sequentialRead(false),
  workload({
    id: 'readfile-1g',
    title: 'readFile of 1 GiB',
    unit: 'files',
    driver: warmedUp('readLarge'),
    contenders: USUAL,
    weight: 6,
    extra: true,
    params: (fixtures) => fixtures.file(GIB),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  }),
  workload({
    id: 'writefile-128m',
    title: 'writeFile of 128 MiB',
    unit: 'files',
    driver: warmedUp('writeFiles'),
    contenders: USUAL,
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(128 * MIB), count: 1, inFlight: 1 }),
  }),
  workload({
    id: 'sequential-write',
    title: 'write 256 MiB in chunks',
    unit: 'MiB',
    driver: warmedUp('sequentialWrite'),
    contenders: ['ringio', 'callbacks', 'streams'],
    variants: FILE_CHUNKS,
    extra: true,
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(256 * MIB), chunkBytes: MIB }),
    warmUp: (fixtures) => ({ sizeBytes: fixtures.scaled(64 * MIB) }),
  }),
  workload({
    id: 'copy',
    title: 'copyFile of 256 MiB',
    unit: 'MiB',
    driver: warmedUp('copy'),
    contenders: USUAL,
    extra: true,
    params: (fixtures) => fixtures.file(256 * MIB),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  }),
  lines(false),
  lines(true),
  workload({
    id: 'logging',
    title: 'write 500,000 short lines',
    unit: 'lines',
    driver: warmedUp('logging'),
    contenders: ['ringio', 'streams', 'sonic-boom'],
    variants: { ...chunkSizes(['streams'], [16, 64, 256, 1024]), 'sonic-boom': SONIC_BOOM },
    extra: true,
    params: (fixtures) => ({ count: fixtures.lineCount(500_000) }),
    warmUp: (fixtures) => ({ count: fixtures.lineCount(50_000) }),
  }),
  workload({
    id: 'pipe-read',
    title: 'read 64 MiB from a pipe',
    unit: 'MiB',
    driver: warmedUp('pipeRead'),
    contenders: ['ringio', 'callbacks', 'socket'],
    linuxOnly: true,
    // A pipe holds 64 KiB, which is thus the most that a read gives.
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), chunkBytes: 64 * KIB }),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  }),
  workload({
    id: 'pipe-write',
    title: 'write 128 MiB to a pipe',
    unit: 'MiB',
    driver: warmedUp('pipeWrite'),
    contenders: ['ringio', 'callbacks', 'socket'],
    variants: chunkSizes([...USUAL, 'streams', 'socket'], [64, 1024]),
    linuxOnly: true,
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(128 * MIB), chunkBytes: 64 * KIB }),
    warmUp: (fixtures) => ({ sizeBytes: fixtures.scaled(32 * MIB) }),
  }),
  fileServer('http-4k', '4 KB', 4000),
  fileServer('http-1m', '1 MiB', MIB),
];
