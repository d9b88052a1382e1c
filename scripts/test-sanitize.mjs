// npm run test:sanitize [-- vitest arguments]: the suite under AddressSanitizer and UBSan, and the worker pool
// under ThreadSanitizer. Node itself is not built with them, so their runtime is preloaded into it.

import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon, hostBuild } from './lib/addon.mjs';
import { main, root, run, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';
import { filesIn } from './lib/steps.mjs';
import { atFixedAddresses } from './systems/fixed-addresses.mjs';

/** @returns {void} */
function testPool() {
  const program = join(root, 'build', 'worker-pool-test');
  const sources = [
    'test/native/worker_pool_test.cc',
    ...filesIn(['native/core']).filter((file) => file.endsWith('.cc')),
  ];
  const flags = ['-std=c++20', '-O1', '-g', '-fsanitize=thread', '-Inative', `-I${hostBuild}/generated`];
  run('g++', [...flags, ...sources, '-pthread', '-o', program], { quiet: true });
  run(...atFixedAddresses([program]), { env: { TSAN_OPTIONS: 'halt_on_error=1', PATH: process.env.PATH } });
}

/** @returns {Promise<void>} */
async function testSuite() {
  const folder = 'build/sanitize';
  await buildAddon(folder, { RINGIO_SANITIZE: 'address,undefined' });
  const library = (/** @type {string} */ name) =>
    run('g++', [`-print-file-name=${name}`], { quiet: true }).trim();
  // Reports go to files, so that one from a child process that was expected to fail is not missed.
  const reports = join(root, folder, 'reports');
  rmSync(reports, { recursive: true, force: true });
  mkdirSync(reports);
  const log = `log_path=${join(reports, 'report')}`;
  const env = {
    ...process.env,
    RINGIO_ADDON: join(root, folder, 'Release', 'ringio.node'),
    RINGIO_TEST_BACKENDS: process.env.RINGIO_TEST_BACKENDS ?? 'io_uring,threads',
    RINGIO_TEST_PRELOAD: `${library('libasan.so')} ${library('libstdc++.so')}`,
    // Node does not free everything at exit, and V8 handles its own faults.
    ASAN_OPTIONS: `detect_leaks=0:handle_segv=0:malloc_context_size=0:quarantine_size_mb=16:allocator_may_return_null=1:${log}`,
    UBSAN_OPTIONS: `print_stacktrace=1:halt_on_error=1:${log}`,
  };
  try {
    const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run'];
    run(...atFixedAddresses([...vitest, ...process.argv.slice(2)]), { env });
  } finally {
    for (const name of readdirSync(reports)) {
      console.error(readFileSync(join(reports, name), 'utf8'));
      process.exitCode = 1;
    }
  }
}

await main(async () => {
  if (process.platform !== 'linux') throw new SetupError('The sanitizer tests run on Linux, with GCC');
  await setUp();
  testPool();
  await testSuite();
});
