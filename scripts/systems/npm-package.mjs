// Packages for another platform, unpacked outside `node_modules`, where installing Node's would replace `.bin/node`.

import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root, run, runNpm, SetupError } from '../lib/run.mjs';
import { unlessFresh } from '../lib/steps.mjs';

/** @typedef {{ name: string, version: string, integrity: string }} Package */

/**
 * @param {string} name
 * @returns {Package} As the lock file has it.
 */
export function lockedPackage(name) {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  return { name, ...packages[`node_modules/${name}`] };
}

/**
 * @param {Package} wanted
 * @param {string} modules The folder, relative to the project, that stands for `node_modules`.
 * @returns {Promise<void>}
 */
export function unpackPackage({ name, version, integrity }, modules) {
  const folder = join(root, modules, name);
  const step = {
    name: `package-${basename(name)}`,
    doing: `downloading ${name}@${version}`,
    inputs: [],
    output: `${modules}/${name}/package.json`,
    settings: integrity,
  };
  return unlessFresh(step, () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    runNpm(['pack', `${name}@${version}`, '--pack-destination', folder], { quiet: true });
    const archive = join(folder, readdirSync(folder)[0] ?? '');
    const digest = createHash('sha512').update(readFileSync(archive)).digest('base64');
    if (`sha512-${digest}` !== integrity)
      throw new SetupError(`${name}@${version} does not match its checksum`);
    run('tar', ['-xzf', archive, '-C', folder, '--strip-components=1'], { quiet: true });
    rmSync(archive);
  });
}
