import { startRunner } from './runners.mjs';

/** @import { Contender, Outcome, Params, Round, Workload, WorkloadResult } from '../common/types.mjs' */
/** @import { Runner } from './runners.mjs' */

/**
 * @typedef {object} Context
 * @property {(place: Workload['place']) => import('./fixtures.mjs').Fixtures} fixturesIn
 * @property {import('./runtimes.mjs').Launch} launch
 * @property {{ rounds: number, roundMs: number, warmUpMs: number, observe: boolean }} schedule
 * @property {(text: string) => void} progress
 * @property {typeof startRunner} [start]
 */

/** @typedef {{ contender: Contender, outcome: Outcome, runner?: Runner, removeScratch: () => void }} Entrant */

/** Of fewer than 100 timer ticks, the 99th percentile would simply be the worst. */
const OBSERVED_LONGER = 4;

/**
 * @param {unknown} thrown
 * @returns {{ skipped: string } | { failed: string }}
 */
function setback(thrown) {
  const error = /** @type {Error} */ (thrown);
  return error.name === 'Unavailable' ? { skipped: error.message } : { failed: String(error) };
}

/**
 * Tries each setting in a process that is then thrown away, so that the losers' memory is not counted.
 * @param {Runner} runner
 * @param {Params} params
 * @param {Partial<Params>[]} variants
 * @param {number} durationMs
 * @returns {Promise<Partial<Params>>}
 */
async function fastestVariant(runner, params, variants, durationMs) {
  let best = { rate: 0, variant: variants[0] };
  try {
    // Twice, since the first to be tried runs on cold code.
    for (const variant of [...variants, ...variants]) {
      await runner.open({ ...params, ...variant });
      const { rate } = await runner.round({ kind: 'timed', durationMs });
      if (rate > best.rate) best = { rate, variant };
    }
    return best.variant;
  } finally {
    await runner.stop();
  }
}

/**
 * Starts a contender, at its best setting, and warms it up.
 * @param {Entrant} entrant
 * @param {Workload} workload
 * @param {{ full: Params, warmUp: Params }} params
 * @param {Context} context
 * @returns {Promise<void>}
 */
async function enter(entrant, workload, { full, warmUp }, { launch, schedule, start = startRunner }) {
  const { contender, outcome } = entrant;
  const variants = workload.variants?.[contender.api];
  if (variants) {
    const runner = start(workload, contender, { ...launch, under: [], nodeOptions: [] }, full);
    outcome.variant = await fastestVariant(runner, warmUp, variants, schedule.warmUpMs);
  }
  const runner = start(workload, contender, launch, full);
  entrant.runner = runner;
  await runner.open({ ...warmUp, ...outcome.variant });
  if (workload.unit === undefined) return;
  // The second leaves the code compiled for the path that the timed rounds take.
  await runner.round({ kind: 'warm-up', durationMs: schedule.warmUpMs / 2 });
  await runner.round({ kind: 'timed', durationMs: schedule.warmUpMs / 2 });
  if (workload.warmUp) await runner.open({ ...full, ...outcome.variant });
}

/**
 * @param {Workload} workload
 * @param {Context['schedule']} schedule
 * @returns {Round[]}
 */
function roundsOf(workload, { rounds, roundMs: durationMs, observe }) {
  if (workload.unit === undefined)
    return Array(rounds === 1 ? 1 : (workload.rounds ?? 1)).fill({ kind: 'probe', durationMs });
  const timed = Array(rounds).fill({ kind: 'timed', durationMs });
  return observe ? [...timed, { kind: 'observed', durationMs: durationMs * OBSERVED_LONGER }] : timed;
}

/**
 * Runs one step of a contender. If it fails, the contender is out, and none of its figures count.
 * @param {Entrant} entrant
 * @param {() => Promise<void>} step
 * @returns {Promise<void>}
 */
async function attempt({ outcome }, step) {
  if (outcome.failed ?? outcome.skipped) return;
  try {
    await step();
  } catch (error) {
    Object.assign(outcome, { figures: {} }, setback(error));
  }
}

/**
 * @param {Entrant[]} entrants
 * @param {Workload} workload
 * @param {Context} context
 * @returns {Promise<void>}
 */
async function race(entrants, workload, { schedule, progress }) {
  for (const [index, round] of roundsOf(workload, schedule).entries()) {
    // Another contender goes first each round, and every other round runs backwards, so that none always follows
    // the same one: the memory that one frees can make the next several times faster or slower.
    const first = index % entrants.length;
    const [head, ...rest] = [...entrants.slice(first), ...entrants.slice(0, first)];
    for (const entrant of [head, ...(index % 2 === 0 ? rest : rest.reverse())]) {
      await attempt(entrant, async () => {
        progress(`${workload.id}: ${entrant.contender.id}, round ${index + 1}`);
        const { figures } = entrant.outcome;
        for (const [name, value] of Object.entries((await entrant.runner?.round(round)) ?? {})) {
          figures[name] = [...(figures[name] ?? []), value];
        }
      });
    }
  }
}

/**
 * Measures one workload: every contender in its own process, warmed up, in interleaved rounds.
 * @param {Workload} workload
 * @param {Contender[]} contenders
 * @param {Context} context
 * @returns {Promise<WorkloadResult>}
 */
export async function measure(workload, contenders, context) {
  const { title, unit } = workload;
  /** @type {WorkloadResult} */
  const result = { title, unit, date: new Date().toISOString().slice(0, 10), outcomes: {} };
  if (workload.linuxOnly && process.platform !== 'linux') return { ...result, skipped: 'it needs Linux' };
  /** @type {Entrant[]} */
  const entrants = [];
  try {
    context.progress(`${workload.id}: preparing files`);
    const fixtures = context.fixturesIn(workload.place);
    const shared = await workload.params(fixtures);
    const lighter = await workload.warmUp?.(fixtures);
    for (const contender of contenders) {
      context.progress(`${workload.id}: ${contender.id}, warming up`);
      const scratch = fixtures.scratch();
      const entrant = { contender, outcome: { figures: {} }, removeScratch: scratch.remove };
      entrants.push(entrant);
      result.outcomes[contender.id] = entrant.outcome;
      const module = contender.module ?? 'node:fs/promises';
      const full = /** @type {Params} */ ({ ...shared, module, scratch: scratch.path });
      await attempt(entrant, () =>
        enter(entrant, workload, { full, warmUp: { ...full, ...lighter } }, context),
      );
    }
    await race(entrants, workload, context);
    return result;
  } catch (error) {
    const reason = setback(error);
    if ('skipped' in reason) return { ...result, ...reason };
    return {
      ...result,
      outcomes: Object.fromEntries(contenders.map(({ id }) => [id, { figures: {}, ...reason }])),
    };
  } finally {
    await Promise.all(entrants.map(({ runner }) => runner?.stop()));
    for (const { removeScratch } of entrants) removeScratch();
  }
}
