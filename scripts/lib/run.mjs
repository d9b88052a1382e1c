import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The project's top folder. */
export const root = join(dirname(fileURLToPath(import.meta.url)), '..', '..');

/** A failure whose message says what to do, so that it needs no stack trace. */
export class SetupError extends Error {}

/**
 * Runs a program in the project's folder, and throws if it fails.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions & { quiet?: boolean }} [options]
 *   With `quiet`, its output is shown only if it fails.
 * @returns {string} What it printed, if `quiet`.
 */
export function run(command, args, { quiet = false, ...options } = {}) {
  const stdio = quiet ? 'pipe' : 'inherit';
  const result = spawnSync(command, args, { cwd: root, stdio, maxBuffer: 2 ** 28, ...options });
  if (result.status === 0) return String(result.stdout ?? '');
  const output = quiet ? `\n${result.stdout ?? ''}${result.stderr ?? ''}` : '';
  const how = result.error?.message ?? result.signal ?? `exit code ${result.status}`;
  throw new SetupError(`${[command, ...args].join(' ')} failed (${how})${output}`);
}

/**
 * Runs a script from `node_modules` with this Node, which needs no shell on any system.
 * @param {string} script Its path below `node_modules`.
 * @param {string[]} args
 * @param {Parameters<typeof run>[2]} [options]
 * @returns {string}
 */
export function runTool(script, args, options) {
  return run(process.execPath, [join(root, 'node_modules', script), ...args], options);
}

/**
 * @param {string[]} args
 * @param {Parameters<typeof run>[2]} [options]
 * @returns {string}
 */
export function runNpm(args, options) {
  const npm = process.env.npm_execpath;
  if (npm?.endsWith('npm-cli.js')) return run(process.execPath, [npm, ...args], options);
  return run('npm', args, { shell: process.platform === 'win32', ...options });
}

/**
 * @param {string} command
 * @returns {boolean}
 */
export function isInstalled(command) {
  return spawnSync(command, ['--version'], { stdio: 'ignore' }).error === undefined;
}

/**
 * Runs a script's body, and turns a `SetupError` into its message and exit code 1.
 * @param {() => void | Promise<void>} body
 * @returns {Promise<void>}
 */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`ringio: ${error.message}`);
    process.exitCode = 1;
  }
}
