import { spread } from '../common/statistics.mjs';
import { contenderById } from '../plan/contenders.mjs';
import { baselineOf, figureOf, ratioOf, subjectsOf } from './compare.mjs';
import { FIGURES, formatFigure } from './figures.mjs';
import { formatNumber, formatRatio, table } from './format.mjs';

/** @import { Outcome, Results, WorkloadResult } from '../common/types.mjs' */

/**
 * @param {Outcome} outcome
 * @returns {string}
 */
function noteOn({ failed, skipped, variant = {} }) {
  if (failed ?? skipped)
    return (failed ? `FAILED: ${failed}` : `skipped: ${skipped}`).replace(/[|\s]+/g, ' ');
  const { chunkBytes, count, mode, sync } = variant;
  const parts = [
    chunkBytes && `${chunkBytes / 1024} KiB chunks`,
    count && `batches of ${count}`,
    mode,
    sync && 'sync',
  ];
  return parts.filter(Boolean).join(', ');
}

/**
 * @param {WorkloadResult} result
 * @param {string} id
 * @returns {string[]} The rate, its spread and the ratio.
 */
function raceCells(result, id) {
  const rate = figureOf(result, id);
  if (rate === undefined) return ['', '', ''];
  const ratio = ratioOf(result, id);
  const rates = result.outcomes[id].figures.rate;
  const range = rates.length > 1 ? `±${Math.round(spread(rates) * 100)}%` : '';
  return [formatNumber(rate), range, ratio ? formatRatio(ratio) : ''];
}

/**
 * Every figure of every contender on one workload.
 * @param {WorkloadResult} result
 * @returns {string}
 */
export function workloadTable(result) {
  if (result.skipped) return `Skipped: ${result.skipped}.`;
  const titles = Object.values(FIGURES).map(({ title }) => title);
  const heading = ['contender', `${result.unit}/s`, 'spread', 'ratio', ...titles, 'note'];
  const rows = Object.entries(result.outcomes).map(([id, outcome]) => {
    const figures = Object.keys(FIGURES).map((name) => {
      const value = figureOf(result, id, name);
      return value === undefined ? '' : formatFigure(name, value);
    });
    return [contenderById(id).title, ...raceCells(result, id), ...figures, noteOn(outcome)];
  });
  return table([heading, ...rows], (column) => column === 0 || column === heading.length - 1);
}

/**
 * One row for each race.
 * @param {Results} results
 * @returns {string}
 */
export function summaryTable(results) {
  const heading = ['workload', 'unit', 'ringio', 'spread', 'ratio', 'threads backend', 'libuv', 'as'];
  const rows = Object.values(results.workloads).flatMap((result) => {
    const baseline = baselineOf(result);
    if (baseline === undefined) return [];
    const { main, threads } = subjectsOf(result);
    const rival = [formatNumber(baseline.rate), contenderById(baseline.id).title];
    return [
      [result.title, `${result.unit}/s`, ...raceCells(result, main), raceCells(result, threads)[2], ...rival],
    ];
  });
  return table([heading, ...rows], (column) => column < 2 || column === heading.length - 1);
}

/**
 * @param {Results} results
 * @returns {string}
 */
export function settingTable({ setting, versions, workloads }) {
  const dates = [...new Set(Object.values(workloads).map(({ date }) => date))].sort();
  const rows = [['measured on', dates.join(', ')], ...Object.entries({ ...setting, ...versions })];
  return table([['setting', 'value'], ...rows], () => true);
}
