// Writes a run into the manual. Only what stands between a pair of marks is replaced.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../scripts/lib/run.mjs';
import { type Results, type Row, SETTINGS, type Setting } from '../common/types.js';
import { drawChart } from './chart.js';
import { formatFigure, formatMarked, formatRatio, table } from './format.js';
import { excessOf, ratioOf } from './ratios.js';
import { serialize } from './saved.js';
import { conditionsOf, linesOf, summaryTable } from './tables.js';
import { generalVerdicts, tally, verdictsOf } from './verdicts.js';

const HEADLINE =
  /^(tree-read-(1|64)|tree-serve|flag-tar-(create|extract)|durable-log-64|read-cached-(1|64))$/;
/** More would take the page over its size. The JSON file has them all. */
const MOST_MISSES_SHOWN = 16;

function replaceBetween(path: string, mark: string, content: string): void {
  const text = readFileSync(path, 'utf8');
  const [opening, closing] = [`<!-- ${mark} -->`, `<!-- /${mark} -->`];
  const [from, to] = [text.indexOf(opening), text.indexOf(closing)];
  if (from < 0 || to < from) throw new SetupError(`${path} has lost its marks ${opening} and ${closing}`);
  writeFileSync(path, `${text.slice(0, from)}${opening}\n\n${content}\n\n${text.slice(to)}`);
}

function targetList(results: Results): string {
  const verdicts = verdictsOf(results);
  const named = verdicts.filter(({ general }) => !general);
  const misses = named
    .filter(({ verdict }) => verdict === 'missed')
    .map(({ workload, setting, target, measured }) => `\`${workload}\` (${setting}), ${target}: ${measured}`);
  const shown = misses.slice(0, MOST_MISSES_SHOWN);
  if (misses.length > shown.length) shown.push(`and ${misses.length - shown.length} more`);
  return [
    ...generalVerdicts(verdicts).map(([name, own]) => `- ${name}: ${tally(own)}`),
    `- targets for single rows: ${tally(named)}${misses.length > 0 ? '. Missed:' : ''}`,
    ...shown.map((line) => `  - ${line}`),
  ].join('\n');
}

/** Such as "3 of 28 on the host (at worst 0.61×: list a tree)". */
function losses(rows: Row[], setting: Setting): string[] {
  const where = { host: 'on the host', container: 'in a container', 'one-core': 'on one core' }[setting];
  const ratios = rows.flatMap((row) => {
    const ratio = row.paced || row.setting !== setting ? undefined : ratioOf(row, 'libuv');
    return ratio ? [{ title: row.title, value: ratio.value }] : [];
  });
  const lost = ratios.filter(({ value }) => value < 1).sort((first, second) => first.value - second.value);
  const worst = lost.length > 0 ? ` (at worst ${formatRatio(lost[0].value)}: ${lost[0].title})` : '';
  return ratios.length > 0 ? [`${lost.length} of ${ratios.length} ${where}${worst}`] : [];
}

export function headlineOf({ conditions, rows }: Results): string {
  const body = linesOf(rows)
    .filter(({ id }) => HEADLINE.test(id))
    .map(({ title, host, container }) => [
      title,
      ...['libuv', 'Bun'].flatMap((team) =>
        [host, container].map((row) => formatMarked(row && ratioOf(row, team))),
      ),
    ]);
  const heading = ['Speed against', 'libuv, host', 'libuv, container', 'Bun, host', 'Bun, container'];
  const slower = SETTINGS.flatMap((setting) => losses(rows, setting));
  const start = rows.find(({ workload }) => workload === 'first-read');
  const startMs = start && excessOf(start, 'ringio-fs', 'promises', 'wallMs');
  const sentences = [
    `Measured on ${conditions.machine}, ${conditions.system} and Node ${conditions.node}, against each rival's best form.`,
    body.flat().some((cell) => cell.endsWith('?')) && 'A ? marks a ratio that is less sure than ±10%.',
    `Workloads on which ringio is slower than libuv: ${slower.join('; ')}.`,
    startMs !== undefined &&
      `Importing \`ringio/fs\` and a first read add ${formatFigure('wallMs', startMs)} to a program's start.`,
  ];
  return `${table([heading, ...body], (column) => column === 0, false)}\n\n${sentences.filter(Boolean).join('\n')}`;
}

/** Rewrites the figures, the chart, the performance page and the README's headline in the project at `root`. */
export function publish(root: string, results: Results): void {
  const chart = '![ringio against libuv, for each workload and setting](performance.svg)';
  const targets = `### Targets\n\n${targetList(results)}`;
  const section = [chart, summaryTable(results, false), conditionsOf(results), targets];
  // The figures first, so that a page without its marks does not cost the run.
  writeFileSync(join(root, 'docs', 'performance.json'), serialize(results));
  writeFileSync(join(root, 'docs', 'performance.svg'), drawChart(results));
  replaceBetween(join(root, 'docs', 'performance.md'), 'results', section.join('\n\n'));
  replaceBetween(join(root, 'README.md'), 'headline', headlineOf(results));
}
