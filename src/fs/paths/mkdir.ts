import { callOnName } from '../../engine/calls/names.js';
import { statPath } from '../../engine/calls/paths.js';
import { Code } from '../../engine/contract/protocol.js';
import { fileTypeOf } from '../../engine/contract/stats.js';
import { checkBoolean, checkPath } from '../../errors/arguments.js';
import { isAbortError } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { plainPermissions, plainRecord } from '../arguments.js';
import { node } from '../node.js';
import { NameChange } from './name-change.js';

const fs = process.getBuiltinModule('node:fs');

function makeFolder(path: string, permissions: number): Future<unknown> {
  return callOnName({ code: Code.MakeFolder, path, permissions }, false, undefined);
}

/** Goes on from one `attempt` at `path`, and adds each folder that it makes to `made`, outermost first. */
function* ensure(
  path: string,
  permissions: number,
  attempt: Future<unknown>,
  made: string[],
  hasParent = false,
): Task<void> {
  try {
    yield* attempt;
    made.push(path);
  } catch (error) {
    const parent = path.slice(0, Math.max(0, path.lastIndexOf('/')));
    if (codeOf(error) === 'ENOENT' && parent !== '' && !hasParent) {
      yield* ensure(parent, permissions, makeFolder(parent, permissions), made);
      return yield* ensure(path, permissions, makeFolder(path, permissions), made, true);
    }
    if (codeOf(error) !== 'EEXIST') throw error;
    if (fileTypeOf(yield* statPath(path, true, undefined)) !== fs.constants.S_IFDIR) throw error;
  }
}

/** Gives the first folder that it made. */
function* makeWithParents(path: string, mode: number, attempt: Future<unknown>): Task<unknown> {
  const made: string[] = [];
  try {
    yield* ensure(path, mode, attempt, made);
    return made[0];
  } catch (error) {
    if (made.length > 0 || isAbortError(error)) throw error;
    // Nothing has changed, so Node meets the same failure, and says in its own way what was in the way.
    return node.mkdir(path, { recursive: true, mode });
  }
}

export function plainMkdirOptions(options: unknown): { permissions: number; recursive: boolean } {
  const isMode = typeof options === 'number' || typeof options === 'string';
  const { mode = 0o777, recursive } = isMode
    ? { mode: options, recursive: false }
    : plainRecord(options ?? {});
  return {
    permissions: plainPermissions(mode),
    recursive: checkBoolean(recursive, 'options.recursive', false),
  };
}

export function mkdir(given: unknown, options: unknown): Future<unknown> | undefined {
  const path = checkPath(given);
  const { permissions, recursive } = plainMkdirOptions(options);
  const request = { code: Code.MakeFolder, path, permissions } as const;
  if (!recursive) return new NameChange(request, [], () => fs.mkdirSync(path, permissions));
  if (typeof path !== 'string') return undefined;
  return new NameChange(
    request,
    [],
    () => fs.mkdirSync(path, { recursive: true, mode: permissions }),
    (attempt) => spawn(makeWithParents(path, permissions, attempt)),
  );
}
