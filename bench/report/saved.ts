// Results in JSON files.

import { readFileSync } from 'node:fs';
import { SetupError } from '../../scripts/lib/run.mjs';
import { type Results, type Row, SETTINGS } from '../common/types.js';
import { WORKLOADS } from '../plan/index.js';
import { verdictsOf } from './verdicts.js';

/** A line for each row and each verdict. The verdicts are for readers: loading works them out again. */
export function serialize(results: Results): string {
  const list = (items: object[]): string => `[\n${items.map((item) => JSON.stringify(item)).join(',\n')}\n]`;
  const conditions = JSON.stringify(results.conditions);
  return `{"conditions":${conditions},\n"rows":${list(results.rows)},\n"verdicts":${list(verdictsOf(results))}}\n`;
}

export function loadResults(path: string): Results {
  try {
    const { conditions, rows } = JSON.parse(readFileSync(path, 'utf8'));
    if (!conditions || !Array.isArray(rows)) throw new Error("it was not written by this harness's --json");
    return { conditions, rows };
  } catch (error) {
    throw new SetupError(`Cannot read results from ${path}: ${(error as Error).message}`);
  }
}

/** Replaces whole rows, so that the two sides of every ratio still come from one run. */
export function mergeResults(saved: Results, fresh: Results): Results {
  for (const [name, now] of Object.entries(fresh.conditions)) {
    const before = saved.conditions[name] ?? now;
    if (before !== now) {
      throw new SetupError(
        `Cannot merge results from different conditions: ${name} was ${before} and is now ${now}`,
      );
    }
  }
  const placeOf = (row: Row): number =>
    WORKLOADS.findIndex(({ id }) => id === row.workload) * SETTINGS.length + SETTINGS.indexOf(row.setting);
  const rows = new Map([...saved.rows, ...fresh.rows].map((row) => [`${row.workload} ${row.setting}`, row]));
  return {
    conditions: { ...saved.conditions, ...fresh.conditions },
    rows: [...rows.values()].sort((first, second) => placeOf(first) - placeOf(second)),
  };
}
