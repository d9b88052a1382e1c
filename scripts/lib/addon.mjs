import { availableParallelism } from 'node:os';
import { vendorLiburing } from './liburing.mjs';
import { isInstalled, runTool, SetupError } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** Where the addon for this machine is built. */
export const hostBuild = `build/${process.platform}-${process.arch}`;

/** @returns {void} */
function checkTools() {
  // On Windows, cmake-js finds Visual Studio and its CMake by itself, and says so if it cannot.
  if (process.platform === 'win32') return;
  const needs = [
    { what: 'a C++20 compiler', debian: 'g++', commands: [process.env.CXX?.split(' ')[0] || 'c++'] },
    { what: 'CMake 3.18 or later', debian: 'cmake', commands: ['cmake'] },
    { what: 'make or Ninja', debian: 'make', commands: ['ninja', 'make'] },
  ];
  const missing = needs.filter(({ commands }) => !commands.some(isInstalled));
  if (missing.length === 0) return;
  throw new SetupError(
    `Building the addon needs ${missing.map(({ what }) => what).join(' and ')}. ` +
      `On Debian or Ubuntu: apt-get install ${missing.map(({ debian }) => debian).join(' ')}`,
  );
}

/**
 * Builds the addon into `folder`/Release/ringio.node, unless it is up to date.
 * @param {string} [folder]
 * @param {Record<string, string>} [defines] CMake variables.
 * @returns {Promise<void>}
 */
export async function buildAddon(folder = hostBuild, defines = {}) {
  if (process.platform === 'linux') {
    const output = 'native/vendor/liburing/lib/liburing.a';
    const settings = process.env.LIBURING_DIR ?? '';
    await unlessFresh(
      { name: 'liburing', doing: 'vendoring liburing', inputs: [], output, settings },
      vendorLiburing,
    );
  }
  const step = {
    name: `addon-${folder.replaceAll('/', '-')}`,
    doing: `building the addon in ${folder}`,
    inputs: ['native', 'CMakeLists.txt', 'src/engine/protocol.ts'],
    output: `${folder}/Release/ringio.node`,
    settings: JSON.stringify(defines),
  };
  await unlessFresh(step, () => {
    checkTools();
    const variables = Object.entries(defines).map(([name, value]) => `--CD${name}=${value}`);
    const args = ['build', '--out', folder, '--parallel', String(availableParallelism()), ...variables];
    runTool('cmake-js/bin/cmake-js', args, { quiet: true });
  });
}
