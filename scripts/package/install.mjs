// The ways to install ringio, and the Node versions and compilers to use it with.

import assert from 'node:assert/strict';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fetchPeer, NODE_MAJORS, nodePeer } from '../lib/peers.mjs';
import { hostTarget, TARGETS } from '../lib/prebuilds.mjs';
import { root, run, runTool } from '../lib/run.mjs';
import { assertNative, check, emptyProject, execute, newProject, tool, userEnv } from './project.mjs';

/**
 * @param {string[]} node The command that starts it.
 * @param {string} cwd
 * @param {NodeJS.ProcessEnv} [env]
 * @param {boolean} [flagApplies] False where the host has patched `node:fs`, which `ringio/register` then leaves alone.
 * @returns {void}
 */
function useEntryPoints(node, cwd, env = {}, flagApplies = true) {
  for (const program of ['import.mjs', 'require.cjs'])
    assertNative(execute([...node, program], cwd, { env }));
  assert.equal(execute([...node, 'both.mjs'], cwd, { env }).stdout, 'true\n');
  for (const flag of ['--import', '--require'])
    assert.equal(
      execute([...node, flag, 'ringio/register', 'registered.cjs'], cwd, { env }).stdout,
      `${flagApplies}\n`,
    );
}

/**
 * @param {string} cwd
 * @param {string} how
 * @returns {Promise<void>}
 */
async function checkOnEachNode(cwd, how) {
  for (const major of NODE_MAJORS) {
    await check(`${how}: import, require, both, the flag and the command work on Node ${major}`, () => {
      const node = fetchPeer(nodePeer(major));
      assert.match(execute([node, '--version'], cwd).stdout, new RegExp(`^v${major}\\.`));
      useEntryPoints([node], cwd);
      assertNative(execute([node, 'node_modules/.bin/ringio', 'info', '--json'], cwd));
    });
  }
}

/** @param {import('./project.mjs').Package} ringio */
export async function contents({ tarball }) {
  await check('the tarball has the code, the addons, the native sources, and each licence', () => {
    const listed = run('tar', ['-tzf', tarball], { quiet: true }).split('\n');
    const targets = process.env.RINGIO_REQUIRE_BACKENDS ? TARGETS : [hostTarget];
    const files = [
      ...['LICENSE', 'dist/LICENSES.txt', 'dist/index.js', 'dist/types/index.d.ts'],
      ...['CMakeLists.txt', 'native/linux/ring.cc'],
      ...['protocol.ts', 'tree-protocol.ts'].map((file) => `src/engine/contract/${file}`),
      ...['LICENSE', 'include/liburing.h', 'lib/liburing.a'].map((file) => `native/vendor/liburing/${file}`),
      ...targets.map((target) => `prebuilds/${target}/ringio.node`),
    ];
    for (const file of files) assert.ok(listed.includes(`package/${file}`), `${file} is missing`);
  });
  await check('publint passes', () =>
    runTool('publint/src/cli.js', ['run', tarball, '--strict'], { quiet: true }),
  );
  // It cannot see the default export of a module that is chosen as the program runs. require.cjs uses that export.
  const ignored = ['--ignore-rules', 'false-export-default'];
  await check('are-the-types-wrong passes', () =>
    runTool('@arethetypeswrong/cli/dist/index.js', [tarball, ...ignored], { quiet: true }),
  );
}

/** @param {import('./project.mjs').Package} ringio */
export async function node({ cwd }) {
  await checkOnEachNode(cwd, 'tarball');
  await check('require works where Node cannot require an ES module', () =>
    assertNative(execute([process.execPath, '--no-experimental-require-module', 'require.cjs'], cwd)),
  );
}

/** It installs the last commit, so changes that are not committed are not tested. */
export async function git() {
  await checkOnEachNode(newProject('from-git', [`git+${pathToFileURL(root).href}`]), 'git');
}

/** @param {import('./project.mjs').Package} ringio */
export async function typescript({ cwd }) {
  const older = [process.execPath, await tool('typescript/bin/tsc')];
  const current = [process.execPath, join(root, 'node_modules/typescript/bin/tsc')];
  const both = ['types.cts', 'types.mts', 'mixed-types.mts'];
  copyFileSync(join(cwd, 'types.mts'), join(cwd, 'types.cts'));
  for (const { tsc, module, moduleResolution, files } of [
    { tsc: older, module: 'commonjs', moduleResolution: 'node10', files: ['types.cts'] },
    { tsc: older, module: 'node16', moduleResolution: 'node16', files: both },
    { tsc: current, module: 'nodenext', moduleResolution: 'nodenext', files: both },
    { tsc: current, module: 'esnext', moduleResolution: 'bundler', files: ['types.mts'] },
  ]) {
    await check(`TypeScript finds the types under ${moduleResolution}`, () => {
      const typeRoots = [join(root, 'node_modules', '@types')];
      const common = {
        target: 'es2022',
        lib: ['es2022'],
        strict: true,
        noEmit: true,
        types: ['node'],
        typeRoots,
      };
      const compilerOptions = { ...common, module, moduleResolution };
      writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
      execute(tsc, cwd);
    });
  }
}

/** @param {import('./project.mjs').Package} ringio */
export async function yarn({ tarball }) {
  const command = [process.execPath, await tool('@yarnpkg/cli-dist/bin/yarn.js')];
  const cwd = emptyProject('with-yarn', { dependencies: { ringio: `file:${tarball}` } });
  const env = {
    PATH: userEnv.PATH,
    YARN_NODE_LINKER: 'pnp',
    YARN_GLOBAL_FOLDER: join(cwd, '.yarn-global'),
    YARN_ENABLE_NETWORK: '0',
    YARN_ENABLE_TELEMETRY: '0',
  };
  writeFileSync(join(cwd, 'yarn.lock'), '');
  await check("import, require, both, the flag and the command work under Yarn's Plug'n'Play", () => {
    execute([...command, 'install'], cwd, { env });
    useEntryPoints([...command, 'node'], cwd, env, false);
    assertNative(execute([...command, 'ringio', 'info', '--json'], cwd, { env }));
  });
}
