import { spawnSync } from 'node:child_process';
import { SetupError } from '../../scripts/lib/run.mjs';
import { Unavailable } from '../common/errors.mjs';

/** @import { Contender } from '../common/types.mjs' */
/** @typedef {Record<string, { program: string, version: string }>} Runtimes */

/**
 * How a contender's process is started.
 * @typedef {object} Launch
 * @property {Runtimes} runtimes
 * @property {string[]} under A program to run it under, such as a profiler.
 * @property {string[]} nodeOptions
 */

const RUNTIMES = {
  'newer-node': { onPath: 'node', variable: 'RINGIO_BENCH_NODE' },
  bun: { onPath: 'bun', variable: 'RINGIO_BENCH_BUN' },
  deno: { onPath: 'deno', variable: 'RINGIO_BENCH_DENO' },
};

/**
 * Finds the other runtimes: by flag, else by environment variable, else on PATH.
 * @param {Partial<Record<keyof typeof RUNTIMES, string>>} flags
 * @returns {Runtimes}
 */
export function findRuntimes(flags) {
  /** @type {Runtimes} */
  const found = {};
  for (const [name, { onPath, variable }] of Object.entries(RUNTIMES)) {
    const given = flags[/** @type {keyof typeof RUNTIMES} */ (name)] ?? process.env[variable];
    const program = given || onPath;
    const version = /\d+\.\d+\.\d+/.exec(spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout)?.[0];
    if (version === undefined) {
      if (given) throw new SetupError(`Cannot run ${given}, which was given for ${name}`);
    } else if (
      given ||
      onPath !== 'node' ||
      Number.parseInt(version, 10) > Number.parseInt(process.versions.node, 10)
    ) {
      found[name] = { program, version };
    }
  }
  return found;
}

/**
 * @param {Contender} contender
 * @param {Launch} launch
 * @returns {string[]} The command, up to the script.
 */
export function commandFor({ runtime }, { runtimes, under, nodeOptions }) {
  const program = runtime ? runtimes[runtime]?.program : process.execPath;
  if (program === undefined) throw new Unavailable(`${runtime} was not found; give it with --${runtime}`);
  if (runtime === 'bun') return [...under, program];
  if (runtime === 'deno') return [...under, program, 'run', '--allow-all', '--no-lock', '--quiet'];
  return [...under, program, '--expose-gc', ...nodeOptions];
}

/**
 * @param {Contender} contender
 * @returns {NodeJS.ProcessEnv}
 */
export function environmentFor(contender) {
  // libuv's settings belong to the contenders. Extra certificates, which none needs, more than double Node's start-up.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(UV_|NODE_EXTRA_CA_CERTS$)/.test(name));
  return { ...Object.fromEntries(inherited), DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', ...contender.env };
}
