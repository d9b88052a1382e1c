// Whatever way the harness ends, it leaves no process, mount or fixture behind.

import { spawn } from 'node:child_process';
import { constants } from 'node:os';

/** @type {Set<() => unknown>} */
const pending = new Set();

process.on('exit', () => {
  for (const undo of [...pending].reverse()) undo();
});

/**
 * A signal would otherwise end the process without its `exit` event.
 * @returns {void}
 */
export function cleanUpOnSignals() {
  for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP'])) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}

/**
 * Runs `undo` at exit, the latest first.
 * @param {() => unknown} undo Synchronous.
 * @returns {() => void} Runs it now instead.
 */
export function atExit(undo) {
  pending.add(undo);
  return () => void (pending.delete(undo) && undo());
}

/**
 * @typedef {object} Started
 * @property {import('node:child_process').ChildProcess} child
 * @property {Promise<string>} ended Never rejects. Says how it ended, or is empty for exit code 0.
 */

/**
 * Starts a process that does not outlive the harness.
 * @param {string[]} command
 * @param {import('node:child_process').SpawnOptions} options
 * @returns {Started}
 */
export function startProcess([program, ...args], options) {
  const child = spawn(program, args, options);
  const forget = atExit(() => child.kill('SIGKILL'));
  /** @type {Promise<string>} */
  const ended = new Promise((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('close', (code, signal) => resolve(code === 0 ? '' : (signal ?? `exit code ${code}`)));
  });
  ended.then(forget);
  return { child, ended };
}

/**
 * Runs a program to its end, and throws if it fails.
 * @param {string[]} command
 * @param {import('node:child_process').SpawnOptions} [options]
 * @returns {Promise<string>} Its output.
 */
export async function outputOf(command, options) {
  const { child, ended } = startProcess(command, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let output = '';
  let errors = '';
  child.stdout?.on('data', (chunk) => {
    output += chunk;
  });
  child.stderr?.on('data', (chunk) => {
    errors += chunk;
  });
  const failure = await ended;
  if (failure) throw new Error(`${command[0]} failed (${failure}): ${errors.trim()}`);
  return output;
}
