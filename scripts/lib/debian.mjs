// Debian's packages for any architecture, unpacked without being installed. It needs no root, and leaves the system's
// package lists alone.

import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isInstalled, run, SetupError } from './run.mjs';

/** @typedef {{ folder: string, updateError: string }} State */

/** @type {Record<string, string>} */
const DEBIAN_NAMES = { x64: 'amd64', arm64: 'arm64' };

/** @type {Map<string, State>} */
const states = new Map();

/** @returns {boolean} */
export function canUnpackDebian() {
  return isInstalled('apt-get') && isInstalled('dpkg-deb');
}

/**
 * The state of an apt of our own, on which nothing is installed. Its lists are fetched once in each run.
 * @param {string} arch
 * @returns {State}
 */
function stateOf(arch) {
  const known = states.get(arch);
  if (known) return known;
  const folder = mkdtempSync(join(tmpdir(), 'ringio-apt-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  mkdirSync(join(folder, 'lists', 'partial'), { recursive: true });
  writeFileSync(join(folder, 'status'), '');
  const name =
    arch === process.arch
      ? run('dpkg', ['--print-architecture'], { quiet: true }).trim()
      : DEBIAN_NAMES[arch];
  const settings = `
    #clear APT::Architectures;
    #clear APT::Update::Post-Invoke;
    #clear APT::Update::Post-Invoke-Success;
    APT { Architecture "${name}"; Architectures { "${name}"; }; Install-Recommends "false"; };
    Acquire { Languages "none"; Retries "3"; };
    Debug::NoLocking "true";
    Dir { State "${folder}"; State::status "${folder}/status"; Cache "${folder}"; Cache::pkgcache "pkgcache.bin"; };\n`;
  writeFileSync(join(folder, 'apt.conf'), settings.replace(/^ +/gm, ''));
  const state = { folder, updateError: '' };
  try {
    run('apt-get', ['--config-file', join(folder, 'apt.conf'), 'update'], { quiet: true });
  } catch (error) {
    // One source of many may have failed, which matters only if a package is then missing.
    state.updateError = /** @type {Error} */ (error).message;
  }
  states.set(arch, state);
  return state;
}

/**
 * @param {string} arch
 * @param {string[]} command
 * @param {string} [cwd]
 * @returns {string}
 */
function apt(arch, [program = '', ...args], cwd) {
  const { folder, updateError } = stateOf(arch);
  try {
    return run(program, ['--config-file', join(folder, 'apt.conf'), ...args], { cwd, quiet: true });
  } catch (error) {
    throw new SetupError(`${/** @type {Error} */ (error).message}${updateError}`);
  }
}

/**
 * The names that match a regular expression.
 * @param {string} pattern
 * @param {string} arch As in `process.arch`.
 * @returns {string[]}
 */
export function searchDebian(pattern, arch) {
  return apt(arch, ['apt-cache', 'search', '--names-only', pattern]).match(/^\S+/gm) ?? [];
}

/**
 * @param {string[]} packages
 * @param {string} into
 * @param {{ arch: string, withDependencies?: boolean }} options
 * @returns {void}
 */
export function unpackDebian(packages, into, { arch, withDependencies = false }) {
  const archives = mkdtempSync(join(stateOf(arch).folder, 'archives-'));
  const install = ['install', '--download-only', '--yes', '-o', `Dir::Cache::Archives=${archives}`];
  apt(arch, ['apt-get', ...(withDependencies ? install : ['download']), ...packages], archives);
  mkdirSync(into, { recursive: true });
  for (const archive of readdirSync(archives).filter((name) => name.endsWith('.deb')))
    run('dpkg-deb', ['--extract', join(archives, archive), into], { quiet: true });
}
