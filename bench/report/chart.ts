// Every race as bars from 1×, on a logarithmic scale, so that half as fast is as long as twice as fast.

import { type Results, SETTINGS } from '../common/types.js';
import { formatMarked } from './format.js';
import { ratioOf } from './ratios.js';
import { linesOf } from './tables.js';

const MARGIN = 16;
const TOP = 86;
const ROW_HEIGHT = 18;
const LABEL_WIDTH = 336;
const VALUE_WIDTH = 52;
const PLOT_WIDTH = 130;
const COLUMN_WIDTH = VALUE_WIDTH + PLOT_WIDTH + 8;
const WIDTH = 2 * MARGIN + LABEL_WIDTH + SETTINGS.length * COLUMN_WIDTH;

// It brings its own background, so it reads on any page, whether or not the viewer knows the colour scheme.
const STYLE = `
  text { font: 11px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
  .heading { font-size: 15px; font-weight: 600 } .column { font-weight: 600 }
  .end { text-anchor: end } .middle { text-anchor: middle }
  .card { fill: #fff; stroke: #d0d7de } .stripe { fill: #f3f5f7 }
  .grid { stroke: #d0d7de } .even { stroke: #1f2328 }
  .win { fill: #0969da } .loss { fill: #c2410c } text.loss { font-weight: 700 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .card { fill: #0d1117; stroke: #3d444d } .stripe { fill: #171d25 }
    .grid { stroke: #3d444d } .even { stroke: #e6edf3 }
    .win { fill: #4493f8 } .loss { fill: #fb8f44 }
  }`;

function element(name: string, classes: string, geometry: Record<string, number>, content = ''): string {
  const attributes = Object.entries(geometry).map(
    ([key, value]) => `${key}="${Math.round(value * 10) / 10}"`,
  );
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<${name} class="${classes}" ${attributes.join(' ')}>${escaped}</${name}>`;
}

export function drawChart({ rows }: Results): string {
  const lines = linesOf(rows);
  const powers = rows.map((row) => Math.log2(ratioOf(row, 'libuv')?.value ?? 1));
  const [lowest, highest] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const bottom = TOP + lines.length * ROW_HEIGHT;
  const height = bottom + MARGIN;
  const legend =
    'Right of the line ringio is faster, or in the paced rows uses less CPU. A ? marks a ratio that is not steady.';
  const parts = [
    element('rect', 'card', { x: 0.5, y: 0.5, width: WIDTH - 1, height: height - 1, rx: 6 }),
    element('text', 'heading', { x: MARGIN, y: 26 }, "ringio's speed as a multiple of libuv's best form"),
    element('text', '', { x: MARGIN, y: 44 }, legend),
  ];
  for (const [index, { title }] of lines.entries()) {
    const y = TOP + index * ROW_HEIGHT;
    const stripe = { x: MARGIN / 2, y, width: WIDTH - MARGIN, height: ROW_HEIGHT };
    if (index % 2 === 0) parts.push(element('rect', 'stripe', stripe));
    parts.push(element('text', '', { x: MARGIN, y: y + 13 }, title));
  }
  for (const [column, setting] of SETTINGS.entries()) {
    const left = MARGIN + LABEL_WIDTH + column * COLUMN_WIDTH + VALUE_WIDTH;
    const xOf = (power: number): number => left + ((power - lowest) / (highest - lowest)) * PLOT_WIDTH;
    parts.push(element('text', 'column middle', { x: xOf(0), y: TOP - 20 }, setting.replace('-', ' ')));
    for (let power = lowest; power <= highest; power++) {
      const x = xOf(power);
      parts.push(element('line', power === 0 ? 'even' : 'grid', { x1: x, x2: x, y1: TOP, y2: bottom }));
      const label = power < 0 ? `1/${2 ** -power}` : `${2 ** power}×`;
      if (power % 2 === 0) parts.push(element('text', 'middle', { x, y: TOP - 5 }, label));
    }
    for (const [index, line] of lines.entries()) {
      const ratio = line[setting] && ratioOf(line[setting], 'libuv');
      if (ratio === undefined) continue;
      const [y, end, lost] = [TOP + index * ROW_HEIGHT, xOf(Math.log2(ratio.value)), ratio.value < 1];
      const bar = {
        x: Math.min(end, xOf(0)),
        y: y + 4,
        width: Math.abs(end - xOf(0)),
        height: ROW_HEIGHT - 8,
      };
      parts.push(element('rect', lost ? 'loss' : 'win', bar));
      parts.push(element('text', lost ? 'end loss' : 'end', { x: left - 6, y: y + 13 }, formatMarked(ratio)));
    }
  }
  const size = `width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} role="img">\n<style>${STYLE}\n</style>\n${parts.join('\n')}\n</svg>\n`;
}
