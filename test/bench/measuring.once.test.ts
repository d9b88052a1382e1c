import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkFile, checkPattern, pattern } from '../../bench/common/data.mjs';
import { Unavailable } from '../../bench/common/errors.mjs';
import { median, percentile, spread } from '../../bench/common/statistics.mjs';
import { runLanes, scattered } from '../../bench/contender/lanes.mjs';
import { Meter } from '../../bench/contender/meter.mjs';
import { combine } from '../../bench/contender/workers.mjs';
import { Fixtures } from '../../bench/harness/fixtures.mjs';
import { parseWrk } from '../../bench/harness/http.mjs';
import { measure } from '../../bench/harness/measure.mjs';
import { contenderById } from '../../bench/plan/contenders.mjs';
import { tempDir, tempFile } from '../support/files.js';

describe('statistics', () => {
  test('the median is the middle value, or halfway between the middle two', () => {
    expect([median([100, 9, 20]), median([4, 1, 30, 2]), median([])]).toEqual([20, 3, Number.NaN]);
  });

  test('a percentile is a value that was seen', () => {
    const values = Array.from({ length: 200 }, (_, index) => 200 - index);
    expect([0, 0.5, 0.99, 1].map((share) => percentile(values, share))).toEqual([1, 100, 198, 200]);
  });

  test('the spread is half the range, as a share of the median', () => {
    expect(spread([90, 100, 130])).toBe(0.2);
  });

  test("workers' rates add up, and their shared CPU time is counted once", () => {
    const parts = [
      { rate: 100, cpuUs: 40, peakMb: 50 },
      { rate: 300, cpuUs: 40 / 3, peakMb: 60 },
    ];
    expect(combine(parts)).toEqual({ rate: 400, cpuUs: 10, peakMb: 60 });
  });
});

describe('checks', () => {
  test('the pattern passes from any offset, and only from that one', () => {
    const bytes = pattern(20_000, 4096).subarray(3);
    for (const everyByte of [true, false]) {
      checkPattern(bytes, 4099, everyByte);
      for (const wrong of [3, 4100, 8195])
        expect(() => checkPattern(bytes, wrong, everyByte)).toThrow('wrong data');
    }
  });

  test('the quick check sees a missing block or tail, and the full one any byte', () => {
    expect(() => checkPattern(pattern(16384).fill(0, 8192, 12288), 0, false)).toThrow('byte 8192');
    expect(() => checkPattern(pattern(4096).fill(0, 4000), 0, false)).toThrow('wrong data');
    expect(() => checkPattern(pattern(4096).fill(0, 777, 778), 0, true)).toThrow('byte 777');
  });

  test('a written file must have the right bytes and the right size', () => {
    const cycle = Buffer.from('abc');
    checkFile(tempFile('abcabca'), cycle, 7);
    expect(() => checkFile(tempFile('abcacba'), cycle, 7)).toThrow('wrong data');
    expect(() => checkFile(tempFile('abcabc'), cycle, 7)).toThrow('expected 7, got 6');
  });

  test("wrk's report is refused if a response was an error or too short", () => {
    const report =
      '  50%  850.00us\n  99%    2.50ms\n  1000 requests in 1.00s, 4.10MB read\nRequests/sec:  998.5\n';
    expect(parseWrk(report, 4000)).toEqual({ requests: 1000, rate: 998.5, p50Us: 850, p99Us: 2500 });
    expect(() => parseWrk(report, 8000)).toThrow('shorter');
    expect(() => parseWrk(`${report}  Non-2xx or 3xx responses: 3\n`, 4000)).toThrow('Non-2xx');
  });
});

