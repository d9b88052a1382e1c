// Results in JSON files.

import { readFileSync } from 'node:fs';
import { SetupError } from '../../scripts/lib/run.mjs';
import { WORKLOADS } from '../plan/workloads.mjs';

/** @import { Results } from '../common/types.mjs' */

/**
 * @param {string} path
 * @returns {Results}
 */
export function loadResults(path) {
  try {
    const { setting, versions, workloads } = JSON.parse(readFileSync(path, 'utf8'));
    if (!setting || !versions || !workloads) throw new Error('it was not written by --json');
    return { setting, versions, workloads };
  } catch (error) {
    throw new SetupError(`Cannot read results from ${path}: ${/** @type {Error} */ (error).message}`);
  }
}

/**
 * Replaces whole workloads, so that the two sides of every ratio still come from one run.
 * @param {Results} saved
 * @param {Results} fresh
 * @returns {Results}
 */
export function mergeResults(saved, fresh) {
  const before = { ...saved.setting, ...saved.versions };
  const now = { ...fresh.setting, ...fresh.versions };
  for (const name of new Set([...Object.keys(before), ...Object.keys(now)])) {
    if (before[name] === now[name]) continue;
    const difference = `${name} was ${before[name] ?? 'absent'} and is now ${now[name] ?? 'absent'}`;
    throw new SetupError(`Cannot merge results from different settings: ${difference}`);
  }
  const all = { ...saved.workloads, ...fresh.workloads };
  const ids = WORKLOADS.map(({ id }) => id).filter((id) => id in all);
  return { ...fresh, workloads: Object.fromEntries(ids.map((id) => [id, all[id]])) };
}
