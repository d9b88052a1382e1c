import type { Results, Setting } from '../common/types.js';
import { TARGETS } from '../plan/targets.js';
import { table } from './format.js';

export interface Verdict {
  target: string;
  general: boolean;
  workload: string;
  setting: Setting;
  verdict: 'met' | 'missed' | 'not measured';
  /** It ends in a question mark if it is not steady. */
  measured: string;
}

/** One for each target on each row that it covers. */
export function verdictsOf({ rows }: Results): Verdict[] {
  return TARGETS.flatMap(({ name, general = false, covers, judge }) =>
    rows.filter(covers).map((row): Verdict => {
      const finding = judge(row);
      const verdict = finding ? (finding.met ? 'met' : 'missed') : 'not measured';
      const measured = finding?.measured ?? '';
      return { target: name, general, workload: row.workload, setting: row.setting, verdict, measured };
    }),
  );
}

/** Such as "3 of 5 met, 1 not measured". */
export function tally(verdicts: Verdict[]): string {
  const count = (wanted: Verdict['verdict']): number =>
    verdicts.filter(({ verdict }) => verdict === wanted).length;
  const unmeasured = count('not measured');
  return `${count('met')} of ${verdicts.length} met${unmeasured > 0 ? `, ${unmeasured} not measured` : ''}`;
}

/** The verdicts on each general target, by its name. */
export function generalVerdicts(verdicts: Verdict[]): [string, Verdict[]][] {
  const general = verdicts.filter((each) => each.general);
  const names = [...new Set(general.map(({ target }) => target))];
  return names.map((name) => [name, general.filter(({ target }) => target === name)]);
}

/** Every named target, and each general one with its misses. */
export function targetTables(results: Results): string {
  const verdicts = verdictsOf(results);
  const named = verdicts
    .filter(({ general }) => !general)
    .map((each) => [each.workload, each.setting, each.target, each.measured, each.verdict]);
  const general = generalVerdicts(verdicts).map(([name, own]) => {
    const misses = own.filter(({ verdict }) => verdict === 'missed');
    const lines = misses.map(
      ({ workload, setting, measured }) => `\n  missed: ${workload} (${setting}): ${measured}`,
    );
    return `${name}: ${tally(own)}${lines.join('')}`;
  });
  const heading = ['workload', 'setting', 'target', 'measured', 'verdict'];
  return [table([heading, ...named], () => true), ...general].filter(Boolean).join('\n\n');
}
