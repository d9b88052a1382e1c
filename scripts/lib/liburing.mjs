// Puts liburing's headers, static library and licence in native/vendor/liburing.

import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { isInstalled, root, run, SetupError } from './run.mjs';

/** @typedef {{ include: string, library: string, licence: string }} Parts */

const VENDOR = join(root, 'native', 'vendor', 'liburing');
const ADVICE =
  'Install liburing 2.3 or later with its static library (Debian and Ubuntu: apt-get install liburing-dev), ' +
  'or set LIBURING_DIR to a built checkout or an install prefix';

/**
 * Looks in an install prefix or a built checkout.
 * @param {string} prefix
 * @returns {Parts | undefined}
 */
function findIn(prefix) {
  /** @type {(places: string[], file: string) => string | undefined} */
  const first = (places, file) =>
    places.map((place) => join(prefix, place)).find((at) => existsSync(join(at, file)));
  const triple = `${{ x64: 'x86_64', arm64: 'aarch64' }[/** @type {string} */ (process.arch)] ?? process.arch}-linux-gnu`;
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
 * Unpacks Debian's package without installing it. It needs no root, and leaves the system's package lists alone.
 * @param {string} scratch
 * @returns {Parts | undefined}
 */
function download(scratch) {
  if (!isInstalled('apt-get') || !isInstalled('dpkg-deb')) return undefined;
  const options = { cwd: scratch, quiet: true };
  try {
    run('apt-get', ['download', 'liburing-dev'], options);
  } catch {
    // The lists are empty on a new machine, or stale.
    mkdirSync(join(scratch, 'lists', 'partial'), { recursive: true });
    const own = ['-o', `Dir::State::Lists=${join(scratch, 'lists')}`, '-o', `Dir::Cache=${scratch}`];
    run('apt-get', [...own, 'update'], options);
    run('apt-get', [...own, 'download', 'liburing-dev'], options);
  }
  const archive = readdirSync(scratch).find((name) => name.endsWith('.deb'));
  if (archive) run('dpkg-deb', ['--extract', archive, 'unpacked'], options);
  return findIn(join(scratch, 'unpacked', 'usr'));
}

/**
 * @param {string} scratch
 * @returns {Parts}
 */
function locate(scratch) {
  const given = process.env.LIBURING_DIR;
  try {
    const parts = given
      ? findIn(resolve(given))
      : (findIn('/usr/local') ?? findIn('/usr') ?? download(scratch));
    if (parts) return parts;
  } catch (error) {
    throw new SetupError(
      `liburing could not be downloaded. ${ADVICE}.\n${/** @type {Error} */ (error).message}`,
    );
  }
  throw new SetupError(
    `No usable liburing was found${given ? ` in LIBURING_DIR (${given})` : ''}. ${ADVICE}.`,
  );
}

/** @returns {void} */
export function vendorLiburing() {
  // The package ships a copy, which serves a build on the same kind of machine.
  const origin = join(VENDOR, 'origin');
  const wanted = `${process.arch} ${process.env.LIBURING_DIR ? 'given' : 'found'}\n`;
  const complete = existsSync(origin) && existsSync(join(VENDOR, 'lib', 'liburing.a'));
  if (!process.env.LIBURING_DIR && complete && readFileSync(origin, 'utf8') === wanted) return;
  const scratch = mkdtempSync(join(tmpdir(), 'ringio-liburing-'));
  try {
    const { include, library, licence } = locate(scratch);
    const copy = { recursive: true, dereference: true };
    rmSync(VENDOR, { recursive: true, force: true });
    cpSync(join(include, 'liburing.h'), join(VENDOR, 'include', 'liburing.h'), copy);
    cpSync(join(include, 'liburing'), join(VENDOR, 'include', 'liburing'), copy);
    cpSync(licence, join(VENDOR, 'LICENSE'), copy);
    cpSync(library, join(VENDOR, 'lib', 'liburing.a'), copy);
    writeFileSync(origin, wanted);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
