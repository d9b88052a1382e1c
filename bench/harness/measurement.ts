import { Unavailable } from '../common/errors.js';
import { isSteady, median } from '../common/statistics.js';
import type { Figures, Outcome, Round, Row, Setting } from '../common/types.js';
import type { Launch, Runner } from '../drivers/driver.js';
import type { Contender } from '../plan/contenders.js';
import type { Workload } from '../plan/workload.js';
import { bestOf, DELAY_LIMIT_MS, figureOf, ratiosOf, scoresOf } from '../report/ratios.js';
import type { Fixtures } from './fixtures.js';
import { showProgress } from './progress.js';
import { Sandbox } from './sandbox.js';

export interface Context {
  fixturesFor(workload: Workload): Fixtures;
  launch: Pick<Launch, 'runtimes' | 'under' | 'nodeOptions'>;
  roundMs: number;
  /** Whether to run the further round that gives latency and loop delay. */
  observe: boolean;
  /** Whether to give every round to the forms that are clearly not their team's best. */
  keepAll: boolean;
}

export interface Visit {
  rounds: number;
  /** No round but the first starts after this reading of `performance.now()`. */
  until: number;
  /** Ends the visit at once. The unfinished round is dropped. */
  signal: AbortSignal;
}

interface Entrant {
  contender: Contender;
  outcome: Outcome;
  runner?: Runner<object>;
}

/** Of fewer than 100 timer ticks, the 99th percentile would simply be the worst. */
const OBSERVED_LONGER = 4;
/** A form that was this far behind another of its team in each of two rounds or more is not its best. */
const CLEARLY_BEHIND = 1.15;

function reasonFrom(error: unknown): { skipped: string } | { failed: string } {
  const { name, message } = error as Error;
  return name === 'Unavailable' ? { skipped: message } : { failed: String(error) };
}

function isRunning({ failed, skipped, retired }: Outcome): boolean {
  return failed === undefined && skipped === undefined && !retired;
}

function record(outcome: Outcome, figures: Figures): void {
  if (!isRunning(outcome)) return;
  for (const [name, value] of Object.entries(figures)) {
    outcome.figures[name] = [...(outcome.figures[name] ?? []), Number(value.toPrecision(4))];
  }
}

/**
 * Another contender goes first each round, and every other round runs backwards, so that none always follows the same
 * one: the memory that one frees can make the next several times faster or slower.
 */
function inTurn<Item>(items: Item[], round: number): Item[] {
  const first = round % items.length;
  const [head, ...rest] = [...items.slice(first), ...items.slice(0, first)];
  return items.length === 0 ? [] : [head, ...(round % 2 === 0 ? rest : rest.reverse())];
}

/** Measures one row. Each visit starts its contenders in new processes, and adds interleaved rounds. */
export class Measurement {
  readonly workload: Workload;
  readonly contenders: Contender[];
  readonly row: Row;
  rounds = 0;

  constructor(workload: Workload, setting: Setting, contenders: Contender[]) {
    this.workload = workload;
    this.contenders = contenders;
    const { id, title, unit, paced } = workload;
    const subject = (contenders.find(({ isRingio }) => isRingio) ?? contenders[0]).id;
    const outcomes = Object.fromEntries(contenders.map(({ id, team }) => [id, { team, figures: {} }]));
    const date = new Date().toISOString().slice(0, 10);
    this.row = { workload: id, setting, title, unit, paced, subject, date, outcomes };
  }

  /** Whether more rounds would narrow a ratio that is not yet steady. */
  get wantsMore(): boolean {
    return Object.values(ratiosOf(this.row)).some((ratio) => !isSteady(ratio));
  }

  async visit(visit: Visit, context: Context): Promise<void> {
    const { workload, row } = this;
    const entrants: Entrant[] = this.contenders
      .map((contender) => ({ contender, outcome: row.outcomes[contender.id] }))
      .filter(({ outcome }) => isRunning(outcome));
    let sandbox: Sandbox | undefined;
    try {
      if (workload.linuxOnly && process.platform !== 'linux') throw new Unavailable('it needs Linux');
      this.#progress('preparing files');
      const fixtures = context.fixturesFor(workload);
      sandbox = new Sandbox(row.setting, fixtures);
      await this.#start(entrants, fixtures, sandbox, visit.signal, context);
      await this.#race(entrants, visit, context);
    } catch (error) {
      const reason = reasonFrom(error);
      if ('skipped' in reason) Object.assign(row, reason);
      if (!visit.signal.aborted)
        for (const { outcome } of entrants) Object.assign(outcome, reason, { figures: {} });
    } finally {
      await Promise.all(entrants.map(({ runner }) => runner?.stop()));
      await sandbox?.leave();
      showProgress('');
    }
  }

