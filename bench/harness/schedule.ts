// Shares the time out. Every row gets its first rounds, and what is left goes to those that are not yet steady.

import { setMaxListeners } from 'node:events';
import { sum } from '../common/statistics.js';
import type { Context, Heat } from './heat.js';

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

function weightOf({ workload }: Heat): number {
  return workload.weight ?? 1;
}

function roundsOf({ workload }: Heat): number {
  return workload.rounds ?? FIRST_ROUNDS;
}

/** `onVisit` is told of each visit, and of each row that the time did not reach. */
export async function runHeats(
  heats: Heat[],
  { totalMs, rounds, maxRounds }: Budget,
  context: Context,
  onVisit: (heat: Heat, elapsedMs: number) => void,
): Promise<void> {
  const deadline = performance.now() + totalMs;
  const signal = Number.isFinite(totalMs)
    ? AbortSignal.timeout(Math.ceil(totalMs))
    : new AbortController().signal;
  setMaxListeners(0, signal);
  const spentMs = new Map<Heat, number>();
  const visit = async (heat: Heat, count: number, until: number): Promise<void> => {
    const started = performance.now();
    const { row } = heat;
    if (!signal.aborted) await heat.visit({ rounds: count, until, signal }, context);
    if (signal.aborted && heat.rounds === 0) row.skipped ??= 'the time ran out';
    const elapsedMs = performance.now() - started;
    spentMs.set(heat, (spentMs.get(heat) ?? 0) + elapsedMs);
    onVisit(heat, elapsedMs);
  };

  for (const [index, heat] of heats.entries()) {
    const shareMs = ((deadline - performance.now()) * weightOf(heat)) / sum(heats.slice(index).map(weightOf));
    const usual = Math.min(roundsOf(heat), maxRounds ?? Number.POSITIVE_INFINITY);
    // A probe knows how many rounds it needs.
    const count = heat.row.unit === undefined && rounds !== 1 ? roundsOf(heat) : (rounds ?? usual);
    await visit(heat, count, performance.now() + shareMs * OVERDRAFT);
  }

  while (rounds === undefined && maxRounds !== undefined && !signal.aborted) {
    const claim = (heat: Heat): number => (spentMs.get(heat) ?? 0) / weightOf(heat);
    const [next] = heats
      .filter((heat) => heat.rounds < maxRounds && heat.wantsMore)
      .sort((first, second) => claim(first) - claim(second));
    if (next === undefined) return;
    // Starting the processes costs as much as several short rounds, so later visits to a light row are longer.
    const count = weightOf(next) > 1 ? roundsOf(next) : 2 * roundsOf(next);
    await visit(next, Math.min(count, maxRounds - next.rounds), deadline);
  }
}
