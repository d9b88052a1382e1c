// Workloads that are not races: each asks how long one thing takes.

import { firstRead } from '../drivers/first-read.js';
import { warmedUp } from '../drivers/jobs.js';
import { slowDisk, slowMount } from '../harness/slow-files.js';
import { type Workload, workload } from './workload.js';

export const SLOW_CALL_MS = 50;

const slow = { contenders: ['ringio', 'ringio-fs', 'promises'], rounds: 1, weight: 2, linuxOnly: true };

export const PROBES: Workload[] = [
  workload('first-read', 'start Node, import and read a file', firstRead, {
    contenders: ['ringio-fs', 'ringio', 'promises'],
    settings: ['host', 'container'],
    rounds: 20,
    params: (fixtures) => fixtures.file(4096),
  }),
  workload('slow-mount', `6 files on a mount that takes ${SLOW_CALL_MS} ms a call`, warmedUp('slowMount'), {
    ...slow,
    params: async (files, sandbox) => ({ folder: await slowMount(files, sandbox, SLOW_CALL_MS), count: 6 }),
  }),
  workload('slow-disk', '512 cold reads at once on a disk that takes 2 ms a read', warmedUp('slowDisk'), {
    ...slow,
    async params(fixtures, sandbox) {
      const file = await slowDisk(fixtures, sandbox, 2);
      return { ...file, inFlight: fixtures.scaled(512), evict: await fixtures.evictor() };
    },
  }),
  workload('cancel', 'cancel a read that waits on a pipe', warmedUp('cancel'), {
    contenders: ['ringio'],
    linuxOnly: true,
    params: (fixtures) => ({ count: fixtures.scaled(1000) }),
  }),
];
