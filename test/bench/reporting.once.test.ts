import { copyFileSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Results, Row } from '../../bench/common/types.js';
import { selectMeasurements } from '../../bench/harness/select.js';
import { TARGETS } from '../../bench/plan/targets.js';
import { formatRatio } from '../../bench/report/format.js';
import { headlineOf, publish } from '../../bench/report/publish.js';
import { loadResults, mergeResults, serialize } from '../../bench/report/saved.js';
import { summaryTable } from '../../bench/report/tables.js';
import { verdictsOf } from '../../bench/report/verdicts.js';
import { root } from '../support/child.js';
import { tempDir, tempFile } from '../support/files.js';
import { rowOf, steady } from './support.js';

const conditions = { machine: 'a processor', system: 'a kernel', node: '24.0.0' };

function resultsOf(...rows: Row[]): Results {
  return { conditions, rows };
}

/** What each target whose name holds `part` says of the row. */
function judged(row: Row, part: string): string[] {
  const verdicts = verdictsOf(resultsOf(row)).filter(({ target }) => target.includes(part));
  return verdicts.map(({ verdict, measured }) => `${verdict} ${measured}`.trim());
}

describe('verdicts', () => {
  test("a ratio is against the rival's best form, and an absent rival is not measured", () => {
    const figures = { 'ringio-fs': steady(120), promises: steady(50), callbacks: steady(60) };
    const withBun = rowOf('tree-read-1', { ...figures, bun: steady(100), 'bun-promises': steady(110) });
    expect(judged(withBun, '× libuv')).toEqual(['met 2.00×']);
    expect(judged(withBun, 'Bun')).toEqual(['missed 1.09×']);
    expect(judged(rowOf('tree-read-1', figures), 'Bun')).toEqual(['not measured']);
  });

  test('a ratio that is not steady is marked', () => {
    const row = rowOf('write-1', { ringio: { rate: [400, 800, 1600] }, promises: steady(100) });
    expect(judged(row, '6× libuv')).toEqual(['met 8.00×?']);
  });

  test("CPU is against libuv's fastest form, or where the rate is fixed against its cheapest", () => {
    const figures = { ringio: steady(1000, 30), promises: steady(1001, 40), callbacks: steady(1000, 20) };
    expect(judged(rowOf('stat-1', figures), 'CPU')).toEqual(['met 0.75×']);
    expect(judged(rowOf('paced-write-1', figures, { paced: true }), 'CPU')).toEqual(['missed 1.50×']);
  });

  test.for([
    [4, 1, 'met'],
    [20, 30, 'met'],
    [20, 10, 'missed'],
  ] as const)('a loop delay of %d ms beside %d ms for node:fs is %s', ([ownMs, nodeMs, verdict]) => {
    const figures = {
      ringio: { delayP99Ms: [1] },
      'ringio-fs': { delayP99Ms: [ownMs] },
      promises: { delayP99Ms: [nodeMs] },
    };
    expect(judged(rowOf('slow-mount', figures, { unit: undefined }), 'loop delay p99')).toEqual([
      `${verdict} ${ownMs} ms, node:fs ${nodeMs} ms`,
    ]);
  });

  test('start-up is the median of what each round adds', () => {
    const figures = { 'ringio-fs': { wallMs: [37, 99, 67] }, promises: { wallMs: [30, 31, 60] } };
    expect(judged(rowOf('first-read', figures, { unit: undefined }), 'ms')).toEqual(['met +7 ms']);
  });

  test('losing more than a tenth against the compared commit is a miss', () => {
    const row = rowOf('stat-1', { ringio: steady(89), 'ringio-before': steady(100) });
    expect(judged(row, 'compared')).toEqual(['missed 0.89×']);
  });

  test('every target covers a row that can be run', () => {
    const rows = selectMeasurements({ all: true }, { commit: 'abc', folder: 'there' }).map(({ row }) => row);
    expect(TARGETS.filter(({ covers }) => !rows.some(covers)).map(({ name }) => name)).toEqual([]);
  });

  test('rounding never turns a loss into a draw', () => {
    expect([formatRatio(0.999), formatRatio(1.001, 'up'), formatRatio(1.1), formatRatio(12.34)]).toEqual([
      '0.99×',
      '1.01×',
      '1.10×',
      '12.3×',
    ]);
  });
});

