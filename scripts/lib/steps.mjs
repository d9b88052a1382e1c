// A small `make`: each step of the set-up leaves a hash of its inputs in `build/stamps`.

import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './run.mjs';

/**
 * The files at or below each of `paths`, relative to the project, in a fixed order.
 * @param {string[]} paths
 * @returns {string[]}
 */
export function filesIn(paths) {
  return paths.flatMap((path) => {
    const stats = statSync(join(root, path), { throwIfNoEntry: false });
    if (!stats?.isDirectory()) return stats ? [path] : [];
    const names = readdirSync(join(root, path)).sort();
    return filesIn(names.map((name) => `${path}/${name}`));
  });
}

/**
 * @typedef {object} Step
 * @property {string} name
 * @property {string} doing What to print while it runs.
 * @property {string[]} inputs Files and folders whose contents decide the result.
 * @property {string} output A file that the step makes.
 * @property {string} [settings] Anything else that decides the result.
 */

/**
 * Calls `make` unless the step's output exists and was made from the same inputs.
 * @param {Step} step
 * @param {() => void | Promise<void>} make
 * @returns {Promise<void>}
 */
export async function unlessFresh({ name, doing, inputs, output, settings = '' }, make) {
  const hash = createHash('sha256').update(settings);
  for (const file of filesIn(inputs)) hash.update(file).update(readFileSync(join(root, file)));
  const digest = hash.digest('hex');
  const folder = join(root, 'build', 'stamps');
  const stamp = join(folder, name);
  if (existsSync(join(root, output)) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.error(`ringio: ${doing}`);
  rmSync(stamp, { force: true });
  await make();
  mkdirSync(folder, { recursive: true });
  writeFileSync(stamp, digest);
}
