// npm test [-- vitest arguments]

import { spawnSync } from 'node:child_process';
import { main, root, runTool, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';

/** @type {Record<string, string[]>} */
const BACKENDS_BY_PLATFORM = { linux: ['io_uring', 'threads', 'libuv'], win32: ['iocp'] };
const BACKENDS = BACKENDS_BY_PLATFORM[process.platform] ?? ['threads', 'libuv'];

/**
 * Under CI, a backend that cannot start is a failure. Elsewhere it is named, and the rest are tested.
 * @param {string} backend
 * @returns {boolean}
 */
function starts(backend) {
  const probe =
    "try { require('ringio').engineInfo() } catch (error) { console.log(error.message); process.exit(1) }";
  const env = { ...process.env, RINGIO_BACKEND: backend };
  const ended = spawnSync(process.execPath, ['-e', probe], { cwd: root, env, encoding: 'utf8' });
  if (ended.status === 0) return true;
  const crash = `Starting the ${backend} backend ended Node with ${ended.signal ?? ended.status}\n${ended.stderr}`;
  const reason = ended.stdout.trim() || crash;
  if (process.env.RINGIO_REQUIRE_BACKENDS) throw new SetupError(reason);
  console.error(`ringio: not testing the ${backend} backend. ${reason}`);
  return false;
}

await main(async () => {
  await setUp();
  const backends = (process.env.RINGIO_TEST_BACKENDS?.split(',') ?? BACKENDS).filter(starts);
  if (backends.length === 0) throw new SetupError('No backend can start, so there is nothing to test');
  const env = { ...process.env, RINGIO_TEST_BACKENDS: backends.join(',') };
  runTool('vitest/vitest.mjs', ['run', ...process.argv.slice(2)], { env });
});
