// Workloads that move much data: large files, text and pipes.

import { GIB, KIB, MIB } from '../common/data.js';
import { http } from '../drivers/http.js';
import { warmedUp } from '../drivers/jobs.js';
import { SERVING } from './real-work.js';
import { chunkSizes, type Workload, workload } from './workload.js';

const CHUNKED = ['ringio', 'promises', 'callbacks', 'streams', 'socket'];
const inChunks = { unit: 'MiB', variants: chunkSizes(CHUNKED, [64, 256, 1024]) };
const onPipe = { unit: 'MiB', contenders: ['ringio', 'callbacks', 'socket'], linuxOnly: true };

function sequentialRead(id: string, how: string, newChunks: boolean): Workload {
  return workload(id, `read 256 MiB ${how}`, warmedUp('sequentialRead'), {
    ...inChunks,
    contenders: newChunks ? ['ringio', 'streams'] : ['ringio', 'promises', 'callbacks'],
    params: (fixtures) => ({ ...fixtures.file(256 * MIB), chunkBytes: MIB, newChunks }),
    warmUp: (fixtures) => fixtures.file(64 * MIB),
  });
}

function lines(id: string, how: string, batches: boolean): Workload {
  return workload(id, `${how} over 500,000 lines`, warmedUp('lines'), {
    unit: 'lines',
    contenders: ['ringio', batches ? 'readline' : 'promises'],
    variants: chunkSizes(['promises', 'readline'], [64, 256, 1024]),
    params: (fixtures) => ({ ...fixtures.log(500_000), batches }),
    warmUp: (fixtures) => fixtures.log(50_000),
  });
}

function fileServer(id: string, size: string, sizeBytes: number): Workload {
  return workload(id, `serve a ${size} file`, http, {
    ...SERVING,
    params: (fixtures) => ({ root: fixtures.folder(1, sizeBytes).path, files: [{ name: '0', sizeBytes }] }),
  });
}

export const TRANSFERS: Workload[] = [
  sequentialRead('sequential-read', 'in new chunks', true),
  sequentialRead('sequential-read-into', 'into one buffer', false),
  workload('readfile-1g', 'readFile of 1 GiB', warmedUp('readFiles'), {
    unit: 'files',
    params: (fixtures) => ({ ...fixtures.folder(1, fixtures.scaled(GIB)), inFlight: 1 }),
    warmUp: (fixtures) => fixtures.folder(1, 16 * MIB),
  }),
  workload('writefile-128m', 'writeFile of 128 MiB', warmedUp('writeFiles'), {
    unit: 'files',
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(128 * MIB), count: 1, inFlight: 1 }),
  }),
  workload('sequential-write', 'write 256 MiB in chunks', warmedUp('sequentialWrite'), {
    ...inChunks,
    contenders: ['ringio', 'callbacks', 'streams'],
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(256 * MIB), chunkBytes: MIB }),
    warmUp: (fixtures) => ({ sizeBytes: fixtures.scaled(64 * MIB) }),
  }),
  workload('copy', 'copyFile of 256 MiB', warmedUp('copy'), {
    unit: 'MiB',
    params: (fixtures) => fixtures.file(256 * MIB),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  }),
  lines('lines-each', 'for await', false),
  lines('lines-batches', 'lineBatches', true),
  workload('logging', 'write 500,000 short lines', warmedUp('logging'), {
    unit: 'lines',
    contenders: ['ringio', 'streams'],
    variants: chunkSizes(['streams'], [16, 64, 256, 1024]),
    params: (fixtures) => ({ count: fixtures.lineCount(500_000) }),
    warmUp: (fixtures) => ({ count: fixtures.lineCount(50_000) }),
  }),
  workload('pipe-read', 'read 64 MiB from a pipe', warmedUp('pipeRead'), {
    ...onPipe,
    // A pipe holds 64 KiB, which is thus the most that a read gives.
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), chunkBytes: 64 * KIB }),
    warmUp: (fixtures) => fixtures.file(16 * MIB),
  }),
  workload('pipe-write', 'write 128 MiB to a pipe', warmedUp('pipeWrite'), {
    ...onPipe,
    variants: chunkSizes(CHUNKED, [64, 1024]),
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(128 * MIB), chunkBytes: 64 * KIB }),
    warmUp: (fixtures) => ({ sizeBytes: fixtures.scaled(32 * MIB) }),
  }),
  fileServer('http-4k', '4 KB', 4000),
  fileServer('http-1m', '1 MiB', MIB),
];
