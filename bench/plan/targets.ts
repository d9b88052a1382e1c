// What ringio sets out to reach.

import type { Row, Setting } from '../common/types.js';
import { formatFigure, formatMarked } from '../report/format.js';
import { bestOf, cpuRatioOf, DELAY_LIMIT_MS, excessOf, figureOf, ratioOf } from '../report/ratios.js';
import { earlierId } from './contenders.js';
import { SLOW_CALL_MS } from './probes.js';

export interface Finding {
  met: boolean;
  /** It ends in a question mark if it is not steady. */
  measured: string;
}

export interface Target {
  name: string;
  /** It holds for many rows, so reports count them and show only the misses. */
  general?: boolean;
  covers(row: Row): boolean;
  /** Gives nothing where a figure that it needs is missing. */
  judge(row: Row): Finding | undefined;
}

type Covers = Target['covers'];

function rows(workload: string, ...settings: Setting[]): Covers {
  return (row) => row.workload === workload && (settings.length === 0 || settings.includes(row.setting));
}

function speed(times: number, team: (row: Row) => string): Target['judge'] {
  return (row) => {
    const ratio = ratioOf(row, team(row));
    return ratio && { met: ratio.value >= times, measured: formatMarked(ratio) };
  };
}

function faster(covers: Covers, times: number, team = 'libuv', label = team): Target {
  return { name: `${times}× ${label}`, covers, judge: speed(times, () => team) };
}

function limit(covers: Covers, name: string, figure: string, atMost: number): Target {
  const judge: Target['judge'] = (row) => {
    const value = figureOf(row, row.subject, figure);
    return value === undefined ? undefined : { met: value <= atMost, measured: formatFigure(figure, value) };
  };
  return { name: `${name} at most ${formatFigure(figure, atMost)}`, covers, judge };
}

/** The worst of the current ringio contenders is under the limit, or no worse than `node:fs`. */
function responsive(figure: string, limitMs: number): Target['judge'] {
  return (row) => {
    const ids = new Set([row.subject, 'ringio', 'ringio-fs']);
    const delaysMs = [...ids].flatMap((id) => figureOf(row, id, figure) ?? []);
    if (delaysMs.length === 0) return undefined;
    const worstMs = Math.max(...delaysMs);
    // Which form is libuv's best can change after the round that watched the loop.
    const libuv = Object.keys(row.outcomes).filter((id) => row.outcomes[id].team === 'libuv');
    const [nodeMs] = [bestOf(row, 'libuv'), ...libuv].flatMap((id) => figureOf(row, id, figure) ?? []);
    const beside = nodeMs === undefined ? '' : `, node:fs ${formatFigure(figure, nodeMs)}`;
    return { met: worstMs < limitMs || worstMs <= nodeMs, measured: formatFigure(figure, worstMs) + beside };
  };
}

const cheaper: Target['judge'] = (row) => {
  const ratio = cpuRatioOf(row);
  return ratio && { met: ratio.value <= 1, measured: formatMarked(ratio, 'up') };
};

const STALL_MS = SLOW_CALL_MS * 0.9;
const START_UP_MS = 8;
const startsQuickly: Target['judge'] = (row) => {
  const excessMs = excessOf(row, 'ringio-fs', 'promises', 'wallMs');
  if (excessMs === undefined) return undefined;
  const measured = `${excessMs < 0 ? '' : '+'}${formatFigure('wallMs', excessMs)}`;
  return { met: excessMs <= START_UP_MS, measured };
};

