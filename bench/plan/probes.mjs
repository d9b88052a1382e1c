// Workloads that are not races: each asks how long one thing takes, or how much is held.

import { dirname } from 'node:path';
import { GIB, MIB } from '../common/data.mjs';
import { NATIVE_BACKENDS } from './contenders.mjs';

/** @import { Workload } from '../common/types.mjs' */

/**
 * @param {string} id
 * @param {string} title
 * @param {number} textBytes
 * @returns {Workload}
 */
function interrupt(id, title, textBytes) {
  return {
    id,
    title,
    job: 'interrupt',
    linuxOnly: true,
    rounds: textBytes === GIB ? 1 : 5,
    contenders: [...NATIVE_BACKENDS, 'sync'],
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(GIB), chunkBytes: fixtures.scaled(textBytes) }),
  };
}

/**
 * @param {string} mode
 * @param {string} title
 * @param {Workload['params']} params
 * @returns {Workload}
 */
function growth(mode, title, params) {
  return {
    id: `growth-${mode}`,
    title,
    job: 'growth',
    rounds: 3,
    contenders: NATIVE_BACKENDS,
    params: async (fixtures) => ({ ...(await params(fixtures)), mode }),
  };
}

/** @type {Workload[]} */
export const PROBES = [
  {
    id: 'first-read',
    title: 'start Node, import and read a file',
    job: 'first-read',
    rounds: 15,
    contenders: [...NATIVE_BACKENDS, 'ringio-fs', 'promises'],
    params: (fixtures) => fixtures.file(4096),
  },
  {
    id: 'cancel',
    title: 'cancel a read that waits on a pipe',
    job: 'cancel',
    linuxOnly: true,
    rounds: 3,
    contenders: NATIVE_BACKENDS,
    params: (fixtures) => ({ count: fixtures.scaled(3000) }),
  },
  interrupt('interrupt', 'Ctrl+C during a 1 GiB terminal write', GIB),
  // Most of the time above is the kernel taking back a gigabyte, whatever the program does.
  interrupt('interrupt-sparse', 'Ctrl+C during a 1 GiB terminal write, 64 MiB resident', 64 * MIB),
  {
    id: 'slow-mount',
    title: '16 files on a mount that takes 100 ms a call',
    job: 'slow-mount',
    linuxOnly: true,
    contenders: [...NATIVE_BACKENDS, 'ringio-fs', 'promises'],
    params: () => ({ inFlight: 16 }),
  },
  growth('in-flight', '100,000 reads in flight, then 1,000,000', (fixtures) => ({
    ...fixtures.file(64 * MIB),
    count: fixtures.scaled(100_000),
  })),
  growth('file-size', 'read a 102 MiB file, then 1 GiB', (fixtures) => ({
    ...fixtures.file(GIB),
    otherPath: fixtures.file(GIB / 10).path,
  })),
  growth('open-files', '1,000 open files, then 10,000', (fixtures) => ({
    ...fixtures.file(64 * MIB),
    count: fixtures.scaled(1000),
  })),
  {
    id: 'open-files',
    title: '10,000 open buffered files',
    job: 'open-files',
    contenders: NATIVE_BACKENDS,
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(10_000) }),
  },
  {
    id: 'slow-clients',
    title: '1,000 slow HTTP clients on a 1 GiB file',
    job: 'slow-clients',
    linuxOnly: true,
    contenders: NATIVE_BACKENDS,
    params(fixtures) {
      const { path } = fixtures.file(GIB);
      return { path: dirname(path), otherPath: path, count: fixtures.scaled(1000) };
    },
  },
  {
    id: 'endurance',
    title: 'a million mixed operations',
    job: 'endurance',
    linuxOnly: true,
    contenders: NATIVE_BACKENDS,
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(1_000_000), inFlight: 32 }),
  },
];
