import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { root, SetupError } from '../../scripts/lib/run.mjs';

export const USAGE = `Usage: npm run bench -- [options]

What to run
  --filter REGEX       workloads whose id matches
  --contender REGEX    contenders whose whole id matches, among all that can do the workload
  --all                every contender that can do each workload, not only the usual ones
  --list               show the workloads and their contenders, and run nothing
  --newer-node PATH, --bun PATH, --deno PATH
                       other runtimes; else RINGIO_BENCH_NODE, RINGIO_BENCH_BUN, RINGIO_BENCH_DENO; else PATH

Where and how long
  --dir DIR            the disk to measure; needs 3 GB (default: build/)
  --tmpfs DIR          for the tmpfs workloads (default: /dev/shm)
  --keep               keep the fixtures in DIR/ringio-bench, and use them again
  --rounds N           timed rounds (default: 3)
  --round-ms N         the length of a round (default: 200)
  --quick              tiny files and rounds: shows that it works, and measures nothing

Results
  --json [FILE]        every round's figures, to FILE or to standard output
  --merge FILE         replace the workloads of this run in a saved FILE, and report on the whole
  --from FILE          report on a saved FILE, and run nothing
  --write              rewrite docs/performance.md and docs/performance.svg

Profiling
  --under COMMAND      run each contender under a program, such as 'perf record -g'
  --node-option=FLAG   give Node a flag, such as --cpu-prof`;

const text = /** @type {const} */ ({ type: 'string' });
const flag = /** @type {const} */ ({ type: 'boolean', default: false });

const OPTIONS = /** @type {const} */ ({
  filter: text,
  contender: text,
  all: flag,
  list: flag,
  'newer-node': text,
  bun: text,
  deno: text,
  dir: text,
  tmpfs: text,
  keep: flag,
  rounds: text,
  'round-ms': text,
  quick: flag,
  json: text,
  merge: text,
  from: text,
  write: flag,
  under: text,
  'node-option': { type: 'string', multiple: true },
  help: { ...flag, short: 'h' },
});

/**
 * @param {string} path As the user typed it: npm has moved to the project's folder since.
 * @returns {string}
 */
export function usersPath(path) {
  return resolve(process.env.INIT_CWD ?? '.', path);
}

/**
 * @param {string} name
 * @param {string | number} value
 * @returns {number}
 */
function positive(name, value) {
  if (!/^[1-9]\d*$/.test(String(value)))
    throw new Error(`--${name} takes a whole number above 0, not ${value}`);
  return Number(value);
}

/**
 * @param {string[]} args
 * @returns The options; see `USAGE`.
 */
function read(args) {
  const spelledOut = args.map((arg, at) =>
    arg === '--json' && (args[at + 1] ?? '--').startsWith('--') ? '--json=-' : arg,
  );
  const { values } = parseArgs({ args: spelledOut, options: OPTIONS });
  const { quick, contender, merge, from, json, write } = values;
  const partial = contender ?? values.under ?? values['node-option'];
  if (partial !== undefined && (merge || write)) {
    throw new Error(
      '--merge and --write take whole, unprofiled workloads: not --contender, --under or --node-option',
    );
  }
  if (write && values.filter && !merge)
    throw new Error('--write with --filter would drop the other workloads: add --merge');
  if (from && merge) throw new Error('--from runs nothing, so there is nothing to --merge');
  const roundMs = positive('round-ms', values['round-ms'] ?? (quick ? 10 : 200));
  const rounds = positive('rounds', values.rounds ?? (quick ? 1 : 3));
  return {
    ...values,
    filter: new RegExp(values.filter ?? ''),
    contender: contender === undefined ? undefined : new RegExp(`^(?:${contender})$`),
    dir: values.dir ? usersPath(values.dir) : join(root, 'build'),
    tmpfs: usersPath(values.tmpfs ?? '/dev/shm'),
    json: json && json !== '-' ? usersPath(json) : json,
    merge: merge && usersPath(merge),
    from: from && usersPath(from),
    under: values.under?.trim().split(/\s+/) ?? [],
    nodeOptions: values['node-option'] ?? [],
    schedule: { rounds, roundMs, warmUpMs: Math.min(roundMs, 200), observe: true },
  };
}

/** @typedef {ReturnType<typeof read>} Options */

/**
 * @param {string[]} args
 * @returns {Options}
 */
export function parseOptions(args) {
  try {
    return read(args);
  } catch (error) {
    throw new SetupError(`${/** @type {Error} */ (error).message}\nSee: npm run bench -- --help`);
  }
}
