import { isSteady, type Ratio } from '../common/statistics.js';

/** Every figure but the rate, in the order of the columns. */
export const FIGURES: Record<string, { title: string; unit: string }> = {
  cpuUs: { title: 'CPU', unit: ' µs' },
  p50Us: { title: 'p50', unit: ' µs' },
  p99Us: { title: 'p99', unit: ' µs' },
  delayP99Ms: { title: 'loop delay p99', unit: ' ms' },
  delayMaxMs: { title: 'max', unit: ' ms' },
  extraMb: { title: 'extra memory', unit: ' MB' },
  wallMs: { title: 'time', unit: ' ms' },
  localSlowdown: { title: 'slowdown of local files', unit: '×' },
};

/** Three significant digits, and never an exponent. */
export function formatNumber(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

export function formatFigure(name: string, value: number): string {
  return formatNumber(Math.round(value * 100) / 100 + 0) + FIGURES[name].unit;
}

/** Rounds against ringio, so that a loss never reads as 1.00×: down for a speed, and up for a cost. */
export function formatRatio(ratio: number, rounding: 'down' | 'up' = 'down'): string {
  const scale = ratio < 10 ? 100 : 10;
  const whole = rounding === 'down' ? Math.floor(ratio * scale + 1e-9) : Math.ceil(ratio * scale - 1e-9);
  return `${(whole / scale).toFixed(Math.log10(scale))}×`;
}

/** With a question mark if it is not steady. */
export function formatMarked(ratio: Ratio | undefined, rounding?: 'up'): string {
  return ratio ? formatRatio(ratio.value, rounding) + (isSteady(ratio) ? '' : '?') : '';
}

export function formatWithMargin(ratio: Ratio | undefined): string {
  if (ratio === undefined || ratio.margin >= 10) return formatMarked(ratio);
  return `${formatMarked(ratio)} ±${Math.round(ratio.margin * 100)}%`;
}

/**
 * A Markdown table, whose heading is the first row. Columns that are empty below it are left out. With `aligned` it
 * lines up on a terminal too.
 */
export function table(rows: string[][], isText: (column: number) => boolean, aligned = true): string {
  if (rows.length === 1) return '';
  const widthOf = (index: number): number => Math.max(3, ...rows.map((row) => row[index]?.length ?? 0));
  const columns = rows[0]
    .map((_, index) => ({ index, width: aligned ? widthOf(index) : 0 }))
    .filter(({ index }) => rows.slice(1).some((row) => row[index]));
  const [heading, ...body] = rows.map((row) =>
    columns.map(({ index, width }) => (row[index] ?? '')[isText(index) ? 'padEnd' : 'padStart'](width)),
  );
  const rule = columns.map(({ index, width }) => (isText(index) ? '--' : '-:').padStart(width, '-'));
  return [heading, rule, ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
