import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { Unavailable } from '../../bench/common/errors.js';
import { parseOptions } from '../../bench/harness/options.js';
import { runMeasurements } from '../../bench/harness/schedule.js';
import { selectMeasurements } from '../../bench/harness/select.js';
import { contenderById } from '../../bench/plan/contenders.js';
import { WORKLOADS } from '../../bench/plan/index.js';
import { quickContext, scripted, visit } from './support.js';

const THREE = ['ringio', 'promises', 'callbacks'];
const forever = Number.POSITIVE_INFINITY;

describe('a row', () => {
  test('contenders take turns, another goes first each round, and the direction alternates', async () => {
    let order = '';
    const measurement = scripted(THREE, (id) => {
      order += id[0];
      return { rate: 1 };
    });
    await visit(measurement, 3, quickContext());
    expect(order).toBe('rpc' + 'prc' + 'crp');
  });

  test('a contender is measured at its fastest variant', async () => {
    const variants = { promises: [{ chunkBytes: 1 }, { chunkBytes: 3 }, { chunkBytes: 2 }] };
    const measurement = scripted(['promises'], (_id, _round, { chunkBytes }) => ({ rate: chunkBytes }), {
      variants,
    });
    await visit(measurement, 2, quickContext());
    expect(measurement.row.outcomes.promises).toMatchObject({
      variant: { chunkBytes: 3 },
      figures: { rate: [3, 3] },
    });
  });

  test('a form that is clearly behind its team drops out after two rounds, and a slow ringio does not', async () => {
    const rates = { ringio: 1, promises: 50, callbacks: 100, streams: 95 };
    const measurement = scripted(Object.keys(rates), (id) => ({ rate: rates[id] }));
    await visit(measurement, 4, quickContext());
    expect(Object.values(measurement.row.outcomes).map(({ figures }) => figures.rate.length)).toEqual([
      4, 2, 4, 4,
    ]);
  });

  test('one that fails late keeps no figures, one that cannot run is skipped, and the rest go on', async () => {
    let calls = 0;
    const measurement = scripted(THREE, (id) => {
      if (id === 'promises') throw new Unavailable('not here');
      if (id === 'ringio' && ++calls === 3) throw new Error('broke');
      return { rate: 7 };
    });
    await visit(measurement, 3, quickContext());
    expect(measurement.row.outcomes).toEqual({
      ringio: { team: 'ringio', figures: {}, failed: 'Error: broke' },
      promises: { team: 'libuv', figures: {}, skipped: 'not here' },
      callbacks: { team: 'libuv', figures: { rate: [7, 7, 7] } },
    });
  });

  test("the loop is watched for ringio and libuv's best form, and again while the delay is too long", async () => {
    const delaysMs = [6, 1];
    const measurement = scripted(THREE, (id, { kind }) =>
      kind === 'timed'
        ? { rate: id === 'callbacks' ? 11 : 10 }
        : { delayP99Ms: id === 'ringio' ? Number(delaysMs.shift()) : 2 },
    );
    const context = { ...quickContext(), observe: true };
    for (let visits = 0; visits < 3; visits++) await visit(measurement, 1, context);
    const watched = Object.values(measurement.row.outcomes).map(({ figures }) => figures.delayP99Ms);
    expect(watched).toEqual([[6, 1], undefined, [2, 2]]);
  });
});

describe('the schedule', () => {
  /** ringio's rate goes through `rates`, over and over. */
  function varying(...rates: number[]) {
    let round = 0;
    return scripted(['ringio', 'promises'], (id) => ({
      rate: id === 'ringio' ? rates[round++ % rates.length] : 100,
    }));
  }

  test('a row is repeated until it is steady, or up to the cap', async () => {
    const measurements = [varying(100), varying(90, 110), varying(20, 500)];
    await runMeasurements(measurements, { totalMs: forever, maxRounds: 30 }, quickContext(), () => {});
    expect(measurements.map(({ rounds, wantsMore }) => [rounds, wantsMore])).toEqual([
      [4, false],
      [12, false],
      [30, true],
    ]);
  });

  test('a given number of rounds is run, steady or not', async () => {
    const measurements = [varying(100), varying(20, 500)];
    await runMeasurements(
      measurements,
      { totalMs: forever, rounds: 6, maxRounds: 30 },
      quickContext(),
      () => {},
    );
    expect(measurements.map(({ rounds }) => rounds)).toEqual([6, 6]);
  });

  test('when the time is up a contender that hangs is ended, and no row counts as failed', async () => {
    const hanging = scripted(['ringio'], async (_id, _round, _params, signal) => {
      if (!signal.aborted) await once(signal, 'abort');
      throw new Error('killed');
    });
    const measurements = [hanging, varying(100)];
    await runMeasurements(measurements, { totalMs: 1, maxRounds: 30 }, quickContext(), () => {});
    expect(measurements.map(({ row }) => [row.skipped, row.outcomes.ringio.failed])).toEqual(
      Array(2).fill(['the time ran out', undefined]),
    );
  });
});

describe('options', () => {
  const chosen = (args: string) =>
    selectMeasurements(parseOptions(args.split(' '))).map(
      ({ row }) => `${row.workload} ${row.setting}: ${Object.keys(row.outcomes)}`,
    );

  test('a default run has a limit of under 15 minutes', () => {
    expect(parseOptions([]).budget.totalMs).toBeLessThan(15 * 60_000);
  });

  test('a workload runs in three settings, with fio only where the ring is allowed', () => {
    expect(chosen('--filter ^read-cached-64$')).toEqual([
      'read-cached-64 host: ringio,promises,callbacks,fio',
      'read-cached-64 container: ringio,promises,callbacks',
      'read-cached-64 one-core: ringio,promises,callbacks',
    ]);
  });

  test('an extra workload runs when it is named, or nothing else matches', () => {
    const ids = (filter: string) =>
      chosen(`--setting host --filter ${filter}`).map((line) => line.split(' ')[0]);
    expect(ids('^write-')).toEqual(['write-1', 'write-64']);
    expect(ids('write-(1|8)')).toEqual(['write-1', 'write-8']);
    expect(ids('^http')).toEqual(['http-4k', 'http-1m']);
  });

  test("another commit gets a twin of each of ringio's contenders, in its own folder", () => {
    const options = parseOptions(['--filter', 'stat-1', '--contender', 'ringio-fs|sync']);
    const [{ contenders }] = selectMeasurements(options, { commit: 'abc', folder: 'there' });
    expect(contenders.map(({ id, checkout }) => [id, checkout])).toEqual([
      ['ringio-fs', undefined],
      ['sync', undefined],
      ['ringio-fs-before', 'there'],
    ]);
  });

  test.for([
    ['--setting docker', 'host, container, one-core'],
    ['--minutes 0', 'above 0'],
    ['--rounds 1.5', 'whole number'],
    ['--filter (', 'regular expression'],
    ['--filter nothing', 'Nothing matches'],
    ['--write --setting host', 'add --merge'],
    ['--write --contender ringio', 'unprofiled'],
  ])('%s is refused', ([args, message]) => {
    expect(() => chosen(args)).toThrow(message);
  });

  test('each workload has an id of its own, and contenders that can do it', () => {
    expect(new Set(WORKLOADS.map(({ id }) => id)).size).toBe(WORKLOADS.length);
    const unable = WORKLOADS.flatMap(({ id, contenders, driver }) =>
      contenders
        .filter((each) => !driver.apis.includes(contenderById(each).api))
        .map((each) => `${id}: ${each}`),
    );
    expect(unable).toEqual([]);
  });
});
