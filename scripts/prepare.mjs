// npm's `prepare`: runs for `npm pack`, `npm publish`, and an install from git. It builds what the package ships.

import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon, crossBuildAddon, hostBuild } from './lib/addon.mjs';
import { buildLibrary } from './lib/bundle.mjs';
import { isInstalled, main, root } from './lib/run.mjs';
import { installDependencies } from './lib/setup.mjs';

/**
 * @param {string} target Such as `linux-x64`.
 * @param {string} folder Where it was built.
 * @returns {void}
 */
function ship(target, folder) {
  mkdirSync(join(root, 'prebuilds', target), { recursive: true });
  copyFileSync(join(root, folder, 'Release', 'ringio.node'), join(root, 'prebuilds', target, 'ringio.node'));
}

await main(async () => {
  // Otherwise npm has just installed them, or is in the middle of it.
  const packing = process.env.npm_command === 'pack' || process.env.npm_command === 'publish';
  if (packing) await installDependencies();
  await buildAddon();
  await buildLibrary();
  rmSync(join(root, 'prebuilds'), { recursive: true, force: true });
  ship(`${process.platform}-${process.arch}`, hostBuild);
  if (packing && process.platform === 'linux' && isInstalled('x86_64-w64-mingw32-g++-posix')) {
    await crossBuildAddon();
    ship('win32-x64', 'build/win32-x64');
  }
});
