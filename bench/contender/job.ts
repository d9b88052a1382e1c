import type { Config } from '../common/types.js';
import type { Meter } from './meter.js';

/** One contender, set up for one workload. Only `run` is timed. */
export interface Trial {
  reset?(round: { everyByte: boolean }): unknown;
  run(meter: Meter): Promise<unknown>;
  check?(meter: Meter): unknown;
  close?(): unknown;
  /** Where a server listens. */
  port?: number;
}

/** The same work through each API that can do it. */
export interface Job<Params> {
  apis: string[];
  open(config: Config, params: Params): Promise<Trial>;
}
