// Every race as a bar from 1×, on a logarithmic scale, so that half as fast is as long as twice as fast.

import { ratioOf, subjectsOf } from './compare.mjs';
import { formatRatio } from './format.mjs';

/** @import { Results } from '../common/types.mjs' */
/** @typedef {{ title: string, ratio: number | undefined, threads: number | undefined }} Row */
/** @typedef {{ lowest: number, highest: number }} Scale Powers of two. */

const MARGIN = 16;
const TOP = 92;
const ROW_HEIGHT = 18;
const LABEL_WIDTH = 250;
const VALUE_WIDTH = 48;
const PLOT_WIDTH = 170;
const COLUMN_WIDTH = LABEL_WIDTH + VALUE_WIDTH + PLOT_WIDTH + MARGIN;

// It brings its own background, so it reads on any page, whether or not the viewer knows the colour scheme.
const STYLE = `
  text { font: 11px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
  .heading { font-size: 15px; font-weight: 600 }
  .end { text-anchor: end } .middle { text-anchor: middle }
  .card { fill: #fff; stroke: #d0d7de } .stripe { fill: #f3f5f7 }
  .grid { stroke: #d0d7de } .even { stroke: #1f2328 }
  .win { fill: #0969da } .loss { fill: #c2410c } text.loss { font-weight: 700 }
  .threads { fill: #fff; stroke: #1f2328; stroke-width: 1.2 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .card { fill: #0d1117; stroke: #3d444d } .stripe { fill: #171d25 }
    .grid { stroke: #3d444d } .even { stroke: #e6edf3 }
    .win { fill: #4493f8 } .loss { fill: #fb8f44 }
    .threads { fill: #0d1117; stroke: #e6edf3 }
  }`;

/**
 * @param {string} content
 * @returns {string}
 */
