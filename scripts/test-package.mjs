// npm run test:package [-- GROUP... --tarball FILE]: installs ringio as a user would, outside this checkout, and tries
// it with each real tool.

import { readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { checkApi } from './lib/api-report.mjs';
import { main, runNpm, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';
import * as bundlers from './package/bundlers.mjs';
import * as hosts from './package/hosts.mjs';
import * as install from './package/install.mjs';
import { check, newProject, scratch, tally } from './package/project.mjs';

/**
 * Each function that a file of `package/` exports is a group of checks.
 * @type {Record<string, (ringio: import('./package/project.mjs').Package) => Promise<void>>}
 */
const GROUPS = {
  api: () => check('the public API matches its snapshot', () => checkApi(false)),
  ...install,
  ...bundlers,
  ...hosts,
};

/** @returns {string} */
function pack() {
  runNpm(['pack', '--pack-destination', scratch], { quiet: true });
  return join(scratch, String(readdirSync(scratch).find((name) => name.endsWith('.tgz'))));
}

await main(async () => {
  try {
    if (process.platform !== 'linux') throw new SetupError('The package test runs on Linux');
    const { values, positionals } = parseArgs({
      options: { tarball: { type: 'string' } },
      allowPositionals: true,
    });
    const unknown = positionals.find((name) => !Object.hasOwn(GROUPS, name));
    if (unknown !== undefined)
      throw new SetupError(
        `There is no group '${unknown}'. The groups are ${Object.keys(GROUPS).join(', ')}`,
      );
    await setUp();
    const tarball = values.tarball === undefined ? pack() : resolve(values.tarball);
    const cwd = newProject('from-tarball', ['--ignore-scripts', tarball]);
    for (const name of positionals.length > 0 ? positionals : Object.keys(GROUPS))
      await GROUPS[name]?.({ tarball, cwd });
    console.log(`${tally.passed} passed, 0 failed`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
});
