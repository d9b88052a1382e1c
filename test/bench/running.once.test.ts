// The workloads in real processes, on tiny files. Nothing here looks at how fast they are.

import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { pattern } from '../../bench/common/data.js';
import { Unavailable } from '../../bench/common/errors.js';
import { inspectSetting } from '../../bench/harness/machine.js';
import { Measurement } from '../../bench/harness/measurement.js';
import { outputOf } from '../../bench/harness/processes.js';
import { Sandbox } from '../../bench/harness/sandbox.js';
import { contenderById } from '../../bench/plan/contenders.js';
import { WORKLOADS } from '../../bench/plan/index.js';
import type { Workload } from '../../bench/plan/workload.js';
import { root } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { isLinux } from '../support/platform.js';
import { quickContext, visit } from './support.js';

beforeAll(() => {
  const build = "await (await import('./bench/bundle.mjs')).buildHarness()";
  if (isLinux)
    execFileSync(process.execPath, ['--input-type=module', '-e', build], { cwd: root, stdio: 'pipe' });
});

function needsLinux(context: { skip(reason: string): void }): void {
  if (!isLinux) context.skip('the workloads are run on Linux only, whose tools several of them need');
}

function smallTree(): string {
  const tree = tempDir();
  for (let index = 0; index < 12; index++) {
    const folder = join(tree, `package-${index % 3}`, index % 2 ? 'lib' : '');
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${index}.js`), 'é\n'.repeat(index * 100));
  }
  return tree;
}

function measurementOf(id: string, contenders?: string[]): Measurement {
  const workload = WORKLOADS.find((each) => each.id === id) as Workload;
  const usual = workload.contenders
    .map(contenderById)
    .filter(({ isRingio, team }) => isRingio || team === 'libuv');
  return new Measurement(
    workload,
    'host',
    contenders?.map(contenderById) ?? [usual[0], usual[usual.length - 1]],
  );
}

test.for([
  ...[
    'tree-read-1',
    'tree-read-cold-64',
    'tree-list',
    'tree-stat',
    'tree-resolve',
    'tree-copy',
    'tree-remove',
  ],
  ...[
    'tree-unpack',
    'hash',
    'durable-log-64',
    'atomic-saves-16',
    'paced-read-cached-1',
    'write-64',
    'pipe-write',
  ],
])('%s gives figures for ringio and for libuv, and leaves no scratch folder', async (id, context) => {
  needsLinux(context);
  const [measurement, own] = [measurementOf(id), quickContext(smallTree())];
  await visit(measurement, 1, own);
  const figures = { rate: [expect.any(Number)], cpuUs: [expect.any(Number)] };
  expect(Object.values(measurement.row.outcomes)).toMatchObject([{ figures }, { figures }]);
  expect(readdirSync(own.fixtures.dir).filter((name) => name.startsWith('scratch'))).toEqual([]);
});

test('one wrong byte fails a contender', async (context) => {
  needsLinux(context);
  const [measurement, own] = [measurementOf('readfile-1m-8'), quickContext()];
  writeFileSync(join(own.fixtures.folder(64, 2 ** 20).path, '0'), pattern(2 ** 20).fill(0, 777, 778));
  await visit(measurement, 1, own);
  const failures = Object.values(measurement.row.outcomes).map(({ failed }) => failed);
  expect(failures).toEqual(Array(2).fill('WrongResult: wrong data at byte 777'));
});

test('a runtime that is absent is skipped, with the way to get it', async (context) => {
  needsLinux(context);
  const measurement = measurementOf('tree-read-64', ['bun']);
  await visit(measurement, 1, quickContext(smallTree()));
  expect(measurement.row.outcomes.bun.skipped).toContain('npm run bench:peers');
});

test('on one core, a process finds overlayfs, no ring and one core, and its writes stay inside', async (context) => {
  if (!isLinux) context.skip('a container needs Linux');
  vi.stubEnv('RINGIO_BACKEND', '');
  context.onTestFinished(() => void vi.unstubAllEnvs());
  const { fixtures } = quickContext();
  const found = await inspectSetting('one-core', fixtures, process.execPath).catch((error) => {
    if (error instanceof Unavailable) context.skip(error.message);
    throw error;
  });
  expect(found).toMatchObject({ fileSystem: 'overlayfs', backend: 'threads', cores: 1 });

  const [lower, upper] = ['lower', 'upper'].map((name) => join(fixtures.dir, name));
  writeFileSync(lower, 'from below');
  const sandbox = new Sandbox('container', fixtures);
  context.onTestFinished(() => sandbox.leave());
  const script =
    "fs.copyFileSync(...process.argv.slice(1)); console.log(fs.readFileSync(process.argv[2], 'utf8'))";
  const command = [...(await sandbox.enter()), process.execPath, '-e', script, lower, upper];
  expect(await outputOf(command)).toBe('from below\n');
  expect([existsSync(upper), readFileSync('/proc/self/mounts', 'utf8').includes(fixtures.dir)]).toEqual([
    false,
    false,
  ]);
});

test('where no container can be made, the command says so and goes on', async (context) => {
  needsLinux(context);
  const dir = tempDir();
  const args = ['--quick', '--filter', 'stat-1', '--setting', 'container,host', '--dir', dir, '--json'];
  const command = [process.execPath, join(root, 'build', 'bench', 'run.js'), ...args];
  const { conditions, rows } = JSON.parse(await outputOf(command, { env: { PATH: tempDir() } }));
  expect(conditions.container).toMatch(/^not measured: .*unshare is not installed/);
  expect(rows).toMatchObject([
    { setting: 'container', skipped: expect.stringContaining('unshare') },
    { setting: 'host', outcomes: { 'ringio-fs': { figures: { rate: [expect.any(Number)] } } } },
  ]);
  expect(readdirSync(dir)).toEqual([]);
});
