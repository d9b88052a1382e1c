// npm run test:package: installs ringio as a user would, outside this checkout, and uses it on each Node version.

import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkApi } from './lib/api-report.mjs';
import { fetchPeer, nodePeer } from './lib/peers.mjs';
import { isInstalled, main, root, run, runNpm, runTool, SetupError } from './lib/run.mjs';
import { setUp } from './lib/setup.mjs';

const NODE_MAJORS = [20, 22, 24, 26];
const scratch = mkdtempSync(join(tmpdir(), 'ringio-package-'));
// npm passes its own settings down through the environment, and they are about this checkout.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|RINGIO_)/.test(name)));
let passed = 0;

/**
 * @param {string} name
 * @param {() => unknown} body
 * @returns {Promise<void>}
 */
async function check(name, body) {
  await body();
  passed++;
  console.log(`ok  ${name}`);
}

/**
 * @param {string} name
 * @param {string[]} installArgs
 * @returns {string} The new project's folder.
 */
function newProject(name, installArgs) {
  const cwd = join(scratch, name);
  cpSync(join(root, 'test', 'package'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ name, private: true }));
  runNpm(['install', '--prefer-offline', ...installArgs], { cwd, env, quiet: true });
  return cwd;
}

/**
 * @param {string} cwd
 * @param {string} how
 * @returns {Promise<void>}
 */
async function checkInstalled(cwd, how) {
  for (const major of NODE_MAJORS) {
    await check(`${how}: import, require and the command work on Node ${major}, on io_uring`, () => {
      // No PATH, so no compiler either.
      const node = (/** @type {string[]} */ ...args) =>
        run(fetchPeer(nodePeer(major)), args, { cwd, env: {}, quiet: true });
      assert.match(node('--version'), new RegExp(`^v${major}\\.`));
      for (const program of ['import.mjs', 'require.cjs'])
        assert.equal(node(program), 'io_uring héllo héllo héllo\n');
      assert.equal(JSON.parse(node('node_modules/.bin/ringio', 'info', '--json')).backend, 'io_uring');
    });
  }
  for (const [module, moduleResolution] of [
    ['nodenext', 'nodenext'],
    ['esnext', 'bundler'],
  ]) {
    await check(`${how}: the types resolve under ${moduleResolution}`, () => {
      const typeRoots = [join(root, 'node_modules', '@types')];
      const compilerOptions = {
        module,
        moduleResolution,
        target: 'es2022',
        strict: true,
        noEmit: true,
        types: ['node'],
        typeRoots,
      };
      writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['types.mts'] }));
      runTool('typescript/bin/tsc', [], { cwd, quiet: true });
    });
  }
}

/** @returns {Promise<void>} */
async function checkTarball() {
  runNpm(['pack', '--pack-destination', scratch], { quiet: true });
  const tarball = join(scratch, String(readdirSync(scratch).find((name) => name.endsWith('.tgz'))));
  await check(
    'the tarball has the code, the addons, the native sources and liburing with its licence',
    () => {
      const listed = run('tar', ['-tzf', tarball], { quiet: true }).split('\n');
      const windows = isInstalled('x86_64-w64-mingw32-g++-posix') ? ['prebuilds/win32-x64/ringio.node'] : [];
      const liburing = ['LICENSE', 'include/liburing.h', 'lib/liburing.a'].map(
        (file) => `native/vendor/liburing/${file}`,
      );
      const own = [
        'LICENSE',
        'dist/index.js',
        'dist/types/index.d.ts',
        'CMakeLists.txt',
        'native/linux/ring.cc',
        'src/engine/protocol.ts',
      ];
      for (const file of [...own, ...liburing, ...windows, `prebuilds/linux-${process.arch}/ringio.node`]) {
        assert.ok(listed.includes(`package/${file}`), `${file} is missing`);
      }
    },
  );
  await check('publint passes', () =>
    runTool('publint/src/cli.js', ['run', tarball, '--strict'], { quiet: true }),
  );
  // One ES module build, which `require` loads too; only the checks for older resolution are left out.
  await check('are-the-types-wrong passes', () =>
    runTool('@arethetypeswrong/cli/dist/index.js', [tarball, '--profile', 'esm-only'], { quiet: true }),
  );
  await checkInstalled(newProject('from-tarball', ['--ignore-scripts', tarball]), 'tarball');
}

await main(async () => {
  try {
    if (process.platform !== 'linux') throw new SetupError('The package test runs on Linux');
    await setUp();
    await check('the public API matches its snapshot', () => checkApi(false));
    await checkTarball();
    // This is the last commit, not the working tree.
    await checkInstalled(newProject('from-git', [`git+${pathToFileURL(root).href}`]), 'git');
    console.log(`${passed} passed, 0 failed`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
});
