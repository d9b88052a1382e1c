import type { Cancel } from '../../cancel/scope.js';
import { Folder } from '../../engine/calls/folder.js';
import { statPath } from '../../engine/calls/paths.js';
import { type BytePath, nameStart, toBytePath } from '../../engine/contract/byte-path.js';
import { StatField } from '../../engine/contract/protocol.js';
import { fileTypeOf, isSameFile, type StatRecord, statField } from '../../engine/contract/stats.js';
import type { Path } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { codeOf, errnoOf, type SystemError, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';

const { S_IFDIR, S_IFLNK, S_IFREG } = process.getBuiltinModule('node:fs').constants;

/** As Linux has it. */
const MAX_LINKS = 40;

/** The folder and name of a regular file, once links have been followed. Its owner closes the folder. */
export interface Destination {
  folder: Folder;
  name: BytePath;
  /** `undefined` if there is no such file yet. */
  status: StatRecord | undefined;
}

export function isRegular(status: StatRecord): boolean {
  return fileTypeOf(status) === S_IFREG;
}

/** The status, or `undefined` if there is no such file. */
export function* ifThere(stat: Task<StatRecord>): Task<StatRecord | undefined> {
  try {
    return yield* stat;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A system error on the way to `target`, as the failed open of that path. */
export function asOpenError(error: unknown, target: Path): unknown {
  const { errno } = error as Partial<SystemError>;
  return errno === undefined ? error : systemError(errno, 'open', String(target));
}

/** A link in /proc, where /dev/stdout leads, stands for an open file. Its text is only a description. */
function* standsForOpenFile(link: StatRecord): Task<boolean> {
  if (process.platform !== 'linux') return false;
  try {
    const proc = yield* statPath('/proc/self', false, undefined);
    return fileTypeOf(proc) === S_IFLNK && statField(proc, StatField.Dev) === statField(link, StatField.Dev);
  } catch {
    return false;
  }
}

/**
 * The text of a link that the kernel is willing to follow, which it is not under `fs.protected_symlinks` or on a
 * `nosymfollow` mount. `undefined` if the link was swapped meanwhile, so that the answer may be about another.
 */
function* textOfLink(
  folder: Folder,
  name: BytePath,
  link: StatRecord,
  cancel: Cancel,
): Task<BytePath | undefined> {
  const text = yield* folder.readlink(name);
  yield* ifThere(folder.stat(name, true, cancel));
  const after = yield* ifThere(folder.stat(name, false, cancel));
  const unchanged = (field: number): boolean =>
    statField(link, field) === statField(after as StatRecord, field);
  return after && isSameFile(link, after) && [StatField.Ctime, StatField.Ctime + 1].every(unchanged)
    ? text
    : undefined;
}

/** Follows links as an open would, a dangling one too. What is no regular file with a name is refused. */
export function* findDestination(target: Path, cancel: Cancel): Task<Destination> {
  const refuse = (code: string): Error => systemError(errnoOf(code), 'open', String(target));
  const irreplaceable = (why: string): Error => unsupported('atomically replace', String(target), why);
  let path = toBytePath(target);
  let folder: Folder | undefined;
  try {
    for (let links = 0; links <= MAX_LINKS; links++) {
      const start = nameStart(path);
      const name = path.slice(start);
      if (name === '') throw refuse(path === '' ? 'ENOENT' : 'EISDIR');
      if (folder === undefined || start > 0) {
        const base: Folder | undefined = folder;
        folder = yield* Folder.open(path.slice(0, start), base, cancel);
        if (base) yield* base.close();
      }
      const status = yield* ifThere(folder.stat(name, false, cancel));
      if (status === undefined || isRegular(status)) return { folder, name, status };
      if (fileTypeOf(status) === S_IFDIR) throw refuse('EISDIR');
      if (fileTypeOf(status) !== S_IFLNK) throw irreplaceable('it is not a regular file');
      if (yield* standsForOpenFile(status)) throw irreplaceable('it stands for a file that is already open');
      path = (yield* textOfLink(folder, name, status, cancel)) ?? name;
    }
    throw refuse('ELOOP');
  } catch (error) {
    if (folder) yield* folder.close();
    throw asOpenError(error, target);
  }
}
