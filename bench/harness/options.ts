import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { root, SetupError } from '../../scripts/lib/run.mjs';
import { SETTINGS, type Setting } from '../common/types.js';
import type { RuntimeName } from './runtimes.js';
import type { Budget } from './schedule.js';

const DEFAULT_MINUTES = 12;

export const USAGE = `Usage: npm run bench -- [options]

What to run
  --filter REGEX       workloads whose id matches; an extra one must match whole, unless nothing else does
  --setting LIST       of host, container and one-core, with commas (default: each workload's usual ones)
  --contender REGEX    contenders whose whole id matches, among all that can do the workload
  --compare REF        build that commit too, and race each of ringio's contenders against it
  --all                the extra workloads too, and every contender that can do each
  --list               show the workloads and their contenders, and run nothing
  --node PATH, --newer-node PATH, --bun PATH, --deno PATH
                       the main runtime and the others; else RINGIO_BENCH_MAIN_NODE, RINGIO_BENCH_NODE,
                       RINGIO_BENCH_BUN, RINGIO_BENCH_DENO; else what \`npm run bench:peers\` fetched; else PATH.
                       Deno takes part with --all or --contender

Where and how long
  --tree DIR           the tree of real files, which is copied (default: node_modules/)
  --dir DIR            the disk to measure; needs 2 GB, or 4 with --all (default: build/)
  --tmpfs DIR          for the tmpfs workloads (default: /dev/shm)
  --keep               keep the fixtures in DIR/ringio-bench, and use them again
  --minutes N          stop after this long (default: ${DEFAULT_MINUTES}; no limit with --rounds or --all)
  --max-rounds N       stop repeating a row that is not steady after this many (default: 40)
  --rounds N           exactly this many timed rounds, steady or not
  --round-ms N         the length of a round that goes by the clock (default: 100)
  --quick              tiny files and rounds: shows that it works, and measures nothing

Results
  --json [FILE]        every round's figures, to FILE or to standard output
  --merge FILE         replace the rows of this run in a saved FILE, and report on the whole
  --from FILE          report on a saved FILE, and run nothing
  --write              publish: rewrite docs/performance.json, .svg and .md, and the README's headline

Profiling
  --under COMMAND      run each contender under a program, such as 'perf record -g'
  --node-option=FLAG   give Node a flag, such as --cpu-prof`;

const text = { type: 'string' } as const;
const flag = { type: 'boolean', default: false } as const;

const OPTIONS = {
  ...{ filter: text, setting: text, contender: text, compare: text, all: flag, list: flag },
  ...{ node: text, 'newer-node': text, bun: text, deno: text },
  ...{ tree: text, dir: text, tmpfs: text, keep: flag },
  ...{ minutes: text, 'max-rounds': text, rounds: text, 'round-ms': text, quick: flag },
  ...{ json: text, merge: text, from: text, write: flag, under: text },
  'node-option': { type: 'string', multiple: true },
  help: { ...flag, short: 'h' },
} as const;

export interface Options extends Record<'all' | 'list' | 'keep' | 'quick' | 'write' | 'help', boolean> {
  filter?: string;
  settings?: Setting[];
  contender?: RegExp;
  compare?: string;
  runtimes: Partial<Record<RuntimeName, string>>;
  tree: string;
  dir: string;
  tmpfs: string;
  budget: Budget;
  roundMs: number;
  json?: string;
  merge?: string;
  from?: string;
  under: string[];
  nodeOptions: string[];
}

/** A path as the user typed it: npm has moved to the project's folder since. */
export function usersPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? '.', path);
}

function whole(name: string, value: string): number {
  if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${name} takes a whole number above 0, not ${value}`);
  return Number(value);
}

function settingOf(name: string): Setting {
  const setting = SETTINGS.find((each) => each === name);
  if (setting === undefined) throw new Error(`--setting takes ${SETTINGS.join(', ')}, not ${name}`);
  return setting;
}

function read(args: string[]): Options {
  const spelledOut = args.map((arg, at) =>
    arg === '--json' && (args[at + 1] ?? '--').startsWith('--') ? '--json=-' : arg,
  );
  const { values } = parseArgs({ args: spelledOut, options: OPTIONS });
  const { quick, contender, merge, from, json, write, filter, setting, minutes } = values;
  if ((contender ?? values.under ?? values['node-option']) !== undefined && (merge || write)) {
    throw new Error(
      '--merge and --write take whole, unprofiled rows: not --contender, --under or --node-option',
    );
  }
  if (write && (filter ?? setting) !== undefined && !merge) {
    throw new Error('--write with --filter or --setting would drop the other rows: add --merge');
  }
  if (from && merge) throw new Error('--from runs nothing, so there is nothing to --merge');
  if (minutes !== undefined && !(Number(minutes) > 0 && Number(minutes) < 10_000)) {
    throw new Error(`--minutes takes a number above 0 and below 10,000, not ${minutes}`);
  }
  const rounds = values.rounds ?? (quick ? '1' : undefined);
  const usualMinutes = rounds !== undefined || values.all ? Number.POSITIVE_INFINITY : DEFAULT_MINUTES;
  const program = (path?: string): string | undefined =>
    path && /[\\/]/.test(path) ? usersPath(path) : path;
  return {
    ...values,
    filter: filter === undefined ? undefined : new RegExp(filter).source,
    settings: setting?.split(',').map(settingOf),
    contender: contender === undefined ? undefined : new RegExp(`^(?:${contender})$`),
    runtimes: {
      node: program(values.node),
      'newer-node': program(values['newer-node']),
      bun: program(values.bun),
      deno: program(values.deno),
    },
    tree: values.tree ? usersPath(values.tree) : join(root, 'node_modules'),
    dir: values.dir ? usersPath(values.dir) : join(root, 'build'),
    tmpfs: usersPath(values.tmpfs ?? '/dev/shm'),
    budget: {
      totalMs: Number(minutes ?? usualMinutes) * 60_000,
      rounds: rounds === undefined ? undefined : whole('rounds', rounds),
      maxRounds: whole('max-rounds', values['max-rounds'] ?? '40'),
    },
    roundMs: whole('round-ms', values['round-ms'] ?? (quick ? '10' : '100')),
    json: json && json !== '-' ? usersPath(json) : json,
    merge: merge && usersPath(merge),
    from: from && usersPath(from),
    under: values.under?.trim().split(/\s+/) ?? [],
    nodeOptions: values['node-option'] ?? [],
  };
}

export function parseOptions(args: string[]): Options {
  try {
    return read(args);
  } catch (error) {
    throw new SetupError(`${(error as Error).message}\nSee: npm run bench -- --help`);
  }
}
