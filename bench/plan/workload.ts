import type { Setting } from '../common/types.js';
import type { Driver } from '../drivers/driver.js';
import type { Fixtures } from '../harness/fixtures.js';
import type { RuntimeName } from '../harness/runtimes.js';
import type { Sandbox } from '../harness/sandbox.js';

export interface Workload<Params extends object = object> {
  id: string;
  title: string;
  driver: Driver<Params>;
  /** What the rate counts. A workload without one is a probe. */
  unit?: string;
  /** The rate is fixed, so the race is for the least CPU. */
  paced?: boolean;
  /** Those of a default run. The first stands for ringio. */
  contenders: string[];
  params(fixtures: Fixtures, sandbox: Sandbox): Params | Promise<Params>;
  /** What differs in the warm-up, where a full pass would take long. */
  warmUp?(fixtures: Fixtures): Partial<Params>;
  /** By API: parameters to try, of which the fastest is measured. */
  variants?: Record<string, Partial<Params>[]>;
  /** Those of a default run; all three if left out. */
  settings?: Setting[];
  /** For the contenders that name none. */
  runtime?: RuntimeName;
  /** How many rounds the first visit has, if not the usual number. */
  rounds?: number;
  /** Its share of the run's time; 1 if left out. */
  weight?: number;
  /** It runs only when it is named, or with `--all`. */
  extra?: boolean;
  onTmpfs?: boolean;
  linuxOnly?: boolean;
}

type Details<Params extends object> = Omit<Workload<Params>, 'id' | 'title' | 'driver' | 'contenders'>;

/** Checks that the parameters are what the driver takes. By default ringio races `node:fs`. */
export function workload<Params extends object>(
  id: string,
  title: string,
  driver: Driver<Params>,
  details: Details<NoInfer<Params>> & { contenders?: string[] },
): Workload {
  return { id, title, driver, contenders: ['ringio', 'promises', 'callbacks'], ...details };
}

export function chunkSizes(apis: string[], sizesKib: number[]): Record<string, { chunkBytes: number }[]> {
  return Object.fromEntries(apis.map((api) => [api, sizesKib.map((size) => ({ chunkBytes: size * 1024 }))]));
}
