import type { Cancel } from '../../cancel/scope.js';
import { statPath } from '../../engine/paths.js';
import { StatField } from '../../engine/protocol.js';
import { type StatRecord, statField } from '../../engine/stats.js';
import type { Path } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { codeOf, errnoOf, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { callNode } from './metadata.js';

const { S_IFMT, S_IFDIR, S_IFLNK, S_IFREG } = process.getBuiltinModule('node:fs').constants;
const paths = process.getBuiltinModule('node:path');

/** As Linux has it. */
const MAX_LINKS = 40;
/** Leaves room for the rest of a temporary name in the 255 bytes that a name may have. */
const MAX_STEM_BYTES = 100;

/** The file that an atomic write replaces, once links have been followed. */
export interface Destination {
  path: Buffer;
  folder: Buffer;
  /** `undefined` if there is no such file yet. */
  status: StatRecord | undefined;
}

// Paths are handled as strings with one character for each byte, so that a name which is not UTF-8 survives.
const toByteString = (path: Path): string => Buffer.from(path).toString('latin1');
const toPath = (byteString: string): Buffer => Buffer.from(byteString, 'latin1');

function resolveFrom(folder: string, path: string): string {
  const joined = paths.isAbsolute(path) ? path : `${folder}${paths.sep}${path}`;
  // Only the system knows where `..` leads after a linked folder.
  return joined.includes('..') ? joined : paths.resolve(folder, path);
}

/** The status of the entry itself, or `undefined` if there is none. */
export function* statIfThere(path: Path, cancel: Cancel): Task<StatRecord | undefined> {
  try {
    return yield* statPath(path, false, cancel);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function isRegular(status: StatRecord): boolean {
  return (statField(status, StatField.Mode) & S_IFMT) === S_IFREG;
}

/** Follows links, a dangling one too. The result is absolute, so a later `chdir` does not move it. */
export function* findDestination(target: Path, cancel: Cancel): Task<Destination> {
  const name = String(target);
  const refuse = (code: string): Error => systemError(errnoOf(code), 'open', name);
  if (name === '') throw refuse('ENOENT');
  if (name.endsWith('/') || name.endsWith(paths.sep)) throw refuse('EISDIR');
  let path = resolveFrom(toByteString(process.cwd()), toByteString(target));
  for (let links = 0; links <= MAX_LINKS; links++) {
    const status = yield* statIfThere(toPath(path), cancel);
    const folder = paths.dirname(path);
    if (status === undefined || isRegular(status))
      return { path: toPath(path), folder: toPath(folder), status };
    const kind = statField(status, StatField.Mode) & S_IFMT;
    if (kind === S_IFDIR) throw refuse('EISDIR');
    if (kind !== S_IFLNK) throw unsupported('atomically replace', name, 'it is not a regular file');
    path = resolveFrom(folder, yield* callNode<string>('readlink', toPath(path), 'latin1'));
  }
  throw refuse('ELOOP');
}

/** A new hidden name beside the destination, which shows whose it is if a crash leaves it behind. */
export function temporaryPath({ path, folder }: Destination): Buffer {
  let stem = paths.basename(toByteString(path));
  // Never cut inside a character.
  if (stem.length > MAX_STEM_BYTES) stem = stem.slice(0, MAX_STEM_BYTES).replace(/[\x80-\xff]+$/, '');
  const unique = `${process.pid.toString(36)}-${Math.random().toString(36).slice(2, 10)}`;
  return toPath(resolveFrom(toByteString(folder), `.${stem}.${unique}.tmp`));
}
