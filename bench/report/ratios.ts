// What a row's rounds add up to.

import { median, pairedRatio, type Ratio } from '../common/statistics.js';
import type { Row } from '../common/types.js';
import { earlierId, isRingioTeam } from '../plan/contenders.js';

export const DELAY_LIMIT_MS = 5;

function valuesOf(row: Row, id: string | undefined, figure: string): number[] {
  return (id === undefined ? undefined : row.outcomes[id]?.figures[figure]) ?? [];
}

/** The median of the rounds. */
export function figureOf(row: Row, id: string | undefined, figure: string): number | undefined {
  const values = valuesOf(row, id, figure);
  return values.length > 0 ? median(values) : undefined;
}

/** For each round, what the race is about: the rate, or where that is fixed, the operations for each unit of CPU. */
export function scoresOf(row: Row, id: string | undefined): number[] {
  return row.paced ? valuesOf(row, id, 'cpuUs').map((cpuUs) => 1 / cpuUs) : valuesOf(row, id, 'rate');
}

/** The id of the team's best form. A retired one counts only if those that outran it have failed since. */
export function bestOf(row: Row, team: string): string | undefined {
  const ids = Object.keys(row.outcomes).filter(
    (id) => row.outcomes[id].team === team && scoresOf(row, id).length > 0,
  );
  const running = ids.filter((id) => !row.outcomes[id].retired);
  const lead = (first: string, second: string): number =>
    (pairedRatio(scoresOf(row, second), scoresOf(row, first))?.value ?? 1) - 1;
  return (running.length > 0 ? running : ids).sort(lead)[0];
}

/** How many times as good as the team's best form a contender is. */
export function ratioOf(row: Row, team: string, id = row.subject): Ratio | undefined {
  return pairedRatio(scoresOf(row, id), scoresOf(row, bestOf(row, team)));
}

/** The subject against each other team that has figures, apart from ringio's other forms. */
export function ratiosOf(row: Row): Record<string, Ratio> {
  const teams = new Set(Object.values(row.outcomes).map(({ team }) => team));
  const ratios: Record<string, Ratio> = {};
  for (const team of teams) {
    const isOtherForm = isRingioTeam(team) && team !== earlierId(row.subject);
    const ratio = isOtherForm || team === row.outcomes[row.subject].team ? undefined : ratioOf(row, team);
    if (ratio) ratios[team] = ratio;
  }
  return ratios;
}

/** The subject's CPU for each operation, over that of libuv's best form. */
export function cpuRatioOf(row: Row): Ratio | undefined {
  return pairedRatio(valuesOf(row, row.subject, 'cpuUs'), valuesOf(row, bestOf(row, 'libuv'), 'cpuUs'));
}

/** By how much one contender's figure exceeds another's: the median over rounds that ran side by side. */
export function excessOf(row: Row, id: string, other: string, figure: string): number | undefined {
  const base = valuesOf(row, other, figure);
  const differences = valuesOf(row, id, figure)
    .slice(0, base.length)
    .map((value, round) => value - base[round]);
  return differences.length > 0 ? median(differences) : undefined;
}

/** A line for each contender that failed. */
export function failuresOf({ workload, setting, outcomes }: Row): string[] {
  return Object.entries(outcomes).flatMap(([id, { failed }]) =>
    failed ? [`${workload} (${setting}): ${id}: ${failed}`] : [],
  );
}