  #progress(text: string): void {
    showProgress(`${this.row.workload} (${this.row.setting}): ${text}`);
  }

  /** Runs one step of a contender. If it fails, the contender is out, and none of its figures count. */
  async #attempt({ outcome }: Entrant, signal: AbortSignal, step: () => Promise<unknown>): Promise<void> {
    signal.throwIfAborted();
    if (!isRunning(outcome)) return;
    try {
      await step();
    } catch (error) {
      signal.throwIfAborted();
      Object.assign(outcome, reasonFrom(error), { figures: {} });
    }
  }

  async #start(
    entrants: Entrant[],
    fixtures: Fixtures,
    sandbox: Sandbox,
    signal: AbortSignal,
    context: Context,
  ): Promise<void> {
    const { workload } = this;
    const full = await workload.params(fixtures, sandbox);
    const light = { ...full, ...workload.warmUp?.(fixtures) };
    const scratches = entrants.map(() => sandbox.folder(fixtures.dir));
    const aside = sandbox.folder(fixtures.aside);
    const prefix = await sandbox.enter();
    for (const [index, entrant] of entrants.entries()) {
      const { contender, outcome } = entrant;
      const config = {
        api: contender.api,
        module: contender.module ?? 'node:fs/promises',
        scratch: scratches[index],
      };
      const launch: Launch = { ...context.launch, contender, config, prefix, aside, signal };
      this.#progress(`${contender.id}, warming up`);
      await this.#attempt(entrant, signal, async () => {
        outcome.variant ??= await this.#fastestVariant(launch, light, context.roundMs / 2);
        const runner = workload.driver.start(launch);
        entrant.runner = runner;
        await runner.open({ ...light, ...outcome.variant });
        if (workload.unit === undefined) return;
        await runner.round({ kind: 'warm-up', durationMs: Math.min(context.roundMs, 100) });
        if (workload.warmUp) await runner.open({ ...full, ...outcome.variant });
      });
    }
  }

  /** Tries each in a process that is then thrown away, so that the losers' memory is not counted. */
  async #fastestVariant(launch: Launch, params: object, durationMs: number): Promise<object | undefined> {
    const variants = this.workload.variants?.[launch.config.api];
    if (variants === undefined) return undefined;
    const runner = this.workload.driver.start({ ...launch, under: [], nodeOptions: [] });
    let best = { rate: 0, variant: variants[0] };
    try {
      // Twice, since the first to be tried runs on cold code.
      for (const variant of [...variants, ...variants]) {
        await runner.open({ ...params, ...variant });
        const { rate } = await runner.round({ kind: 'timed', durationMs: Math.min(durationMs, 100) });
        if (rate > best.rate) best = { rate, variant };
      }
      return best.variant;
    } finally {
      await runner.stop();
    }
  }

  async #race(entrants: Entrant[], { rounds, until, signal }: Visit, context: Context): Promise<void> {
    const { row } = this;
    const play = async (players: Entrant[], round: Round): Promise<void> => {
      const played = new Map<Outcome, Figures | undefined>();
      for (const entrant of inTurn(players, this.rounds)) {
        this.#progress(`${entrant.contender.id}, round ${this.rounds + 1}`);
        await this.#attempt(entrant, signal, async () =>
          played.set(entrant.outcome, await entrant.runner?.round(round)),
        );
      }
      for (const [outcome, figures] of played) record(outcome, figures ?? {});
    };
    const kind = row.unit === undefined ? 'probe' : 'timed';
    for (let done = 0; done < rounds && (done === 0 || performance.now() < until); done++) {
      const running = entrants.filter(({ outcome }) => isRunning(outcome));
      await play(running, { kind, durationMs: context.roundMs * (row.paced ? 2 : 1) });
      this.rounds++;
      if (!context.keepAll) this.#retireStragglers();
    }
    // One busy moment can spoil a percentile, so a delay over the limit is looked at again on each visit.
    const settled = (figureOf(row, row.subject, 'delayP99Ms') ?? Number.POSITIVE_INFINITY) <= DELAY_LIMIT_MS;
    if (kind === 'probe' || !context.observe || settled) return;
    const baseline = bestOf(row, 'libuv');
    const watched = entrants.filter(
      ({ contender }) => context.keepAll || contender.isRingio || contender.id === baseline,
    );
    await play(watched, { kind: 'observed', durationMs: context.roundMs * OBSERVED_LONGER });
  }

  #retireStragglers(): void {
    for (const [id, outcome] of Object.entries(this.row.outcomes)) {
      const best = bestOf(this.row, outcome.team);
      if (best === undefined || !isRunning(outcome)) continue;
      const own = scoresOf(this.row, id);
      const gaps = scoresOf(this.row, best).map((score, round) => score / own[round]);
      const alwaysBehind = gaps.length >= 2 && gaps.every((gap) => gap > CLEARLY_BEHIND);
      if (alwaysBehind || (gaps.length >= 5 && median(gaps) > CLEARLY_BEHIND)) outcome.retired = true;
    }
  }
}
