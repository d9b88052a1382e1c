// npm run soak [-- minutes]: terminates 1,000 workers in mid-I/O under the sanitizers, and then runs the fault
// simulation on new seeds, for ten minutes by default.

import { randomInt } from 'node:crypto';
import { main, run, runTool, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';

const SEEDS_PER_RUN = 10_000;

await main(async () => {
  const minutes = Number(process.argv[2] ?? 10);
  if (!(minutes > 0)) throw new SetupError(`"${process.argv[2]}" is not a number of minutes`);
  await setUp();
  run(process.execPath, ['scripts/test-sanitize.mjs', 'test/faults/native-safety', '-t', 'terminated'], {
    env: { ...process.env, RINGIO_TEST_WORKERS: '1000', RINGIO_TEST_BACKENDS: 'io_uring' },
  });
  const endMs = Date.now() + minutes * 60_000;
  for (let first = randomInt(2 ** 30); Date.now() < endMs; first += SEEDS_PER_RUN) {
    console.log(`seeds ${first} to ${first + SEEDS_PER_RUN - 1}`);
    const env = { ...process.env, RINGIO_FIRST_SEED: String(first), RINGIO_SEEDS: String(SEEDS_PER_RUN) };
    runTool('vitest/vitest.mjs', ['run', 'test/faults/simulation'], { env, quiet: true });
  }
  console.log('No invariant was broken.');
});
