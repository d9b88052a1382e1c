import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseOptions } from '../../bench/harness/options.mjs';
import { apisFor } from '../../bench/harness/runners.mjs';
import { contenderById } from '../../bench/plan/contenders.mjs';
import { GENERAL_TARGETS, NAMED_TARGETS } from '../../bench/plan/targets.mjs';
import { WORKLOADS } from '../../bench/plan/workloads.mjs';
import { drawChart } from '../../bench/report/chart.mjs';
import { ratioOf } from '../../bench/report/compare.mjs';
import { FIGURES } from '../../bench/report/figures.mjs';
import { writeDocs } from '../../bench/report/page.mjs';
import { mergeResults } from '../../bench/report/saved.mjs';
import { judge } from '../../bench/report/verdicts.mjs';
import { tempDir } from '../support/files.js';

function race(title: string, rates: Record<string, number>) {
  const outcomes = Object.entries(rates).map(([id, rate]) => [id, { figures: { rate: [1, rate, 1e9] } }]);
  return { title, unit: 'reads', date: '2000-01-01', outcomes: Object.fromEntries(outcomes) };
}

const results = {
  setting: { Node: '20' },
  versions: {},
  workloads: {
    'read-cached-1': race('a win', { ringio: 800, promises: 50, callbacks: 100, sync: 5000 }),
    'read-cached-8': race('a <loss>', { ringio: 25, promises: 200, callbacks: 100 }),
  },
};

describe('the plan', () => {
  test('every workload has its own id, and only contenders that can do it', async () => {
    expect(new Set(WORKLOADS.map(({ id }) => id)).size).toBe(WORKLOADS.length);
    for (const workload of WORKLOADS) {
      const apis = workload.contenders.map((id) => contenderById(id).api);
      expect(await apisFor(workload), workload.id).toEqual(expect.arrayContaining(apis));
    }
  });

  test('a default run measures all that each target needs', () => {
    for (const target of [...NAMED_TARGETS, ...Object.values(GENERAL_TARGETS).flat()]) {
      const needed = [target.contender, target.against ?? target.over ?? []].flat();
      const workload = WORKLOADS.find(({ id }) => id === target.workload);
      expect(workload?.contenders, target.workload).toEqual(expect.arrayContaining(needed));
      expect(target.against?.length > 0 || target.figure in FIGURES, target.workload).toBe(true);
    }
  });
});

describe('verdicts', () => {
  const win = results.workloads['read-cached-1'];
  const target = { contender: 'ringio', against: ['promises', 'callbacks'] };

  test("the ratio is against libuv's faster asynchronous form, not against a ceiling", () => {
    expect(ratioOf(win, 'ringio')).toBe(8);
  });

  test('a near miss is missed, and is not rounded up to its target', () => {
    expect(judge({ ...target, times: 8 }, win)).toEqual({ verdict: 'met', measured: '8.00×' });
    const close = race('', { ringio: 9999, promises: 10_000, callbacks: 2 });
    expect(judge({ ...target, times: 1 }, close)).toEqual({ verdict: 'missed', measured: '0.99×' });
  });

  test('a target is not met while a rival is left out, and is missed if ringio failed', () => {
    expect(judge({ ...target, times: 1 }, race('', { ringio: 9, promises: 2 })).verdict).toBe('not measured');
    const failed = { outcomes: { ...win.outcomes, ringio: { figures: {}, failed: 'wrong data' } } };
    expect(judge({ ...target, times: 1 }, failed)).toEqual({ verdict: 'missed', measured: 'failed' });
  });

  test("a limit can be on the excess over another contender's figure", () => {
    const outcomes = { ringio: { figures: { wallMs: [60] } }, promises: { figures: { wallMs: [48] } } };
    const limit = { contender: 'ringio', figure: 'wallMs', atMost: 15 };
    expect(judge({ ...limit, over: 'promises' }, { outcomes })).toEqual({
      verdict: 'met',
      measured: '12 ms',
    });
    expect(judge(limit, { outcomes })).toEqual({ verdict: 'missed', measured: '60 ms' });
  });
});

describe('the report', () => {
  test('the chart draws an eighth of the speed as long as eight times the speed', () => {
    const chart = drawChart(results);
    const widthOf = (kind) =>
      [...chart.matchAll(new RegExp(`<rect class="${kind}".*?width="(.*?)"`, 'g'))].at(-1)[1];
    expect(widthOf('loss')).toBe(widthOf('win'));
    for (const text of ['faster on 1', 'slower on 1', '0.12×', 'a &#60;loss&#62;'])
      expect(chart).toContain(text);
  });

  test('writing the docs changes only what is between the markers, and the same way twice', () => {
    const dir = tempDir();
    const path = join(dir, 'performance.md');
    copyFileSync(new URL('../../docs/performance.md', import.meta.url), path);
    const prose = (page) => page.replace(/<!-- (\w+) -->.*<!-- \/\1 -->/gs, '');
    const before = readFileSync(path, 'utf8');
    writeDocs(dir, results);
    const after = readFileSync(path, 'utf8');
    expect(prose(after)).toBe(prose(before));
    expect(after).toMatch(/a win +\| ringio +\| ≥ 5× libuv +\| +8\.00× \| met/);
    expect(after).toMatch(/a <loss> +\| ringio +\| ≥ 1× libuv +\| +0\.12× \| \*\*missed/);
    expect(readFileSync(join(dir, 'performance.svg'), 'utf8')).toBe(drawChart(results));
    writeDocs(dir, results);
    expect(readFileSync(path, 'utf8')).toBe(after);

    writeFileSync(path, 'no markers');
    expect(() => writeDocs(dir, results)).toThrow('markers');
  });

  test('merging replaces whole workloads, and refuses another setting', () => {
    const fresh = { ...results, workloads: { 'read-cached-1': race('again', { ringio: 5, promises: 4 }) } };
    expect(mergeResults(results, fresh).workloads).toEqual({ ...results.workloads, ...fresh.workloads });
    expect(() => mergeResults(results, { ...fresh, setting: { Node: '22' } })).toThrow(
      'Node was 20 and is now 22',
    );
  });

  test.for([
    ['--contender ringio --merge saved.json', 'whole, unprofiled workloads'],
    ['--filter http --write', 'add --merge'],
    ['--rounds 0', 'above 0'],
    ['--filter (', 'regular expression'],
    ['--fast', 'Unknown option'],
  ])('%s is refused', ([args, message]) => {
    expect(() => parseOptions(args.split(' '))).toThrow(message);
  });
});
