// What the groups of the package test share: a project that has installed ringio, and the tools to try on it.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { root, runNpm } from '../lib/run.mjs';
import { unlessFresh } from '../lib/steps.mjs';

/**
 * @typedef {object} Package
 * @property {string} tarball
 * @property {string} cwd A project that has installed it.
 */

/** @typedef {{ stdout: string, stderr: string }} Output */

const TOOLS = 'build/package-tools';
/** Only a hang should ever reach this. */
export const TIMEOUT_MS = 120_000;

export const scratch = mkdtempSync(join(tmpdir(), 'ringio-package-'));
/** npm passes its own settings down through the environment, and they are about this checkout. */
export const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_|RINGIO_)/.test(name)),
);
export const tally = { passed: 0 };

/**
 * @param {string} name
 * @param {() => unknown} body
 * @returns {Promise<void>}
 */
export async function check(name, body) {
  await body();
  tally.passed++;
  console.log(`ok  ${name}`);
}

/**
 * A folder with the programs of test/package.
 * @param {string} name
 * @param {object} [manifest] More of its package.json.
 * @returns {string}
 */
export function emptyProject(name, manifest = {}) {
  const cwd = join(scratch, name);
  cpSync(join(root, 'test', 'package'), cwd, {
    recursive: true,
    filter: (path) => basename(path) !== 'tools',
  });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ name, private: true, ...manifest }));
  return cwd;
}

/**
 * @param {string} name
 * @param {string[]} installArgs
 * @returns {string} The new project's folder.
 */
export function newProject(name, installArgs) {
  const cwd = emptyProject(name);
  runNpm(['install', '--prefer-offline', '--no-audit', ...installArgs], { cwd, env: userEnv, quiet: true });
  return cwd;
}

/**
 * Installs what test/package/tools pins, once.
 * @param {string} path Below its `node_modules`.
 * @returns {Promise<string>} The full path.
 */
export async function tool(path) {
  const inputs = ['package.json', 'package-lock.json'].map((name) => `test/package/tools/${name}`);
  const step = {
    name: 'package-tools',
    doing: 'installing the tools of the package test',
    inputs,
    output: `${TOOLS}/node_modules`,
  };
  await unlessFresh(step, () => {
    const cwd = join(root, TOOLS);
    mkdirSync(cwd, { recursive: true });
    for (const file of inputs) cpSync(join(root, file), join(cwd, basename(file)));
    runNpm(['ci', '--include=dev', '--ignore-scripts', '--no-audit'], { cwd, env: userEnv, quiet: true });
  });
  return join(root, TOOLS, 'node_modules', path);
}

/**
 * Runs a program, which must succeed or else end by `signal`. It has no PATH by default, so no compiler either.
 * @param {string[]} command
 * @param {string} cwd
 * @param {{ env?: NodeJS.ProcessEnv, signal?: string }} [options]
 * @returns {Output}
 */
export function execute([program = '', ...args], cwd, { env = {}, signal } = {}) {
  const result = spawnSync(program, args, {
    cwd,
    env,
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  const { stdout, stderr } = result;
  const ending = result.error?.message ?? result.signal ?? result.status;
  assert.equal(
    ending,
    signal ?? 0,
    `${[program, ...args].join(' ')} ended with ${ending}\n${stdout}${stderr}`,
  );
  return { stdout, stderr };
}

/**
 * Checks the `engineInfo()` that a program printed: it ran on the ring, and warned of nothing.
 * @param {Output} output
 * @returns {void}
 */
export function assertNative({ stdout, stderr }) {
  const { backend, fallbackReason } = JSON.parse(stdout);
  assert.deepEqual([backend, fallbackReason, stderr], ['io_uring', undefined, '']);
}

/**
 * Checks the `engineInfo()` that a program printed: it ran on libuv, for this reason.
 * @param {Output} output
 * @param {RegExp} reason
 * @param {'warns' | 'silent'} manner
 * @returns {void}
 */
export function assertFallback({ stdout, stderr }, reason, manner) {
  const { backend, fallbackReason } = JSON.parse(stdout);
  assert.equal(backend, 'libuv');
  assert.match(fallbackReason, reason);
  if (manner === 'silent') assert.equal(stderr, '');
  else
    assert.ok(stderr.includes(`[RINGIO_NO_ADDON] Warning: ringio is using its slower libuv backend`), stderr);
}
