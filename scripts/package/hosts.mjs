// What loads ringio in a way of its own: Jest, other runtimes, and Node on another C library.

import assert from 'node:assert/strict';
import { copyFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { bunPeer, denoPeer, fetchPeer } from '../lib/peers.mjs';
import { makeMuslNode } from '../systems/musl-node.mjs';
import {
  assertFallback,
  assertNative,
  check,
  execute,
  newProject,
  scratch,
  TIMEOUT_MS,
  tool,
} from './project.mjs';

const JEST_FILES = 30;

/** @param {import('./project.mjs').Package} ringio */
export async function jest({ cwd }) {
  // Jest's own limit of 5 s for a test is within reach of a sync on a busy disk.
  const options = ['--json', '--runInBand', `--testTimeout=${TIMEOUT_MS}`];
  const command = [process.execPath, await tool('jest/bin/jest.js'), ...options];
  /** @type {(args: string[], env?: NodeJS.ProcessEnv) => number} */
  const passed = (args, env = {}) =>
    JSON.parse(execute([...command, ...args], cwd, { env: { TMPDIR: scratch, ...env } }).stdout)
      .numPassedTests;
  const jsdom = `--env=${await tool('jest-environment-jsdom')}`;
  await check('Jest runs it with its defaults', () => assert.equal(passed(['use.spec']), 5));
  await check('Jest runs it under jsdom', () => assert.equal(passed(['use.spec', jsdom]), 5));
  await check('Jest runs it on libuv', () =>
    assert.equal(passed(['use.spec'], { RINGIO_BACKEND: 'libuv' }), 5),
  );
  await check(`${JEST_FILES} of Jest's test files have one ring`, () => {
    for (let index = 0; index < JEST_FILES; index++)
      copyFileSync(join(cwd, 'jest/ring.cjs'), join(cwd, `jest/ring-${index}.spec.cjs`));
    assert.equal(passed(['jest/ring-']), JEST_FILES);
  });
}

/**
 * @param {string} name
 * @param {string[]} runtime The command that runs a program.
 * @param {string} cwd
 * @param {NodeJS.ProcessEnv} env
 * @returns {Promise<void>}
 */
async function checkRuntime(name, runtime, cwd, env) {
  await check(`${name} runs it on libuv, and says why`, () => {
    for (const program of ['import.mjs', 'require.cjs'])
      assertFallback(execute([...runtime, program], cwd, { env }), new RegExp(`this is ${name}`), 'silent');
    assert.equal(execute([...runtime, 'both.mjs'], cwd, { env }).stdout, 'true\n');
    assert.equal(execute([...runtime, 'register.mjs'], cwd, { env }).stdout, 'false\n');
  });
  await check(`${name} loses no byte at process.exit() or Ctrl+C`, () => {
    const files = ['open.txt', 'whole.txt'].map((file) => join(cwd, file));
    for (const ending of ['exit', 'SIGINT']) {
      for (const file of files) rmSync(file, { force: true });
      const options = ending === 'exit' ? { env } : { env, signal: ending };
      const { stdout } = execute([...runtime, 'exit.mjs', ending], cwd, options);
      const written = files.map((file) => readFileSync(file, 'utf8'));
      assert.deepEqual([stdout, ...written], ['printed', 'buffered', 'first second']);
    }
  });
}

/** @param {import('./project.mjs').Package} ringio */
export async function bun({ cwd }) {
  await checkRuntime('Bun', [fetchPeer(bunPeer()), '--no-install'], cwd, {
    HOME: scratch,
    DO_NOT_TRACK: '1',
  });
}

/** @param {import('./project.mjs').Package} ringio */
export async function deno({ cwd }) {
  const env = { DENO_DIR: join(scratch, 'deno'), DENO_NO_UPDATE_CHECK: '1' };
  await checkRuntime('Deno', [fetchPeer(denoPeer()), 'run', '--allow-all', '--cached-only'], cwd, env);
}

/** @param {import('./project.mjs').Package} ringio */
export async function musl({ tarball }) {
  const cwd = newProject('on-musl', ['--ignore-scripts', tarball]);
  const prebuild = join(cwd, 'node_modules/ringio/prebuilds/linux-x64-musl');
  if (!existsSync(prebuild) && !process.env.RINGIO_REQUIRE_BACKENDS)
    return console.log('skipped  musl: this machine could not build that addon');
  const node = await makeMuslNode(24);
  const info = ['node_modules/.bin/ringio', 'info', '--json'];
  await check('Node on musl runs on an addon', () => assertNative(execute([node, 'import.mjs'], cwd)));
  rmSync(prebuild, { recursive: true });
  await check("without the one for musl, it does not take glibc's", () =>
    assertFallback(execute([node, ...info], cwd), /has no prebuilds\/linux-x64-musl/, 'warns'),
  );
  await check('Node on glibc takes its own, though musl is installed', () =>
    assertNative(execute([process.execPath, ...info], cwd)),
  );
}
