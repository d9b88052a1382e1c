import { contenderById } from '../plan/contenders.mjs';
import { GENERAL_TARGETS, NAMED_TARGETS } from '../plan/targets.mjs';
import { fastestOf, figureOf } from './compare.mjs';
import { FIGURES, formatFigure } from './figures.mjs';
import { formatRatio, table } from './format.mjs';

/** @import { Results, WorkloadResult } from '../common/types.mjs' */
/** @import { LimitTarget, RatioTarget, Target } from '../plan/targets.mjs' */
/** @typedef {{ verdict: 'met' | 'missed' | 'not measured', measured: string }} Judgement */

/**
 * @param {RatioTarget} target
 * @param {WorkloadResult} result
 * @returns {Judgement | undefined}
 */
function judgeRatio({ contender, against, times }, result) {
  // Against only some of the rivals, a target could be met by leaving out the best.
  if (against.some((id) => result.outcomes[id] === undefined || result.outcomes[id].failed)) return undefined;
  const rate = figureOf(result, contender);
  const rival = fastestOf(result, against);
  if (rate === undefined || rival === undefined) return undefined;
  return { verdict: rate / rival.rate >= times ? 'met' : 'missed', measured: formatRatio(rate / rival.rate) };
}

/**
 * @param {LimitTarget} target
 * @param {WorkloadResult} result
 * @returns {Judgement | undefined}
 */
function judgeLimit({ contender, figure, atMost, over }, result) {
  const own = figureOf(result, contender, figure);
  const floor = over === undefined ? 0 : figureOf(result, over, figure);
  if (own === undefined || floor === undefined) return undefined;
  return { verdict: own - floor <= atMost ? 'met' : 'missed', measured: formatFigure(figure, own - floor) };
}

/**
 * @param {Target} target
 * @param {WorkloadResult} result
 * @returns {Judgement}
 */
export function judge(target, result) {
  if (result.outcomes[target.contender]?.failed) return { verdict: 'missed', measured: 'failed' };
  const judgement = 'times' in target ? judgeRatio(target, result) : judgeLimit(target, result);
  return judgement ?? { verdict: 'not measured', measured: '' };
}

/**
 * @param {Target} target
 * @returns {string}
 */
function wording(target) {
  if ('times' in target) return `≥ ${target.times}× ${target.label}`;
  const over = target.over ? ` over ${contenderById(target.over).title}` : '';
  return `${FIGURES[target.figure].title} ≤ ${formatFigure(target.figure, target.atMost)}${over}`;
}

/**
 * @param {Target[]} targets
 * @param {Results} results
 * @returns {(Judgement & { row: string[] })[]} For those whose workload is among the results.
 */
function judgeAll(targets, results) {
  return targets.flatMap((target) => {
    const result = results.workloads[target.workload];
    if (result === undefined) return [];
    const { verdict, measured } = judge(target, result);
    const mark = verdict === 'missed' ? '**missed**' : verdict;
    const row = [result.title, contenderById(target.contender).title, wording(target), measured, mark];
    return [{ verdict, measured, row }];
  });
}

/**
 * @param {Judgement[]} judgements
 * @returns {string[]} How many were met, missed and not measured.
 */
function tally(judgements) {
  return ['met', 'missed', 'not measured'].map((kind) =>
    String(judgements.filter(({ verdict }) => verdict === kind).length),
  );
}

/**
 * Every named target, every general one that was missed, and a count of all.
 * @param {Results} results
 * @returns {string}
 */
export function targetTables(results) {
  const named = judgeAll(NAMED_TARGETS, results);
  const general = Object.entries(GENERAL_TARGETS).map(([rule, targets]) => ({
    rule,
    all: judgeAll(targets, results),
  }));
  const missed = general.flatMap(({ all }) => all.filter(({ verdict }) => verdict === 'missed'));
  const listed = [...named, ...missed].map(({ row }) => row);
  const counts = [
    ['targets', 'met', 'missed', 'not measured'],
    ['for one workload', ...tally(named)],
    ...general
      .filter(({ all }) => all.length > 0)
      .map(({ rule, all }) => [`for every race: ${rule}`, ...tally(all)]),
  ];
  const list = table(
    [['workload', 'contender', 'target', 'measured', 'verdict'], ...listed],
    (column) => column !== 3,
  );
  return [...(listed.length > 0 ? [list] : []), table(counts, (column) => column === 0)].join('\n\n');
}
