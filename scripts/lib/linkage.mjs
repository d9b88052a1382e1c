// What a Linux addon asks of the system that loads it. It only reads the file, so that may be for any architecture.

import { run, SetupError } from './run.mjs';

/** The oldest that Node's own binaries run on. */
const GLIBC = '2.28';
const GLIBC_LIBRARIES = /^(libc\.so\.6|libm\.so\.6|libpthread\.so\.0|ld-linux-.*)$/;
/** Node's, and the optional hooks that the compiler gives every library. */
const NOT_FROM_LIBC = /^(napi_|node_api_|uv_|_ITM_|__gmon_start__|__cxa_finalize)/;

export const MUSL = '/lib/ld-musl-x86_64.so.1';

/**
 * @param {string} file
 * @returns {{ libraries: string[], versions: string[], imports: string[], exports: string[] }}
 *   An import may end with `@` and a version.
 */
function linkageOf(file) {
  const options = { quiet: true, env: { ...process.env, LC_ALL: 'C' } };
  const text = run('readelf', ['--wide', '--dynamic', '--dyn-syms', '--version-info', file], options);
  /** @type {(pattern: RegExp) => string[]} */
  const all = (pattern) => Array.from(text.matchAll(pattern), ([, found]) => String(found));
  return {
    libraries: all(/\(NEEDED\).*\[(.*)\]/g),
    versions: all(/Name: (\S+) +Flags:/g),
    imports: all(/ UND (\S+)/g).filter((name) => !NOT_FROM_LIBC.test(name)),
    exports: all(/ (?:GLOBAL|WEAK) +\w+ +\d+ (\S+)/g),
  };
}

/**
 * @param {string} file
 * @param {string} system
 * @param {string[]} lacking
 * @returns {void}
 */
function refuse(file, system, lacking) {
  if (lacking.length === 0) return;
  throw new SetupError(
    `${file} needs ${lacking.join(', ')}, which ${system} lacks. Do without, or supply it in native/libc`,
  );
}

/**
 * Throws unless the addon needs nothing but glibc 2.28 and Node.
 * @param {string} file
 * @returns {void}
 */
export function checkGlibc(file) {
  const { libraries, versions, imports } = linkageOf(file);
  /** @type {(version?: string) => boolean} */
  const isOld = (version = '') =>
    /^GLIBC_[\d.]+$/.test(version) && version.localeCompare(`GLIBC_${GLIBC}`, 'en', { numeric: true }) <= 0;
  refuse(file, `glibc ${GLIBC}`, [
    ...libraries.filter((library) => !GLIBC_LIBRARIES.test(library)),
    ...imports.filter((name) => !isOld(name.split('@')[1])),
    ...versions.filter((version) => !isOld(version)),
  ]);
}

/**
 * Throws unless the addon needs nothing but this machine's musl and Node.
 * @param {string} file
 * @returns {void}
 */
export function checkMusl(file) {
  const { libraries, imports } = linkageOf(file);
  const { exports } = linkageOf(MUSL);
  refuse(file, 'musl', [
    ...libraries.filter((library) => library !== 'libc.so'),
    ...imports.filter((name) => !exports.includes(name)),
  ]);
}
