// The other programs that some workloads need.

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Unavailable } from '../common/errors.mjs';
import { outputOf } from './cleanup.mjs';

/**
 * @param {string} name
 * @returns {string}
 */
export function programPath(name) {
  return fileURLToPath(new URL(`../programs/${name}`, import.meta.url));
}

/**
 * @param {string} name
 * @returns {string} How to run it. Debian keeps nginx in a folder that is only on root's PATH.
 */
export function requireTool(name) {
  const found = [name, `/usr/sbin/${name}`].find(
    (each) => !spawnSync(each, ['-v'], { stdio: 'ignore' }).error,
  );
  if (found === undefined) throw new Unavailable(`${name} is not installed`);
  return found;
}

/**
 * @param {string} name A C file of `programs/`, without its extension.
 * @param {string} dir
 * @param {string[]} flags
 * @returns {Promise<string>} The executable.
 */
export async function compile(name, dir, flags) {
  const executable = join(dir, name);
  await outputOf([
    requireTool('cc'),
    '-O1',
    '-Wall',
    '-Wextra',
    '-o',
    executable,
    programPath(`${name}.c`),
    ...flags,
  ]);
  return executable;
}
