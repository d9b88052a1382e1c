// What a run prints.

import { type Results, type Row, SETTINGS, type Setting } from '../common/types.js';
import { earlierId, isRingioTeam } from '../plan/contenders.js';
import { FIGURES, formatFigure, formatMarked, formatNumber, formatWithMargin, table } from './format.js';
import { cpuRatioOf, figureOf, ratioOf, ratiosOf } from './ratios.js';

/** One workload's rows, by setting. */
export type Line = { id: string; title: string } & Partial<Record<Setting, Row>>;

/** The races among the rows, in their order. */
export function linesOf(rows: Row[]): Line[] {
  const lines = new Map<string, Line>();
  for (const row of rows.filter(({ unit }) => unit !== undefined)) {
    const { workload: id, title, setting } = row;
    lines.set(id, { ...lines.get(id), id, title, [setting]: row });
  }
  return [...lines.values()];
}

/** Every contender's figures on one row. */
export function rowTable(row: Row): string {
  const title = `${row.workload} (${row.setting}): ${row.title}`;
  if (row.skipped) return `${title}: skipped: ${row.skipped}`;
  const names = Object.keys(FIGURES);
  const body = Object.entries(row.outcomes).map(([id, { variant, retired, skipped, failed, figures }]) => {
    const rate = figureOf(row, id, 'rate');
    const cells = names.map((name) => {
      const value = figureOf(row, id, name);
      return value === undefined ? '' : formatFigure(name, value);
    });
    const chosen = Object.entries(variant ?? {}).map(([name, value]) => `${name} ${value}`);
    const notes = [
      ...chosen,
      retired && 'behind',
      skipped && `skipped: ${skipped}`,
      failed && `FAILED: ${failed}`,
    ];
    const ratio = ratioOf(row, 'libuv', id);
    return [
      id,
      rate === undefined ? '' : formatNumber(rate),
      ratio?.value === 1 ? '' : formatWithMargin(ratio),
      formatWithMargin(ratioOf(row, earlierId(id), id)),
      String(figures.rate?.length ?? ''),
      ...cells,
      notes.filter(Boolean).join(', '),
    ];
  });
  const heading = ['contender', `${row.unit}/s`, '× libuv', '× before', 'rounds'];
  heading.push(...names.map((name) => FIGURES[name].title), 'note');
  return `${title}\n\n${table([heading, ...body], (column) => column === 0 || column === heading.length - 1)}`;
}

/** What a row has come to so far, on one line. */
export function rowLine(row: Row): string {
  const ratios = Object.entries(ratiosOf(row)).map(([team, ratio]) => `${formatWithMargin(ratio)} ${team}`);
  const failed = Object.values(row.outcomes).some((outcome) => outcome.failed) && 'FAILED';
  const parts = [...ratios, failed, row.skipped && `skipped: ${row.skipped}`].filter(Boolean);
  return `${row.workload} (${row.setting}): ${parts.join(', ') || 'done'}`;
}

/** One value for each setting, with a dash where a later one follows a gap. */
function listed(cells: string[]): string {
  const upToLast = cells.slice(0, cells.findLastIndex(Boolean) + 1);
  return upToLast.map((cell) => cell || '–').join(' ');
}

function otherTeams(line: Line): string {
  const [host, container] = [line.host, line.container].map((row) => (row ? ratiosOf(row) : {}));
  return Object.keys({ ...host, ...container })
    .filter((team) => team !== 'libuv' && !isRingioTeam(team))
    .map((team) => `${team} ${listed([formatMarked(host[team]), formatMarked(container[team])])}`)
    .join('; ');
}

/** One line for each race: ringio against libuv in each setting, its CPU, and the other teams. */
export function summaryTable({ rows }: Results, aligned = true): string {
  const body = linesOf(rows).map((line) => {
    const each = (cell: (row: Row) => string): string[] =>
      SETTINGS.map((setting) => (line[setting] ? cell(line[setting]) : ''));
    return [
      aligned ? line.id : line.title,
      ...each((row) => formatMarked(ratioOf(row, 'libuv')) || '–'),
      listed(each((row) => formatMarked(cpuRatioOf(row), 'up'))),
      otherTeams(line),
      listed(each((row) => formatMarked(ratioOf(row, earlierId(row.subject))))),
    ];
  });
  const heading = ['work', 'host', 'container', 'one core', 'CPU', 'others (host, container)', '× before'];
  return table([heading, ...body], (column) => column === 0 || column > 3, aligned);
}

export function conditionsOf({ conditions, rows }: Results): string {
  const dates = [...new Set(rows.map(({ date }) => date))].sort();
  const all = { measured: dates.length > 1 ? `${dates[0]} to ${dates.at(-1)}` : dates[0], ...conditions };
  return Object.entries(all)
    .map(([name, value]) => `- ${name}: ${value}`)
    .join('\n');
}
