/**
 * What one round measured, by name. `report/figures.mjs` lists the names.
 * @typedef {Record<string, number>} Figures
 */

/**
 * A warm-up round checks every byte. A timed round gives the rate, and carries no instruments. An observed round gives
 * latency and event-loop delay. A probe is not a race: it gives figures of its own.
 * @typedef {{ kind: 'warm-up' | 'timed' | 'observed' | 'probe', durationMs: number }} Round
 */

/**
 * What a job is told. Each job reads the few fields that concern it.
 * @typedef {object} Params
 * @property {string} scratch An empty folder for this contender alone.
 * @property {string} module Where the `fs/promises` API comes from.
 * @property {string} path The file or folder to work on.
 * @property {string} otherPath A second one.
 * @property {number} sizeBytes
 * @property {number} chunkBytes
 * @property {number} count
 * @property {number} inFlight
 * @property {number} workers
 * @property {string} mode Which form of the job.
 * @property {boolean} buffered For ringio: a `BufferedFile` in place of the raw one.
 * @property {boolean} sync For sonic-boom.
 */

/**
 * One contender, set up for one workload. Only `run` is timed.
 * @typedef {object} Trial
 * @property {(round: { everyByte: boolean }) => unknown} [reset]
 * @property {(meter: import('../contender/meter.mjs').Meter) => Promise<unknown>} run
 * @property {(meter: import('../contender/meter.mjs').Meter) => unknown} [check]
 * @property {() => unknown} [close]
 * @property {number} [port] Where a server listens.
 */

/**
 * A module of `jobs/`: the same work through each API that can do it.
 * @typedef {{ apis: string[], open: (api: string, params: Params) => Promise<Trial> }} Job
 */

/**
 * @typedef {object} Contender
 * @property {string} id
 * @property {string} title
 * @property {'ringio' | 'libuv' | 'peer' | 'ceiling'} role Ratios are against the fastest `libuv` contender.
 * @property {string} api
 * @property {'newer-node' | 'bun' | 'deno'} [runtime] This Node, if left out.
 * @property {string} [module]
 * @property {Record<string, string>} [env]
 */

/**
 * @typedef {object} Workload
 * @property {string} id
 * @property {string} title
 * @property {string} job A module of `jobs/`, or a runner of `harness/runners.mjs`.
 * @property {string} [unit] What the rate counts. A workload without one is a probe.
 * @property {string[]} contenders Those of a default run.
 * @property {(fixtures: import('../harness/fixtures.mjs').Fixtures) => Partial<Params> | Promise<Partial<Params>>} params
 * @property {Workload['params']} [warmUp] What differs in the warm-up, where a full pass would take long.
 * @property {Record<string, Partial<Params>[]>} [variants] By API: settings to try, of which the fastest is measured.
 * @property {number} [rounds] For a probe; 1 by default, and with `--rounds 1`.
 * @property {'tmpfs'} [place]
 * @property {boolean} [linuxOnly]
 */

/**
 * @typedef {object} Outcome
 * @property {Record<string, number[]>} figures One value for each round that gave the figure.
 * @property {Partial<Params>} [variant]
 * @property {string} [skipped]
 * @property {string} [failed]
 */

/**
 * @typedef {object} WorkloadResult
 * @property {string} title
 * @property {string} [unit]
 * @property {string} date
 * @property {Record<string, Outcome>} outcomes By contender.
 * @property {string} [skipped]
 */

/**
 * @typedef {object} Results
 * @property {Record<string, string>} setting The machine and the harness's settings.
 * @property {Record<string, string>} versions Of the other runtimes.
 * @property {Record<string, WorkloadResult>} workloads
 */

export {};
