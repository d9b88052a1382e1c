import { availableParallelism } from 'node:os';
import { vendorLiburing } from './liburing.mjs';
import { isInstalled, runTool, SetupError } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** Where the addon for this machine is built. */
export const hostBuild = `build/${process.platform}-${process.arch}`;

/** Where the addon for 64-bit Windows is built, on any machine. */
export const windowsBuild = 'build/win32-x64';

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
  const forWindows = defines.CMAKE_SYSTEM_NAME === 'Windows';
  if (process.platform === 'linux' && !forWindows) {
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
    inputs: [
      'native',
      'CMakeLists.txt',
      'src/engine/protocol.ts',
      ...(forWindows ? ['test/windows/tools'] : []),
    ],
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

/**
 * The MinGW compiler. Debian has two, and only the one with POSIX threads has `std::thread` before GCC 13.
 * @returns {string}
 */
export function crossCompiler() {
  const compiler = ['x86_64-w64-mingw32-g++-posix', 'x86_64-w64-mingw32-g++'].find(isInstalled);
  if (compiler !== undefined) return compiler;
  throw new SetupError(
    'Building for Windows needs MinGW. On Debian or Ubuntu: apt-get install g++-mingw-w64-x86-64-posix',
  );
}

/**
 * Builds the addon for 64-bit Windows with MinGW, unless it is up to date.
 * @returns {Promise<string>} Its path, relative to the project.
 */
export async function crossBuildAddon() {
  await buildAddon(windowsBuild, { CMAKE_SYSTEM_NAME: 'Windows', CMAKE_CXX_COMPILER: crossCompiler() });
  return `${windowsBuild}/Release/ringio.node`;
}
