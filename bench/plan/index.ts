import { OPERATIONS } from './operations.js';
import { PROBES } from './probes.js';
import { REAL_WORK } from './real-work.js';
import { TRANSFERS } from './transfers.js';
import type { Workload } from './workload.js';

export const WORKLOADS: Workload[] = [...REAL_WORK, ...OPERATIONS, ...TRANSFERS, ...PROBES];
