import { median } from '../common/statistics.mjs';
import { contenderById } from '../plan/contenders.mjs';

/** @import { WorkloadResult } from '../common/types.mjs' */

/**
 * @param {WorkloadResult | undefined} result
 * @param {string} contender
 * @param {string} [name]
 * @returns {number | undefined} The median of the rounds.
 */
export function figureOf(result, contender, name = 'rate') {
  const values = result?.outcomes[contender]?.figures[name];
  return values?.length ? median(values) : undefined;
}

/**
 * @param {WorkloadResult} result
 * @param {string[]} contenders
 * @returns {{ id: string, rate: number } | undefined}
 */
export function fastestOf(result, contenders) {
  const rates = contenders.map((id) => ({ id, rate: figureOf(result, id) ?? 0 }));
  return rates.filter(({ rate }) => rate > 0).sort((first, second) => second.rate - first.rate)[0];
}

/**
 * @param {WorkloadResult} result
 * @returns {{ id: string, rate: number } | undefined} The fastest of libuv's asynchronous forms.
 */
export function baselineOf(result) {
  const ids = Object.keys(result.outcomes).filter((id) => contenderById(id).role === 'libuv');
  return fastestOf(result, ids);
}

/**
 * @param {WorkloadResult} result
 * @param {string} contender
 * @returns {number | undefined} Its rate over the baseline's.
 */
export function ratioOf(result, contender) {
  const rate = figureOf(result, contender);
  const baseline = baselineOf(result);
  return rate && baseline && rate / baseline.rate;
}

/**
 * @param {WorkloadResult} result
 * @returns {string[]} A line for each contender that failed.
 */
export function failuresOf({ title, outcomes }) {
  return Object.entries(outcomes).flatMap(([id, { failed }]) =>
    failed ? [`${title}: ${id}: ${failed}`] : [],
  );
}

/**
 * @param {WorkloadResult} result
 * @returns {{ main: string, threads: string }} Who stands for ringio: some calls exist only in `ringio/fs`.
 */
export function subjectsOf({ outcomes }) {
  const main = 'ringio' in outcomes ? 'ringio' : 'ringio-fs';
  return { main, threads: `${main}-threads` };
}
