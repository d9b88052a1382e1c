/** What one round measured, by name. `report/format.ts` lists the names. */
export type Figures = Record<string, number>;

/**
 * A warm-up round checks every byte. A timed round gives the rate, and carries no instruments. An observed round gives
 * latency and event-loop delay. A probe is not a race: it gives figures of its own.
 */
export interface Round {
  kind: 'warm-up' | 'timed' | 'observed' | 'probe';
  durationMs: number;
}

export const SETTINGS = ['host', 'container', 'one-core'] as const;
export type Setting = (typeof SETTINGS)[number];

/** What a job is told of its contender: which API to use, and where it may write. */
export interface Config {
  api: string;
  /** Where the `fs/promises` API comes from. */
  module: string;
  /** An empty folder for this contender alone. */
  scratch: string;
}

/** One contender's results on one row. */
export interface Outcome {
  /** Contenders of one team are forms of the same thing, of which the best counts. */
  team: string;
  /** One value for each round that gave the figure. Timed rounds with the same index ran side by side. */
  figures: Record<string, number[]>;
  /** The fastest of the parameters that it tried, such as a chunk size. */
  variant?: object;
  /** It was clearly behind another form of its team, and got no further rounds. */
  retired?: boolean;
  skipped?: string;
  failed?: string;
}

/** One workload in one setting. */
export interface Row {
  workload: string;
  setting: Setting;
  title: string;
  /** What the rate counts. A row without one is a probe. */
  unit?: string;
  /** The rate is fixed, so the race is for the least CPU. */
  paced?: boolean;
  /** The contender that stands for ringio. */
  subject: string;
  date: string;
  outcomes: Record<string, Outcome>;
  skipped?: string;
}

export interface Results {
  /** What the figures depend on, apart from the code: the machine, the runtimes and the harness's options. */
  conditions: Record<string, string>;
  rows: Row[];
}