const SPEEDS: Target[] = [
  faster(rows('read-cached-1', 'host', 'container'), 6),
  faster(rows('write-1', 'host', 'container'), 6),
  faster(rows('read-cached-64', 'host'), 5),
  faster(rows('read-cached-64', 'host'), 0.9, 'fio'),
  faster(rows('read-cached-64', 'container'), 2.2),
  faster(rows('read-direct-64', 'host'), 0.9, 'fio'),
  faster(rows('tree-read-1', 'host', 'container'), 1.1, 'Bun'),
  faster(rows('tree-read-64', 'host'), 1.1, 'Bun'),
  faster(rows('tree-read-64', 'container'), 1, 'Bun'),
  faster(rows('tree-read-64-newer', 'host'), 1.3),
  faster(rows('tree-read-cold-64', 'host'), 1.3),
  faster(rows('tree-list', 'host', 'container'), 0.9, 'Bun'),
  faster(rows('tree-list', 'host', 'container'), 1, 'fdir'),
  faster(rows('tree-list', 'host', 'container'), 1, 'newer Node'),
  faster(rows('tree-walk', 'host', 'container'), 1.3, 'Bun'),
  faster(rows('tree-stat', 'host', 'container'), 2),
  faster(rows('tree-resolve', 'host', 'container'), 1.5),
  faster(rows('tree-copy', 'host', 'container'), 1.2, 'cp -r'),
  faster(rows('tree-remove', 'host', 'container'), 1, 'Bun'),
  faster(rows('flag-tar-create', 'container'), 1.6),
  faster(rows('flag-tar-extract', 'container'), 2),
  faster(rows('flag-glob', 'container'), 1.4),
  faster(rows('flag-serve', 'container'), 1.6),
  faster(rows('flag-copy', 'container'), 1.2),
  faster(rows('flag-webpack', 'container'), 1),
  faster(rows('tree-serve', 'host'), 1.1, 'Bun'),
  faster(rows('tree-serve', 'host'), 0.8, 'nginx'),
  faster(rows('tree-serve', 'container'), 1, 'Bun'),
  faster(rows('tree-serve', 'container'), 0.7, 'nginx'),
  faster(rows('tree-serve-cache'), 1, 'nginx'),
  faster(rows('durable-log-64', 'host'), 5),
  faster(rows('atomic-saves-16', 'host'), 1.3, 'libuv', 'write-file-atomic'),
];

const isRace: Covers = (row) => row.unit !== undefined;
const isBusy: Covers = (row) => row.workload.startsWith('busy-');
const isSlow: Covers = (row) => row.workload === 'slow-mount' || row.workload === 'slow-disk';
const under = (limitMs: number): string => `under ${limitMs} ms, or no worse than node:fs`;
const isUnpaced: Covers = (row) => isRace(row) && !row.paced;
const isCompared: Covers = (row) => isRace(row) && earlierId(row.subject) in row.outcomes;
const keepsUp = speed(0.9, (row) => earlierId(row.subject));
const staysResponsive = responsive('delayP99Ms', DELAY_LIMIT_MS);
/** A percentile hides a few long stalls. One slow call on the loop's thread would show here. */
const neverStalls = responsive('delayMaxMs', STALL_MS);

const GENERAL: Target[] = [
  faster(isUnpaced, 0.95, 'libuv', 'libuv in every race'),
  { name: "CPU flat out: at most libuv's", covers: (row) => isUnpaced(row) && !isBusy(row), judge: cheaper },
  { name: "CPU paced: at most libuv's", covers: (row) => row.paced === true, judge: cheaper },
  { name: "CPU with every core busy: at most libuv's", covers: isBusy, judge: cheaper },
  { name: `loop delay p99 in every race ${under(DELAY_LIMIT_MS)}`, covers: isRace, judge: staysResponsive },
  { name: '0.9× the compared commit', covers: isCompared, judge: keepsUp },
];

export const TARGETS: Target[] = [
  ...SPEEDS,
  { name: `at most +${START_UP_MS} ms for ringio/fs`, covers: rows('first-read'), judge: startsQuickly },
  { name: `loop delay p99 ${under(DELAY_LIMIT_MS)}`, covers: isSlow, judge: staysResponsive },
  { name: `worst loop delay ${under(STALL_MS)}`, covers: isSlow, judge: neverStalls },
  limit(rows('slow-mount'), 'slowdown of local files', 'localSlowdown', 2),
  limit(rows('cancel'), 'p99', 'p99Us', 1000),
  limit((row) => /^sequential-(read|write)$/.test(row.workload), 'extra memory', 'extraMb', 64),
  ...GENERAL.map((target) => ({ ...target, general: true })),
];
