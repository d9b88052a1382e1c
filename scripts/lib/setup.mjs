import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon } from './addon.mjs';
import { buildLibrary } from './bundle.mjs';
import { root, runNpm } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** An installed package has no lock file and no TypeScript; there, only the addon can be built. */
const isCheckout = existsSync(join(root, 'tsconfig.json'));

/** @returns {Promise<void>} */
export function installDependencies() {
  const step = {
    name: 'dependencies',
    doing: 'installing dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules/cmake-js/package.json',
  };
  const command = isCheckout ? ['ci'] : ['install', '--no-save'];
  return unlessFresh(
    step,
    () => void runNpm([...command, '--include=dev', '--ignore-scripts', '--no-audit'], { quiet: true }),
  );
}

/**
 * Takes a fresh clone to a built one, and skips whatever is up to date.
 * @returns {Promise<void>}
 */
export async function setUp() {
  await installDependencies();
  await buildAddon();
  if (isCheckout) await buildLibrary();
}
