// npm's `prepare`: runs for `npm pack`, `npm publish`, and an install from git. It builds what the package ships.

import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon, hostBuild } from './lib/addon.mjs';
import { buildLibrary } from './lib/bundle.mjs';
import { buildPrebuild, hostTarget, TARGETS } from './lib/prebuilds.mjs';
import { main, root, SetupError } from './lib/run.mjs';
import { installDependencies } from './lib/setup.mjs';

const publishing = process.env.npm_command === 'publish';
const packing = publishing || process.env.npm_command === 'pack';

/**
 * @param {string} target Such as `linux-x64`.
 * @param {string} addon
 * @returns {void}
 */
function ship(target, addon) {
  cpSync(join(root, addon), join(root, 'prebuilds', target, 'ringio.node'));
}

/**
 * A release, and CI, must have them all. Any other pack takes what this machine can build: Yarn packs for an install
 * from git.
 * @returns {Promise<void>}
 */
async function shipPrebuilds() {
  for (const target of TARGETS) {
    try {
      ship(target, await buildPrebuild(target));
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      const message = `No release build for ${target}. ${error.message}`;
      if (publishing || process.env.RINGIO_REQUIRE_BACKENDS) throw new SetupError(message);
      console.error(`ringio: ${message}`);
    }
  }
}

await main(async () => {
  // Otherwise npm has just installed them, or is in the middle of it.
  if (packing) await installDependencies();
  await buildAddon();
  await buildLibrary();
  rmSync(join(root, 'prebuilds'), { recursive: true, force: true });
  ship(hostTarget, `${hostBuild}/Release/ringio.node`);
  if (packing) await shipPrebuilds();
});