describe('lanes', () => {
  test('scattered keys cover every block once before any comes again', () => {
    expect(new Set(Array.from({ length: 1024 }, scattered(1024))).size).toBe(1024);
  });

  test.for(['promise', 'callback'])(
    '%s lanes keep the given number in flight, and check each result',
    async (style) => {
      let inFlight = 0;
      let most = 0;
      const callback = (key, _lane, done) => {
        most = Math.max(most, ++inFlight);
        setImmediate(() => {
          inFlight--;
          done(null, key * 2);
        });
      };
      const promise = (key) => new Promise((resolve) => callback(key, 0, (_, result) => resolve(result)));
      const meter = new Meter({ kind: 'timed', durationMs: 0 });
      meter.runFor(100);
      const checked = new Set();
      const plan = {
        next: () => meter.operations,
        check: (result, key) => result === key * 2 && checked.add(key),
      };
      await runLanes(meter, 8, style === 'promise' ? { promise } : { callback }, plan);
      expect([most, meter.operations, checked.size]).toEqual([8, 100, 100]);
    },
  );
});

describe('measuring a workload', () => {
  function contextWith(start?) {
    const fixtures = new Fixtures(tempDir(), { keep: true, quick: true });
    const schedule = { rounds: 3, roundMs: 1, warmUpMs: 1, observe: false };
    const launch = { runtimes: {}, under: [], nodeOptions: [] };
    return { fixturesIn: () => fixtures, launch, schedule, progress() {}, start };
  }

  const workload = { id: 'test', title: 'Test', job: 'read-file', unit: 'files', params: () => ({}) };
  const contenders = ['ringio', 'promises', 'callbacks'].map(contenderById);

  /** Runners whose rounds are `answer(id, params)`. */
  const scripted = (answer) => (_workload, contender) => {
    let params: unknown;
    return {
      async open(given) {
        params = given;
      },
      round: async () => ({ rate: answer(contender.id, params) }),
      async stop() {},
    };
  };

  test('contenders take turns, another goes first each round, and the direction alternates', async () => {
    const order = [];
    await measure(workload, contenders, contextWith(scripted((id) => order.push(id[0]))));
    expect(order.join('')).toBe('rrppcc' + 'rpc' + 'prc' + 'crp');
  });

  test('a contender is measured at its fastest setting', async () => {
    const variants = { promises: [{ chunkBytes: 1 }, { chunkBytes: 3 }, { chunkBytes: 2 }] };
    const context = contextWith(scripted((_, params) => params.chunkBytes));
    const { outcomes } = await measure({ ...workload, variants }, [contenders[1]], context);
    expect(outcomes.promises).toEqual({ variant: { chunkBytes: 3 }, figures: { rate: [3, 3, 3] } });
  });

  test('one that fails late keeps no figures, one that cannot run is skipped, and the rest go on', async () => {
    let calls = 0;
    const answer = (id) => {
      if (id === 'promises') throw new Unavailable('not here');
      if (id === 'ringio' && ++calls === 5) throw new Error('broke');
      return 7;
    };
    expect((await measure(workload, contenders, contextWith(scripted(answer)))).outcomes).toEqual({
      ringio: { figures: {}, failed: 'Error: broke' },
      promises: { figures: {}, skipped: 'not here' },
      callbacks: { figures: { rate: [7, 7, 7] } },
    });
  });

  test('real processes get figures on right data, and fail on one wrong byte', async () => {
    const context = contextWith();
    const params = (fixtures) => ({ ...fixtures.folder(1, 4000), inFlight: 2 });
    const right = await measure({ ...workload, params }, contenders, context);
    expect(Object.values(right.outcomes).map(({ figures }) => figures.rate?.length)).toEqual([3, 3, 3]);

    writeFileSync(join(params(context.fixturesIn()).path, '0'), pattern(4000).fill(0, 777, 778));
    const wrong = await measure({ ...workload, params }, contenders, context);
    const failure = { figures: {}, failed: 'WrongResult: wrong data at byte 777' };
    expect(Object.values(wrong.outcomes)).toEqual([failure, failure, failure]);
    expect(readdirSync(context.fixturesIn().dir)).toEqual(['files-1-4000']);
  });
});
