// The addons that a release ships. All of them are built on x64 Debian.

import { join } from 'node:path';
import { buildAddon, crossBuildAddon, hostBuild } from './addon.mjs';
import { vendorLiburing } from './liburing.mjs';
import { checkGlibc, checkMusl } from './linkage.mjs';
import { isInstalled, root, SetupError } from './run.mjs';

/** @typedef {keyof typeof BUILDERS} Target */

/** @returns {boolean} */
function runsOnMusl() {
  const { header } = /** @type {{ header: { glibcVersionRuntime?: string } }} */ (process.report.getReport());
  return process.platform === 'linux' && header.glibcVersionRuntime === undefined;
}

/** The folder of `prebuilds` that this machine loads from. */
export const hostTarget = `${process.platform}-${process.arch}${runsOnMusl() ? '-musl' : ''}`;

/**
 * @param {string} compiler
 * @param {string} debianPackage
 * @returns {void}
 */
function need(compiler, debianPackage) {
  if (!isInstalled(compiler))
    throw new SetupError(`It needs ${compiler}. On Debian: apt-get install ${debianPackage}`);
}

/**
 * @param {(file: string) => void} check
 * @param {string} folder
 * @param {Record<string, string>} [defines]
 * @returns {Promise<string>}
 */
async function buildChecked(check, folder, defines) {
  await buildAddon(folder, defines);
  const file = `${folder}/Release/ringio.node`;
  check(file);
  return file;
}

const BUILDERS = {
  'linux-x64': () => buildChecked(checkGlibc, hostBuild),
  'linux-arm64': async () => {
    need('aarch64-linux-gnu-g++', 'g++-aarch64-linux-gnu');
    return buildChecked(checkGlibc, 'build/linux-arm64', {
      CMAKE_SYSTEM_NAME: 'Linux',
      CMAKE_SYSTEM_PROCESSOR: 'aarch64',
      CMAKE_CXX_COMPILER: 'aarch64-linux-gnu-g++',
      RINGIO_LIBURING: await vendorLiburing('arm64'),
    });
  },
  'linux-x64-musl': () => {
    need('x86_64-linux-musl-gcc', 'musl-dev');
    const toolchain = join(root, 'native', 'libc', 'musl.cmake');
    return buildChecked(checkMusl, 'build/linux-x64-musl', { CMAKE_TOOLCHAIN_FILE: toolchain });
  },
  'win32-x64': crossBuildAddon,
};

export const TARGETS = /** @type {Target[]} */ (Object.keys(BUILDERS));

/**
 * Builds one addon, unless it is up to date, and checks that it asks no more of Linux than Node does.
 * @param {Target} target
 * @returns {Promise<string>} Its path, relative to the project.
 */
export async function buildPrebuild(target) {
  if (hostTarget !== 'linux-x64') throw new SetupError('It is built on x64 Linux with glibc');
  return BUILDERS[target]();
}
