import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkFile, checkPattern, pattern } from '../../bench/common/data.js';
import { isSteady, median, pairedRatio, percentile } from '../../bench/common/statistics.js';
import { checkCopy, copyListed, listTree } from '../../bench/common/tree.js';
import { type Done, runEach, runLoad, scattered } from '../../bench/contender/load.js';
import { Meter } from '../../bench/contender/meter.js';
import { parseWrk } from '../../bench/drivers/http.js';
import { checkLogs } from '../../bench/jobs/durable.js';
import { tempDir, tempFile } from '../support/files.js';

describe('statistics', () => {
  test('the median is the middle value, or halfway between the middle two', () => {
    expect([median([100, 9, 20]), median([4, 1, 30, 2]), median([])]).toEqual([20, 3, Number.NaN]);
  });

  test('a percentile is a value that was seen', () => {
    const values = Array.from({ length: 200 }, (_, index) => 200 - index);
    expect([0, 0.5, 0.99, 1].map((share) => percentile(values, share))).toEqual([1, 100, 198, 200]);
  });

  test('what slows both sides of a round does not widen their ratio', () => {
    const ratio = pairedRatio([200, 20, 600], [100, 10, 300]);
    expect(ratio?.value).toBeCloseTo(2);
    expect(ratio?.margin).toBeCloseTo(0);
  });

  test("a ratio's margin is Student's interval of the logarithms", () => {
    // Ten logarithms of ±0.1 have a standard error of 1/30, and t is 2.262 for nine degrees of freedom.
    const over = Array.from({ length: 10 }, (_, round) => Math.exp(round % 2 ? 0.1 : -0.1));
    expect(pairedRatio(over, Array(10).fill(1))?.margin).toBeCloseTo(Math.expm1(2.262 / 30), 3);
  });

  test('a ratio is steady within 10%, and never on two rounds', () => {
    const cases = [
      [3, 0.1],
      [3, 0.11],
      [2, 0],
    ];
    expect(cases.map(([rounds, margin]) => isSteady({ value: 1, rounds, margin }))).toEqual([
      true,
      false,
      false,
    ]);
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
    expect(() => checkFile(tempFile('a'), Buffer.alloc(0), 0)).toThrow('expected 0, got 1');
  });

  test('a log may hold its records in any order, but each once and whole', () => {
    const [first, second] = ['\0\0\0\0ab', '\x01\0\0\0cd'];
    const check = (log: string) => () =>
      checkLogs(
        [tempFile(log)],
        [first, second].map((each) => Buffer.from(each)),
      );
    check(second + first)();
    expect(check(first)).toThrow('missing');
    expect(check(first + first + second)).toThrow('byte 6');
    expect(check(first + second.slice(0, 5))).toThrow('byte 6');
  });

  test('a tree leaves out large files, and its copy must have the same bytes and nothing more', () => {
    const [root, copy] = [tempDir(), join(tempDir(), 'copy')];
    mkdirSync(join(root, 'a', 'b'), { recursive: true });
    writeFileSync(join(root, 'a', 'b', 'text'), '\ufeffé');
    writeFileSync(join(root, 'large'), 'more than ten bytes');
    const listing = listTree(root, 10, 100);
    expect(listing).toEqual({
      files: [{ name: 'a/b/text', sizeBytes: 5, textLength: 1 }],
      folders: ['a', 'a/b'],
      leftOut: 1,
    });
    copyListed(listing, root, copy);
    checkCopy(listing, root, copy);
    writeFileSync(join(copy, 'more'), '');
    expect(() => checkCopy(listing, root, copy)).toThrow('expected 3, got 4');
    writeFileSync(join(copy, 'a', 'b', 'text'), 'wrong');
    expect(() => checkCopy(listing, root, copy)).toThrow('wrong data');
  });

  test("wrk's report is refused if a response was an error or too short", () => {
    const summary = { requests: 1000, bytes: 4.1e6, durationUs: 2e6, errors: 0, p50Us: 850, p99Us: 2500 };
    const report = (changes = {}) => `Running 2s test\n${JSON.stringify({ ...summary, ...changes })}\n`;
    expect(parseWrk(report(), [1000, 7000])).toEqual({ requests: 1000, rate: 500, p50Us: 850, p99Us: 2500 });
    expect(() => parseWrk(report(), [1000, 9000])).toThrow('shorter');
    expect(() => parseWrk(report({ errors: 3 }), [4000])).toThrow('expected 0, got 3');
  });
});

describe('the load', () => {
  test('scattered keys cover every block once before any comes again', () => {
    expect(new Set(Array.from({ length: 1024 }, scattered(1024))).size).toBe(1024);
  });

  test.for(['promise', 'callback'])(
    '%s loops keep the given number in flight, and check each result',
    async (style) => {
      let inFlight = 0;
      let most = 0;
      const callback = (key: number, _lane: number, done: Done) => {
        most = Math.max(most, ++inFlight);
        setImmediate(() => {
          inFlight--;
          done(null, key * 2);
        });
      };
      const promise = (key: number) =>
        new Promise((resolve) => callback(key, 0, (_, result) => resolve(result)));
      const meter = new Meter({ kind: 'timed', durationMs: 0 });
      const checked = new Set();
      const form = style === 'promise' ? { promise } : { callback };
      await runEach(
        meter,
        { count: 100, inFlight: 8 },
        form,
        (result, key) => result === key * 2 && checked.add(key),
      );
      expect([most, meter.operations, checked.size]).toEqual([8, 100, 100]);
    },
  );

  test('a paced round makes its exact number of calls, however late the timer is', async () => {
    let calls = 0;
    const meter = new Meter({ kind: 'timed', durationMs: 20 });
    await runLoad(
      meter,
      { inFlight: 1, perSecond: 500 },
      { promise: async () => calls++ },
      { next: () => 0 },
    );
    expect([calls, meter.operations]).toEqual([10, 10]);
  });
});
