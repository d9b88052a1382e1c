import { OPERATIONS } from './operations.mjs';
import { PROBES } from './probes.mjs';
import { TRANSFERS } from './transfers.mjs';

export const RACES = [...OPERATIONS, ...TRANSFERS];
export const WORKLOADS = [...RACES, ...PROBES];
