import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { BENCH_PEERS } from '../../scripts/lib/peers.mjs';
import { SetupError } from '../../scripts/lib/run.mjs';

const VARIABLES = {
  node: 'RINGIO_BENCH_MAIN_NODE',
  'newer-node': 'RINGIO_BENCH_NODE',
  bun: 'RINGIO_BENCH_BUN',
  deno: 'RINGIO_BENCH_DENO',
};

export type RuntimeName = keyof typeof VARIABLES;
export type Runtimes = Partial<Record<RuntimeName, { program: string; version: string }>>;

function versionOf(program: string): string | undefined {
  return /\d+\.\d+\.\d+/.exec(spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout)?.[0];
}

/** Finds each runtime: by flag, else by environment variable, else where it was fetched to, else on PATH. */
export function findRuntimes(flags: Partial<Record<RuntimeName, string>>): Runtimes {
  const found: Runtimes = {};
  const onPath = { node: process.execPath, 'newer-node': 'node', bun: 'bun', deno: 'deno' };
  for (const name of Object.keys(VARIABLES) as RuntimeName[]) {
    const given = flags[name] ?? process.env[VARIABLES[name]];
    const fetched = name === 'deno' ? '' : BENCH_PEERS[name].program;
    const program = given || (existsSync(fetched) ? fetched : onPath[name]);
    const version = versionOf(program);
    if (version === undefined && given)
      throw new SetupError(`Cannot run ${given}, which was given for ${name}`);
    if (version === undefined) continue;
    const isNewer = Number.parseInt(version, 10) > Number.parseInt(found.node?.version ?? '0', 10);
    if (given || name !== 'newer-node' || isNewer) found[name] = { program, version };
  }
  return found;
}