function escapeXml(content) {
  return content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * @param {string} name
 * @param {string} classes
 * @param {Record<string, number>} geometry
 * @param {string} [content]
 * @returns {string}
 */
function element(name, classes, geometry, content = '') {
  const attributes = Object.entries(geometry).map(
    ([key, value]) => `${key}="${Math.round(value * 10) / 10}"`,
  );
  return `<${name} class="${classes}" ${attributes.join(' ')}>${escapeXml(content)}</${name}>`;
}

/**
 * @param {number} ratio
 * @param {Scale} scale
 * @returns {number}
 */
function xOf(ratio, { lowest, highest }) {
  return LABEL_WIDTH + VALUE_WIDTH + ((Math.log2(ratio) - lowest) / (highest - lowest)) * PLOT_WIDTH;
}

/**
 * @param {Row} row
 * @param {number} top
 * @param {Scale} scale
 * @returns {string[]}
 */
function drawRow({ title, ratio, threads }, top, scale) {
  const kind = ratio !== undefined && ratio >= 1 ? 'win' : 'loss';
  const y = top + 13;
  const parts = [
    element('text', 'label', { x: 4, y }, title),
    element(
      'text',
      `end ${kind}`,
      { x: LABEL_WIDTH + VALUE_WIDTH - 10, y },
      ratio ? formatRatio(ratio) : 'failed',
    ),
  ];
  if (ratio) {
    const [left, right] = [xOf(Math.min(ratio, 1), scale), xOf(Math.max(ratio, 1), scale)];
    parts.push(element('rect', kind, { x: left, y: top + 3, width: right - left, height: ROW_HEIGHT - 6 }));
  }
  if (threads)
    parts.push(element('circle', 'threads', { cx: xOf(threads, scale), cy: top + ROW_HEIGHT / 2, r: 3 }));
  return parts;
}

/**
 * @param {Row[]} rows
 * @param {Scale} scale
 * @returns {string[]}
 */
function drawColumn(rows, scale) {
  const parts = rows.flatMap((_, index) =>
    index % 2
      ? []
      : [
          element('rect', 'stripe', {
            y: index * ROW_HEIGHT,
            width: COLUMN_WIDTH - MARGIN,
            height: ROW_HEIGHT,
          }),
        ],
  );
  const step = Math.ceil((scale.highest - scale.lowest) / 6);
  for (let power = Math.ceil(scale.lowest / step) * step; power <= scale.highest; power += step) {
    const x = xOf(2 ** power, scale);
    parts.push(
      element('line', power === 0 ? 'even' : 'grid', { x1: x, x2: x, y1: -3, y2: rows.length * ROW_HEIGHT }),
      element('text', 'middle', { x, y: -7 }, power < 0 ? `1/${2 ** -power}` : `${2 ** power}×`),
    );
  }
  return [...parts, ...rows.flatMap((row, index) => drawRow(row, index * ROW_HEIGHT, scale))];
}

/**
 * @param {Results} results
 * @returns {Row[]} The races that ringio finished or failed. One that was skipped has no row.
 */
function rowsOf(results) {
  return Object.values(results.workloads).flatMap((result) => {
    const { main, threads } = subjectsOf(result);
    const ratio = ratioOf(result, main);
    const shown = ratio !== undefined || (result.unit !== undefined && result.outcomes[main]?.failed);
    return shown ? [{ title: result.title, ratio, threads: ratioOf(result, threads) }] : [];
  });
}

/**
 * @param {Row[]} rows
 * @param {Results['setting']} setting
 * @returns {string[]}
 */
function drawHeader(rows, setting) {
  const wins = rows.filter(({ ratio = 0 }) => ratio >= 1).length;
  const machine = ['default backend', 'system', 'file system', 'processor'].map((name) => setting[name]);
  return [
    element(
      'text',
      'heading',
      { x: MARGIN, y: 26 },
      "ringio's speed as a multiple of libuv's fastest asynchronous form",
    ),
    element('text', 'label', { x: MARGIN, y: 44 }, [...machine, `Node ${setting.Node}`].join(' · ')),
    element('rect', 'win', { x: MARGIN, y: 54, width: 18, height: 10 }),
    element('text', 'label', { x: MARGIN + 24, y: 63 }, `faster on ${wins}`),
    element('rect', 'loss', { x: MARGIN + 120, y: 54, width: 18, height: 10 }),
    element('text', 'label', { x: MARGIN + 144, y: 63 }, `slower on ${rows.length - wins}`),
    element('circle', 'threads', { cx: MARGIN + 250, cy: 59, r: 3 }),
    element(
      'text',
      'label',
      { x: MARGIN + 260, y: 63 },
      'the threads backend, used where io_uring is refused',
    ),
  ];
}

/**
 * @param {Results} results
 * @returns {string} An SVG document.
 */
export function drawChart(results) {
  const rows = rowsOf(results);
  const powers = rows.flatMap(({ ratio = 1, threads = 1 }) => [Math.log2(ratio), Math.log2(threads)]);
  const scale = { lowest: Math.floor(Math.min(-1, ...powers)), highest: Math.ceil(Math.max(1, ...powers)) };
  const half = Math.ceil(rows.length / 2);
  const columns = [rows.slice(0, half), rows.slice(half)].flatMap((column, index) => [
    `<g transform="translate(${MARGIN + index * COLUMN_WIDTH} ${TOP})">`,
    ...drawColumn(column, scale),
    '</g>',
  ]);
  const width = 2 * COLUMN_WIDTH + MARGIN + 4;
  const height = TOP + half * ROW_HEIGHT + MARGIN;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    '<title>ringio against libuv, workload by workload</title>',
    `<style>${STYLE}\n</style>`,
    element('rect', 'card', { x: 0.5, y: 0.5, width: width - 1, height: height - 1, rx: 6 }),
    ...drawHeader(rows, results.setting),
    ...columns,
    '</svg>\n',
  ].join('\n');
}
