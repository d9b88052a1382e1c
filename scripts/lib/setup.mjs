import { buildAddon } from './addon.mjs';
import { buildLibrary } from './bundle.mjs';
import { runNpm } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** @returns {Promise<void>} */
export function installDependencies() {
  const step = {
    name: 'dependencies',
    doing: 'installing dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules/cmake-js/package.json',
  };
  return unlessFresh(step, () => void runNpm(['ci', '--include=dev', '--ignore-scripts'], { quiet: true }));
}

/**
 * Takes a fresh clone to a built one, and skips whatever is up to date.
 * @returns {Promise<void>}
 */
export async function setUp() {
  await installDependencies();
  await buildAddon();
  await buildLibrary();
}