describe('saved results', () => {
  const row = (name: string, rate: number) => rowOf(name, { ringio: steady(rate), promises: steady(100) });

  test('they load as they were saved, and other JSON is refused', () => {
    const results = resultsOf(row('write-1', 200));
    expect(loadResults(tempFile(serialize(results)))).toEqual(results);
    expect(() => loadResults(tempFile('{}'))).toThrow('Cannot read results');
  });

  test("a merge replaces whole rows in the plan's order, and refuses other conditions", () => {
    const saved = resultsOf(row('write-1 host', 1), row('write-1 container', 2));
    const fresh = resultsOf(row('write-1 host', 3), row('hash host', 4));
    expect(mergeResults(saved, fresh).rows).toEqual([fresh.rows[1], fresh.rows[0], saved.rows[1]]);
    const elsewhere = { ...fresh, conditions: { ...conditions, node: '26.0.0' } };
    expect(() => mergeResults(saved, elsewhere)).toThrow('node was 24.0.0 and is now 26.0.0');
  });
});

describe('publishing', () => {
  const results = resultsOf(
    rowOf('tree-read-64 host', { 'ringio-fs': steady(300), promises: steady(100), bun: steady(200) }),
    rowOf('tree-read-64 container', { 'ringio-fs': steady(80), promises: steady(100), bun: steady(200) }),
  );

  function project(): string {
    const folder = tempDir();
    mkdirSync(join(folder, 'docs'));
    for (const page of ['README.md', 'docs/performance.md'])
      copyFileSync(join(root, page), join(folder, page));
    return folder;
  }

  test('the table and the headline give the container beside the host, losses included', () => {
    expect(summaryTable(results, false)).toContain(
      '| tree-read-64 | 3.00× | 0.80× | 1.00× 1.00× | Bun 1.50× 0.40× |',
    );
    expect(headlineOf(results).replace(/ +/g, ' ')).toContain(
      '| tree-read-64 | 3.00× | 0.80× | 1.50× | 0.40× |',
    );
    expect(headlineOf(results)).toContain('0 of 1 on the host; 1 of 1 in a container (at worst 0.80×');
  });

  test('it replaces what stands between the marks, and nothing else', () => {
    const folder = project();
    const pages = () =>
      ['README.md', 'docs/performance.md'].map((page) => readFileSync(join(folder, page), 'utf8'));
    const around = () => pages().map((text) => text.replace(/<!-- (\w+) -->.*<!-- \/\1 -->/s, ''));
    const before = around();
    publish(folder, results);
    expect(around()).toEqual(before);
    expect(pages()).toEqual(Array(2).fill(expect.stringContaining('| tree-read-64 | 3.00× | 0.80× |')));
    expect(readFileSync(join(folder, 'docs', 'performance.svg'), 'utf8')).toMatch(
      /class="end loss"[^>]*>0.80×/,
    );
    expect(loadResults(join(folder, 'docs', 'performance.json'))).toEqual(results);
    writeFileSync(join(folder, 'README.md'), 'no marks');
    expect(() => publish(folder, results)).toThrow('has lost its marks');
  });

  test('the page stays under 16 KB when a default run misses every target and nothing is steady', () => {
    const rows = selectMeasurements({ all: false }).map(({ row }) => row);
    for (const { outcomes, subject } of rows) {
      for (const [id, outcome] of Object.entries(outcomes)) {
        const [rate, cost] =
          id === subject
            ? [
                [1, 2, 3],
                [9000, 8000, 900],
              ]
            : [
                [30, 20, 10],
                [11, 22, 33],
              ];
        const costs = ['cpuUs', 'delayP99Ms', 'delayMaxMs', 'wallMs', 'localSlowdown', 'p99Us', 'extraMb'];
        outcome.figures = { rate, ...Object.fromEntries(costs.map((name) => [name, cost])) };
      }
    }
    const folder = project();
    const lengthy = Object.fromEntries(
      Array.from({ length: 11 }, (_, index) => [`condition ${index}`, 'x'.repeat(40)]),
    );
    publish(folder, { conditions: lengthy, rows });
    expect(statSync(join(folder, 'docs', 'performance.md')).size).toBeLessThan(16_000);
  });
});
