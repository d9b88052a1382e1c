// Workloads that are not races: each asks how long one thing takes, or how much is held.

import { GIB, MIB } from '../common/data.js';
import { warmedUp } from '../drivers/jobs.js';
import { firstRead, interrupt } from '../drivers/programs.js';
import { slowClients } from '../drivers/slow-clients.js';
import { slowDisk, slowMount } from '../harness/slow-files.js';
import { type Workload, workload } from './workload.js';

export const SLOW_CALL_MS = 50;

const once = { contenders: ['ringio'], rounds: 1, linuxOnly: true };
const onHost: Pick<Workload, 'settings'> = { settings: ['host'] };
const growth = { ...onHost, contenders: ['ringio'], rounds: 3, weight: 4, extra: true };

function ctrlC(id: string, title: string, textBytes: number): Workload {
  return workload({
    ...once,
    ...onHost,
    id,
    title,
    driver: interrupt,
    contenders: ['ringio', 'sync'],
    rounds: 3,
    extra: textBytes === GIB,
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(GIB), textBytes: fixtures.scaled(textBytes) }),
  });
}

export const PROBES: Workload[] = [
  workload({
    id: 'first-read',
    title: 'start Node, import and read a file',
    driver: firstRead,
    contenders: ['ringio-fs', 'ringio', 'promises'],
    settings: ['host', 'container'],
    rounds: 20,
    params: (fixtures) => fixtures.file(4096),
  }),
  workload({
    ...once,
    id: 'slow-mount',
    title: `6 files on a mount that takes ${SLOW_CALL_MS} ms a call`,
    driver: warmedUp('slowMount'),
    contenders: ['ringio', 'ringio-fs', 'promises'],
    weight: 2,
    params: async (fixtures, stage) => ({ folder: await slowMount(fixtures, stage, SLOW_CALL_MS), count: 6 }),
  }),
  workload({
    ...once,
    id: 'slow-disk',
    title: '512 cold reads at once on a disk that takes 2 ms a read',
    driver: warmedUp('slowDisk'),
    contenders: ['ringio', 'promises'],
    async params(fixtures, stage) {
      const file = await slowDisk(fixtures, stage, 2);
      return { ...file, inFlight: fixtures.scaled(512), evict: await fixtures.evictor() };
    },
  }),
  workload({
    ...once,
    id: 'cancel',
    title: 'cancel a read that waits on a pipe',
    driver: warmedUp('cancel'),
    rounds: 3,
    params: (fixtures) => ({ count: fixtures.scaled(1000) }),
  }),
  ctrlC('interrupt', 'Ctrl+C during a 1 GiB terminal write', GIB),
  // Most of the time above is the kernel taking back a gigabyte, whatever the program does.
  ctrlC('interrupt-sparse', 'Ctrl+C during a 1 GiB terminal write, 64 MiB resident', 64 * MIB),
  workload({
    ...once,
    ...onHost,
    id: 'open-files',
    title: '10,000 open buffered files',
    driver: warmedUp('openFiles'),
    linuxOnly: false,
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(10_000) }),
  }),
  workload({
    ...once,
    ...onHost,
    id: 'slow-clients',
    title: '1,000 slow HTTP clients on a 256 MiB file',
    driver: slowClients,
    extra: true,
    params: (fixtures) => ({ ...fixtures.file(256 * MIB), count: fixtures.scaled(1000) }),
  }),
  workload({
    ...growth,
    id: 'growth-in-flight',
    title: '100,000 reads in flight, then 1,000,000',
    driver: warmedUp('growInFlight'),
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(100_000) }),
  }),
  workload({
    ...growth,
    id: 'growth-file-size',
    title: 'read a 102 MiB file, then 1 GiB',
    driver: warmedUp('growFileSize'),
    params: (fixtures) => ({ small: fixtures.file(GIB / 10).path, large: fixtures.file(GIB).path }),
  }),
  workload({
    ...growth,
    id: 'growth-open-files',
    title: '1,000 open files, then 10,000',
    driver: warmedUp('growOpenFiles'),
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(1000) }),
  }),
  workload({
    ...growth,
    ...once,
    id: 'endurance',
    title: 'a million mixed operations',
    driver: warmedUp('endurance'),
    params: (fixtures) => ({ ...fixtures.file(64 * MIB), count: fixtures.scaled(1_000_000), inFlight: 32 }),
  }),
];
