import type { Figures, Outcome, Round, Row } from '../../bench/common/types.js';
import { Fixtures } from '../../bench/harness/fixtures.js';
import { type Context, Measurement } from '../../bench/harness/measurement.js';
import { contenderById } from '../../bench/plan/contenders.js';
import type { Workload } from '../../bench/plan/workload.js';
import { tempDir } from '../support/files.js';

/** Tiny files and rounds, on this Node alone. */
export function quickContext(tree = tempDir()): Context & { fixtures: Fixtures } {
  const fixtures = new Fixtures(tempDir(), { keep: false, quick: true, tree });
  const runtimes = { node: { program: process.execPath, version: process.versions.node } };
  const launch = { runtimes, under: [], nodeOptions: [] };
  return {
    fixtures,
    fixturesFor: () => fixtures,
    launch,
    roundMs: 1,
    observe: false,
    keepAll: false,
  };
}

type Answer = (
  id: string,
  round: Round,
  params: Record<string, number>,
  signal: AbortSignal,
) => Figures | Promise<Figures>;

/** A measurement whose contenders are no processes: each round but the warm-up is `answer`. */
export function scripted(ids: string[], answer: Answer, more?: Partial<Workload>): Measurement {
  const start: Workload['driver']['start'] = ({ contender, signal }) => {
    let params = {};
    return {
      async open(given) {
        params = given;
      },
      round: async (round) => (round.kind === 'warm-up' ? {} : answer(contender.id, round, params, signal)),
      async stop() {},
    };
  };
  const driver = { apis: [], start };
  const workload = {
    id: 'test',
    title: 'Test',
    unit: 'calls',
    contenders: ids,
    driver,
    params: () => ({}),
    ...more,
  };
  return new Measurement(workload, 'host', ids.map(contenderById));
}

export function visit(measurement: Measurement, rounds: number, context: Context): Promise<void> {
  return measurement.visit(
    { rounds, until: Number.POSITIVE_INFINITY, signal: new AbortController().signal },
    context,
  );
}

/** A row whose subject is the first of `figures`. */
export function rowOf(name: string, figures: Record<string, Outcome['figures']>, more?: Partial<Row>): Row {
  const [workload, setting = 'host'] = name.split(' ') as [string, Row['setting']?];
  const teamOf = (id: string): string => (id.endsWith('-before') ? id : contenderById(id).team);
  const outcomes = Object.entries(figures).map(([id, own]) => [id, { team: teamOf(id), figures: own }]);
  const subject = Object.keys(figures)[0];
  return {
    workload,
    setting,
    title: workload,
    unit: 'calls',
    subject,
    date: '2030-01-02',
    outcomes: Object.fromEntries(outcomes),
    ...more,
  };
}

/** Three equal rounds. */
export function steady(rate: number, cpuUs = 1): Outcome['figures'] {
  return { rate: [rate, rate, rate], cpuUs: [cpuUs, cpuUs, cpuUs] };
}
