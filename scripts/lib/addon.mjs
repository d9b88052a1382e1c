import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { vendorLiburing } from './liburing.mjs';
import { isInstalled, root, runTool, SetupError } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** Where the addon for this machine is built. */
export const hostBuild = `build/${process.platform}-${process.arch}`;

/** Where the addon for 64-bit Windows is built, on any machine. */
export const windowsBuild = 'build/win32-x64';

/**
 * The CMake that comes with Visual Studio, which is on `PATH` only in a developer prompt.
 * @returns {string | undefined}
 */
function cmakeOfVisualStudio() {
  const vswhere = join(
    process.env['ProgramFiles(x86)'] ?? '',
    'Microsoft Visual Studio/Installer/vswhere.exe',
  );
  const query = ['-products', '*', '-sort', '-utf8', '-property', 'installationPath'];
  const installations = spawnSync(vswhere, query, { encoding: 'utf8' }).stdout?.match(/.+/g) ?? [];
  return installations
    .map((folder) => join(folder, 'Common7/IDE/CommonExtensions/Microsoft/CMake/CMake/bin/cmake.exe'))
    .find(existsSync);
}

/**
 * cmake-js finds Visual Studio's compiler by itself, but looks for CMake only on `PATH`.
 * @returns {string[]} Its arguments that name one.
 */
export function findWindowsCMake() {
  if (isInstalled('cmake')) return [];
  const cmake = cmakeOfVisualStudio();
  if (cmake !== undefined) return ['--cmake-path', cmake];
  throw new SetupError(
    'Building the addon needs CMake 3.18 or later. Put it on PATH, or add "C++ CMake tools for Windows" ' +
      'in the Visual Studio Installer',
  );
}

/**
 * @returns {string[]} What cmake-js must be told of the tools.
 */
function findTools() {
  if (process.platform === 'win32') return findWindowsCMake();
  const needs = [
    { what: 'a C++20 compiler', debian: 'g++', commands: [process.env.CXX?.split(' ')[0] || 'c++'] },
    { what: 'CMake 3.18 or later', debian: 'cmake', commands: ['cmake'] },
    { what: 'make or Ninja', debian: 'make', commands: ['ninja', 'make'] },
  ];
  const missing = needs.filter(({ commands }) => !commands.some(isInstalled));
  if (missing.length === 0) return [];
  throw new SetupError(
    `Building the addon needs ${missing.map(({ what }) => what).join(' and ')}. ` +
      `On Debian or Ubuntu: apt-get install ${missing.map(({ debian }) => debian).join(' ')}`,
  );
}

/**
 * A build folder names its sources by absolute path. In a copy of the checkout, it would go on compiling the original's.
 * @param {string} folder
 * @returns {void}
 */
function removeIfFromElsewhere(folder) {
  const cache = join(root, folder, 'CMakeCache.txt');
  if (!existsSync(cache)) return;
  const sources = readFileSync(cache, 'utf8').match(/^CMAKE_HOME_DIRECTORY:INTERNAL=(.*)$/m)?.[1] ?? '';
  if (existsSync(sources) && realpathSync.native(sources) === realpathSync.native(root)) return;
  rmSync(join(root, folder), { recursive: true });
}

/**
 * Builds the addon into `folder`/Release/ringio.node, unless it is up to date.
 * @param {string} [folder]
 * @param {Record<string, string>} [defines] CMake variables.
 * @returns {Promise<void>}
 */
export async function buildAddon(folder = hostBuild, defines = {}) {
  const forWindows = defines.CMAKE_SYSTEM_NAME === 'Windows';
  if (process.platform === 'linux' && !forWindows) await vendorLiburing(process.arch);
  const step = {
    name: `addon-${folder.replaceAll('/', '-')}`,
    doing: `building the addon in ${folder}`,
    inputs: [
      'native',
      'CMakeLists.txt',
      'src/engine/contract/protocol.ts',
      'src/engine/contract/tree-protocol.ts',
      ...(forWindows ? ['test/windows/tools'] : []),
    ],
    output: `${folder}/Release/ringio.node`,
    settings: JSON.stringify(defines),
  };
  await unlessFresh(step, () => {
    removeIfFromElsewhere(folder);
    const variables = Object.entries(defines).map(([name, value]) => `--CD${name}=${value}`);
    const args = ['build', '--out', folder, '--parallel', String(availableParallelism()), ...variables];
    runTool('cmake-js/bin/cmake-js', [...args, ...findTools()], { quiet: true });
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
