import { OPERATIONS } from './operations.js';
import { PACKAGES } from './packages.js';
import { PROBES } from './probes.js';
import { REAL_WORK } from './real-work.js';
import { TRANSFERS } from './transfers.js';
import type { Workload } from './workload.js';

/** Of the small workloads, a default run has these. The others are extras, since they show little more. */
const USUAL = [
  ...['read-cached-1', 'read-cached-64', 'read-cold-64', 'read-direct-64', 'write-1', 'write-64'],
  ...['paced-read-cached-1', 'paced-readfile-4k-1', 'busy-read-cached-1', 'busy-readfile-4k-64'],
  ...['writefile-4k-64', 'writefile-128m', 'stat-64', 'lstat-64'],
  ...['sequential-read', 'lines-each', 'pipe-read', 'pipe-write'],
];

const SMALL = [...OPERATIONS, ...TRANSFERS].map((each) => ({ ...each, extra: !USUAL.includes(each.id) }));

export const WORKLOADS: Workload[] = [...REAL_WORK, ...PACKAGES, ...SMALL, ...PROBES];
