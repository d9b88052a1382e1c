import { formatNumber } from './format.mjs';

/** @type {Record<string, { title: string, unit: string }>} Every figure but the rate, in the order of the columns. */
export const FIGURES = {
  p50Us: { title: 'p50', unit: 'µs' },
  p99Us: { title: 'p99', unit: 'µs' },
  cpuUs: { title: 'CPU', unit: 'µs' },
  peakMb: { title: 'peak memory', unit: 'MB' },
  extraMb: { title: 'extra memory', unit: 'MB' },
  delayP99Ms: { title: 'loop delay p99', unit: 'ms' },
  delayMaxMs: { title: 'loop delay max', unit: 'ms' },
  wallMs: { title: 'time', unit: 'ms' },
  exitMs: { title: 'time to exit', unit: 'ms' },
  localSlowdown: { title: 'slowdown of local files', unit: '×' },
  smallMs: { title: 'small', unit: 'ms' },
  largeMs: { title: 'large', unit: 'ms' },
  growth: { title: 'growth in time', unit: '×' },
  descriptorsGained: { title: 'descriptors gained', unit: '' },
  threadsGained: { title: 'threads gained', unit: '' },
  retainedMb: { title: 'memory kept', unit: 'MB' },
  retainedHeapMb: { title: 'live objects kept', unit: 'MB' },
};

/**
 * @param {string} name
 * @param {number} value
 * @returns {string} With its unit.
 */
export function formatFigure(name, value) {
  const { unit } = FIGURES[name];
  return `${formatNumber(Math.round(value * 100) / 100 + 0)}${/^×?$/.test(unit) ? unit : ` ${unit}`}`;
}
