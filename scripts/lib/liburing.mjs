// Puts liburing's headers, static library and licence where the build looks for them.

import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { canUnpackDebian, unpackDebian } from './debian.mjs';
import { root, SetupError } from './run.mjs';
import { unlessFresh } from './steps.mjs';

/** @typedef {{ include: string, library: string, licence: string }} Parts */

const ADVICE =
  'Install liburing 2.3 or later with its static library (Debian and Ubuntu: apt-get install liburing-dev), ' +
  'or set LIBURING_DIR to a built checkout or an install prefix';

/**
 * Looks in an install prefix or a built checkout.
 * @param {string} prefix
 * @param {string} arch
 * @returns {Parts | undefined}
 */
function findIn(prefix, arch) {
  /** @type {(places: string[], file: string) => string | undefined} */
  const first = (places, file) =>
    places.map((place) => join(prefix, place)).find((at) => existsSync(join(at, file)));
  const triple = `${{ x64: 'x86_64', arm64: 'aarch64' }[arch] ?? arch}-linux-gnu`;
  const include = first(['include', 'src/include'], 'liburing.h');
  const library = first([`lib/${triple}`, 'lib64', 'lib', 'src'], 'liburing.a');
  const licence = ['LICENSE', 'share/doc/liburing-dev/copyright', 'share/licenses/liburing/LICENSE']
    .map((file) => join(prefix, file))
    .find(existsSync);
  if (!include || !library) return undefined;
  // liburing has no version macro before 2.4; this call came with 2.3.
  if (!readFileSync(join(include, 'liburing.h'), 'utf8').includes('io_uring_submit_and_get_events'))
    return undefined;
  // Where a package has no licence file, the header's SPDX line is what it says of its licence.
  return { include, library: join(library, 'liburing.a'), licence: licence ?? join(include, 'liburing.h') };
}

/**
 * @param {string} scratch
 * @param {string} arch
 * @returns {Parts | undefined}
 */
function download(scratch, arch) {
  if (!canUnpackDebian()) return undefined;
  try {
    unpackDebian(['liburing-dev'], scratch, { arch });
  } catch (error) {
    throw new SetupError(
      `liburing could not be downloaded. ${ADVICE}.\n${/** @type {Error} */ (error).message}`,
    );
  }
  return findIn(join(scratch, 'usr'), arch);
}

/**
 * @param {string} scratch
 * @param {string} arch
 * @returns {Parts}
 */
function locate(scratch, arch) {
  const given = arch === process.arch && process.env.LIBURING_DIR;
  const installed = () =>
    arch === process.arch ? (findIn('/usr/local', arch) ?? findIn('/usr', arch)) : undefined;
  const parts = given ? findIn(resolve(given), arch) : (installed() ?? download(scratch, arch));
  if (parts) return parts;
  throw new SetupError(
    `No usable liburing for ${arch} was found${given ? ` in LIBURING_DIR (${given})` : ''}. ${ADVICE}.`,
  );
}

/**
 * @param {string} folder
 * @param {string} arch
 * @returns {void}
 */
function copyInto(folder, arch) {
  // The package ships a copy, which serves a build on the same kind of machine.
  const origin = join(folder, 'origin');
  const wanted = `${arch} ${process.env.LIBURING_DIR ? 'given' : 'found'}\n`;
  const complete = existsSync(origin) && existsSync(join(folder, 'lib', 'liburing.a'));
  if (!process.env.LIBURING_DIR && complete && readFileSync(origin, 'utf8') === wanted) return;
  const scratch = mkdtempSync(join(tmpdir(), 'ringio-liburing-'));
  try {
    const { include, library, licence } = locate(scratch, arch);
    const copy = { recursive: true, dereference: true };
    rmSync(folder, { recursive: true, force: true });
    cpSync(join(include, 'liburing.h'), join(folder, 'include', 'liburing.h'), copy);
    cpSync(join(include, 'liburing'), join(folder, 'include', 'liburing'), copy);
    cpSync(licence, join(folder, 'LICENSE'), copy);
    cpSync(library, join(folder, 'lib', 'liburing.a'), copy);
    writeFileSync(origin, wanted);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * @param {string} arch As in `process.arch`.
 * @returns {Promise<string>} Its folder, relative to the project.
 */
export async function vendorLiburing(arch) {
  const own = arch === process.arch;
  const folder = own ? 'native/vendor/liburing' : `build/liburing-${arch}`;
  const step = {
    name: own ? 'liburing' : `liburing-${arch}`,
    doing: `vendoring liburing in ${folder}`,
    inputs: [],
    output: `${folder}/lib/liburing.a`,
    settings: process.env.LIBURING_DIR ?? '',
  };
  await unlessFresh(step, () => copyInto(join(root, folder), arch));
  return folder;
}
