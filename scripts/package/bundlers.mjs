// Tools that take a program out of its `node_modules`.

import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hostTarget } from '../lib/prebuilds.mjs';
import { assertFallback, assertNative, check, execute, scratch, tool } from './project.mjs';

const require = createRequire(import.meta.url);
const PROGRAMS = ['import.mjs', 'require.cjs', 'both.mjs', 'register.mjs'];

/**
 * Bundles each of `programs` into `folder`, under its own name with `extension`. A warning fails it.
 * @callback Bundler
 * @param {{ programs: string[], folder: string, extension: '.cjs' | '.mjs', external: boolean }} job
 * @returns {Promise<void>}
 */

/**
 * @param {string} name
 * @param {string} cwd
 * @param {Bundler} bundle
 * @returns {Promise<void>}
 */
async function checkBundler(name, cwd, bundle) {
  for (const extension of /** @type {const} */ (['.cjs', '.mjs'])) {
    /** @type {(folder: string, program: string, env?: NodeJS.ProcessEnv) => import('./project.mjs').Output} */
    const runIn = (folder, program, env = {}) =>
      execute([process.execPath, program + extension], folder, { env });
    // With no `node_modules` above it.
    const alone = mkdtempSync(join(scratch, 'bundle-'));
    await check(`${name} to ${extension}: the bundle runs alone, on libuv, and says why`, async () => {
      await bundle({ programs: PROGRAMS, folder: alone, extension, external: false });
      for (const program of ['import', 'require'])
        assertFallback(runIn(alone, program), /was bundled.*--external:ringio/, 'warns');
      assert.equal(runIn(alone, 'both').stdout, 'true\n');
      assert.equal(runIn(alone, 'register').stdout, 'false\n');
    });
    await check(`${name} to ${extension}: RINGIO_ADDON gives the bundle its addon`, () => {
      const env = { RINGIO_ADDON: join(cwd, `node_modules/ringio/prebuilds/${hostTarget}/ringio.node`) };
      assertNative(runIn(alone, 'import', env));
      assert.equal(runIn(alone, 'register', env).stdout, 'true\n');
    });
    await check(`${name} to ${extension}: the documented line keeps the addon`, async () => {
      const folder = mkdtempSync(join(cwd, 'bundle-'));
      await bundle({ programs: ['import.mjs'], folder, extension, external: true });
      assertNative(runIn(folder, 'import'));
    });
  }
}

/** @param {import('./project.mjs').Package} ringio */
export async function esbuild({ cwd }) {
  const { build } = require(await tool('esbuild'));
  await checkBundler('esbuild', cwd, async ({ programs, folder, extension, external }) => {
    const { warnings } = await build({
      absWorkingDir: cwd,
      entryPoints: programs,
      bundle: true,
      minify: true,
      platform: 'node',
      format: extension === '.mjs' ? 'esm' : 'cjs',
      outdir: folder,
      outExtension: { '.js': extension },
      external: external ? ['ringio'] : [],
    });
    assert.deepEqual(warnings, []);
  });
}

/** @param {import('./project.mjs').Package} ringio */
export async function webpack({ cwd }) {
  const compile = promisify(require(await tool('webpack')));
  await checkBundler('webpack', cwd, async ({ programs, folder, extension, external }) => {
    const module = extension === '.mjs';
    const stats = await compile({
      context: cwd,
      entry: Object.fromEntries(programs.map((program) => [program.split('.')[0], `./${program}`])),
      mode: 'production',
      // It takes most of the time, and the test of esbuild minifies.
      optimization: { minimize: false },
      target: 'node20',
      experiments: { outputModule: module },
      output: { path: folder, filename: `[name]${extension}`, module },
      ...(external && { externals: /^ringio(\/|$)/, externalsType: 'node-commonjs' }),
    });
    assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString());
  });
}

/** @param {import('./project.mjs').Package} ringio */
export async function nft({ cwd }) {
  const { nodeFileTrace } = require(await tool('@vercel/nft'));
  for (const program of ['import.mjs', 'require.cjs']) {
    await check(`@vercel/nft: what it traces from ${program} runs on the addon`, async () => {
      const { fileList, warnings } = await nodeFileTrace([join(cwd, program)], { base: cwd });
      assert.deepEqual([...warnings], []);
      const deployed = mkdtempSync(join(scratch, 'traced-'));
      for (const file of fileList) cpSync(join(cwd, file), join(deployed, file));
      assertNative(execute([process.execPath, program], deployed));
      // The machine that runs a deployment need not be of the kind that built it.
      const targetsIn = (/** @type {string} */ folder) =>
        readdirSync(join(folder, 'node_modules/ringio/prebuilds'));
      assert.deepEqual(targetsIn(deployed), targetsIn(cwd));
    });
  }
}
