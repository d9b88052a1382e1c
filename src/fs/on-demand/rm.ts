import { type Cancel, Scope } from '../../cancel/scope.js';
import { callOnName } from '../../engine/calls/names.js';
import { statPath, unlinkPath } from '../../engine/calls/paths.js';
import { toBytePath } from '../../engine/contract/byte-path.js';
import { Code } from '../../engine/contract/protocol.js';
import { fileTypeOf } from '../../engine/contract/stats.js';
import { holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import type { Path } from '../../errors/arguments.js';
import { codeOf, type SystemError, systemError } from '../../errors/system.js';
import { startRead } from '../../file/whole/read.js';
import { clock } from '../../task/clock.js';
import { Future, type Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';
import { toPath } from '../../tree/base/paths.js';
import { removeAll } from '../../tree/remove/remove.js';
import type { ByNode } from './by-node.js';

const { S_IFDIR } = process.getBuiltinModule('node:fs').constants;

const WORTH_A_RETRY = new Set(['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM']);

export interface RmOptions {
  readonly recursive: boolean;
  readonly force: boolean;
  readonly maxRetries: number;
  readonly retryDelay: number;
}

/** Node tries `rmdir` on each folder first, and so stops at a mount point, which the engine would empty. */
function* holdsMount(folder: Path): Task<boolean> {
  const mounts = startRead({ path: '/proc/self/mounts', flags: 0, permissions: 0 }, 'latin1', undefined);
  const real = yield* callOnName({ code: Code.RealPath, path: folder }, false, undefined);
  // The list has white space and backslashes as octal escapes.
  const escaped = toBytePath(real as Buffer).replace(
    /[ \t\n\\]/g,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  return ((yield* mounts) as string).includes(` ${escaped}/`);
}

/** Gives whether the folder is gone. It throws where nothing in it is to be touched. */
function* removeIfEmpty(path: Path, cancel: Cancel): Task<boolean> {
  try {
    yield* callOnName({ code: Code.RemoveFolder, path }, false, cancel);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOTEMPTY' || codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** A failure is not handed to Node, whose way down the tree a link that is swapped in could lead out of it. */
function* removeFolder(path: Path, { maxRetries, retryDelay }: RmOptions, cancel: Cancel): Task<void> {
  for (let tries = 1; ; tries++) {
    try {
      return yield* removeAll(path, undefined, cancel);
    } catch (cause) {
      const error = cause as SystemError;
      if (tries > maxRetries || !WORTH_A_RETRY.has(error.code))
        throw error.syscall?.startsWith('open') ? systemError(error.errno, 'scandir', error.path) : error;
    }
    const pause = new Future<void>();
    clock.setTimeout(() => pause.resolve(), tries * retryDelay);
    yield* pause;
  }
}

function* removeUntil(cancel: Cancel, path: Path, options: RmOptions, byNode: ByNode): Task<unknown> {
  const spelled = toBytePath(path);
  const bare = spelled.replace(/\/+$/, '');
  // What is done with the root of the file system, and with a last name of '.' or '..', is left to Node.
  if (/^$|(^|\/)\.\.?$/.test(bare)) return byNode();
  try {
    if (fileTypeOf(yield* statPath(toPath(bare), false, cancel)) !== S_IFDIR)
      return bare === spelled ? void (yield* unlinkPath(path, cancel)) : byNode();
    if (!options.recursive) return byNode();
    if (yield* removeIfEmpty(path, cancel)) return undefined;
    if (yield* holdsMount(path)) return byNode();
  } catch (error) {
    const { code, syscall } = error as SystemError;
    // An `open` that fails is that of the list of mounts. A path that goes missing after the `lstat` is no error.
    const isGone = code === 'ENOENT' && syscall !== 'open';
    if (isGone && (options.force || syscall !== 'lstat')) return undefined;
    // Nothing has changed, so Node meets the same failure.
    return byNode();
  }
  return yield* removeFolder(path, options, cancel);
}

/** The exit ends it, as it does Node's. Else it would go on beside the last writes, and might remove their files. */
export function* remove(path: Path, options: RmOptions, byNode: ByNode): Task<unknown> {
  if (isExiting()) return byNode();
  const scope = new Scope();
  const holder: Unwritten = {
    flushForExit(): undefined {
      if (isExiting()) scope.cancel('The process is exiting');
    },
  };
  holdExit(holder);
  try {
    return yield* removeUntil(scope, path, options, byNode);
  } finally {
    releaseExit(holder);
  }
}
