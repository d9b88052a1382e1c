// Shares the time out. Every row gets its first rounds, and what is left goes to those that are not yet steady.

import { setMaxListeners } from 'node:events';
import { sum } from '../common/statistics.js';
import type { Context, Measurement } from './measurement.js';

export interface Budget {
  /** Whatever is running then is ended. */
  totalMs: number;
  /** Exactly this many for each row, steady or not. */
  rounds?: number;
  /** A row that has this many is not visited again. Without it, none is. */
  maxRounds?: number;
}

const FIRST_ROUNDS = 4;
/** Most rows finish their first rounds early, so one that is slow may take this many times its share. */
const OVERDRAFT = 1.5;

function weightOf({ workload }: Measurement): number {
  return workload.weight ?? 1;
}

function roundsOf({ workload }: Measurement): number {
  return workload.rounds ?? FIRST_ROUNDS;
}

/** `onVisit` is told of each visit, and of each row that the time did not reach. */
export async function runMeasurements(
  measurements: Measurement[],
  { totalMs, rounds, maxRounds }: Budget,
  context: Context,
  onVisit: (measurement: Measurement, elapsedMs: number) => void,
): Promise<void> {
  const deadline = performance.now() + totalMs;
  const signal = Number.isFinite(totalMs)
    ? AbortSignal.timeout(Math.ceil(totalMs))
    : new AbortController().signal;
  setMaxListeners(0, signal);
  const spentMs = new Map<Measurement, number>();
  const visit = async (measurement: Measurement, count: number, until: number): Promise<void> => {
    const started = performance.now();
    const { row } = measurement;
    if (!signal.aborted) await measurement.visit({ rounds: count, until, signal }, context);
    if (signal.aborted && measurement.rounds === 0) row.skipped ??= 'the time ran out';
    const elapsedMs = performance.now() - started;
    spentMs.set(measurement, (spentMs.get(measurement) ?? 0) + elapsedMs);
    onVisit(measurement, elapsedMs);
  };

  for (const [index, measurement] of measurements.entries()) {
    const weightLeft = sum(measurements.slice(index).map(weightOf));
    const shareMs = ((deadline - performance.now()) * weightOf(measurement)) / weightLeft;
    const usual = Math.min(roundsOf(measurement), maxRounds ?? Number.POSITIVE_INFINITY);
    // A probe knows how many rounds it needs.
    const isProbe = measurement.row.unit === undefined;
    const count = isProbe && rounds !== 1 ? roundsOf(measurement) : (rounds ?? usual);
    await visit(measurement, count, performance.now() + shareMs * OVERDRAFT);
  }

  while (rounds === undefined && maxRounds !== undefined && !signal.aborted) {
    const claim = (each: Measurement): number => (spentMs.get(each) ?? 0) / weightOf(each);
    const [next] = measurements
      .filter((measurement) => measurement.rounds < maxRounds && measurement.wantsMore)
      .sort((first, second) => claim(first) - claim(second));
    if (next === undefined) return;
    // Starting the processes costs as much as several short rounds, so later visits to a light row are longer.
    const count = weightOf(next) > 1 ? roundsOf(next) : 2 * roundsOf(next);
    await visit(next, Math.min(count, maxRounds - next.rounds), deadline);
  }
}
