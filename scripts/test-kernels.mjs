// npm run test:kernels [-- [--slice] [6.1] [6.12] [arm64] [musl] [test files]]
//
// Runs the core of the suite with the addons that a release ships: under QEMU on Debian's kernels, and on musl.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildPrebuild } from './lib/prebuilds.mjs';
import { main, root, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';
import { fetchKernel, makeDisk, NODE_MAJOR } from './systems/guest.mjs';
import { makeMuslNode } from './systems/musl-node.mjs';
import { boot, checkQemu } from './systems/qemu.mjs';

/** @typedef {(print: (line: string) => void) => Promise<boolean>} Run */
/** @typedef {(files: string[]) => Promise<Run | undefined>} System Sets up a run, if this Debian release can. */

/** The ring's routes, and every kind of operation once. Under QEMU, each process that a test starts takes seconds. */
const SLICE = ['test/engine/routes.test.ts', 'test/engine/workload.test.ts'];
/** The tests whose outcome the kernel, the processor or the C library could change. */
const CORE = [
  ...SLICE,
  'test/cancel/proof.test.ts',
  'test/cancel/waiting.test.ts',
  'test/engine/setuid.test.ts',
  'test/faults/thread-limit.test.ts',
  'test/file/appends.test.ts',
  'test/file/locks.test.ts',
  'test/file/raw/raw-file.test.ts',
  'test/file/rereading.test.ts',
  'test/file/whole/copy-file.test.ts',
  'test/file/whole/one-job.test.ts',
  'test/file/whole/write-file.test.ts',
  'test/tree/copy.test.ts',
  'test/tree/remove.test.ts',
  'test/tree/walk.test.ts',
];
const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--slowTestThreshold=10000'];

/**
 * @param {import('./systems/guest.mjs').Arch} arch
 * @param {string} [series]
 * @returns {System}
 */
function underQemu(arch, series) {
  return async (files) => {
    checkQemu(arch);
    const kernel = await fetchKernel(arch, series);
    if (kernel === undefined) return undefined;
    const backends = `RINGIO_TEST_BACKENDS=${process.env.RINGIO_TEST_BACKENDS ?? 'io_uring'}`;
    const words = ['env', backends, 'VITEST_MAX_WORKERS=1', 'node', ...VITEST, ...files];
    const disk = await makeDisk(arch, words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' '));
    return (print) => boot({ arch, kernel, disk }, print);
  };
}

/** @type {System} */
async function onMusl(files) {
  const env = {
    RINGIO_TEST_BACKENDS: 'io_uring,threads',
    ...process.env,
    RINGIO_ADDON: join(root, await buildPrebuild('linux-x64-musl')),
    RINGIO_TEST_NODE: await makeMuslNode(NODE_MAJOR),
  };
  return async (print) => {
    const child = spawn(process.execPath, [...VITEST, ...files], {
      cwd: root,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    process.once('exit', () => child.kill());
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', print);
    const [code] = await once(child, 'close');
    return code === 0;
  };
}

/** The slowest first, since each is set up while those before it run. */
const SYSTEMS = new Map([
  ['arm64', underQemu('arm64')],
  ['6.1', underQemu('x64', '6.1')],
  ['6.12', underQemu('x64', '6.12')],
  ['musl', onMusl],
]);

await main(async () => {
  if (process.platform !== 'linux' || process.arch !== 'x64') throw new SetupError('This runs on x64 Debian');
  // So that the guests are stopped, and their disks removed.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
  const given = process.argv.slice(2);
  const named = given.filter((word) => SYSTEMS.has(word));
  const chosen = given.filter((word) => word !== '--slice' && !SYSTEMS.has(word));
  // vitest says nothing of a path that matches no file, as long as another one does.
  const moved = CORE.find((file) => !existsSync(join(root, file)));
  if (moved) throw new SetupError(`${moved} does not exist. Correct the list in scripts/test-kernels.mjs`);
  await setUp();
  /** @type {Set<Promise<void>>} */
  const running = new Set();
  for (const [name, setUpRun] of SYSTEMS) {
    if (named.length > 0 && !named.includes(name)) continue;
    // musl needs no emulator, and so no slice.
    const usual = given.includes('--slice') && name !== 'musl' ? SLICE : CORE;
    const run = await setUpRun(chosen.length > 0 ? chosen : usual);
    if (run === undefined) {
      console.error(`ringio: not testing ${name}. This release of Debian has no such kernel`);
      if (named.includes(name)) process.exitCode = 1;
      continue;
    }
    if (running.size >= availableParallelism()) await Promise.race(running);
    const print = (/** @type {string} */ line) => console.log(`${name}: ${line}`);
    const result = run(print).then((passed) => {
      running.delete(result);
      print(passed ? 'passed' : 'FAILED');
      if (!passed) process.exitCode = 1;
    });
    running.add(result);
  }
  await Promise.all(running);
});
