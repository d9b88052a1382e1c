import { join } from 'node:path';
import { root } from '../../scripts/lib/run.mjs';
import { Unavailable } from '../common/errors.js';
import type { Config, Figures, Round } from '../common/types.js';
import type { Runtimes } from '../harness/runtimes.js';
import type { Contender } from '../plan/contenders.js';

/** How one contender's processes are started. */
export interface Launch {
  contender: Contender;
  config: Config;
  runtimes: Runtimes;
  /** Puts a command into the row's setting. */
  prefix: string[];
  /** A program to run it under, such as a profiler. */
  under: string[];
  nodeOptions: string[];
  /** A folder that the harness can write to, and that looks the same from inside the setting. */
  aside: string;
  /** Kills the processes when the run's time is up. */
  signal: AbortSignal;
}

/** One contender on one row, as the harness sees it. */
export interface Runner<Params> {
  /** May be called again, with other parameters. */
  open(params: Params): Promise<unknown>;
  round(round: Round): Promise<Figures>;
  stop(): Promise<unknown>;
}

/** How one kind of workload is run. */
export interface Driver<Params> {
  apis: string[];
  start(launch: Launch): Runner<Params>;
}

/** A runner that keeps no process between rounds. */
export function eachRound<Params>(play: (params: Params, round: Round) => Promise<Figures>): Runner<Params> {
  let current: Params;
  return {
    async open(params) {
      current = params;
    },
    round: async (round) => (round.kind === 'warm-up' ? {} : play(current, round)),
    async stop() {},
  };
}

/** The command that runs one of the harness's programs on the contender's runtime. */
export function commandFor(
  { contender, runtimes, prefix, under, nodeOptions }: Launch,
  name: string,
): string[] {
  const { runtime = 'node', checkout = root } = contender;
  const program = runtimes[runtime]?.program;
  if (program === undefined) {
    const remedy = runtime === 'deno' ? 'give it with --deno' : 'run `npm run bench:peers`';
    throw new Unavailable(`${runtime} was not found; ${remedy}`);
  }
  const flags = { bun: [], deno: ['run', '--allow-all', '--no-lock', '--quiet'] };
  const options = runtime === 'bun' || runtime === 'deno' ? flags[runtime] : nodeOptions;
  return [...prefix, ...under, program, ...options, join(checkout, 'build', 'bench', `${name}.js`)];
}

export function spawnOptions({ contender, signal }: Launch): { env: NodeJS.ProcessEnv; signal: AbortSignal } {
  // libuv's settings belong to the contenders. Extra certificates, which none needs, more than double Node's start-up.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(UV_|NODE_EXTRA_CA_CERTS$)/.test(name));
  const env = {
    ...Object.fromEntries(inherited),
    DENO_NO_UPDATE_CHECK: '1',
    DO_NOT_TRACK: '1',
    ...contender.env,
  };
  return { env, signal };
}
