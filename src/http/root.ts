import { realpath } from 'node:fs';
import { sep } from 'node:path';
import { setImmediate } from 'node:timers';
import type { Cancel } from '../cancel/scope.js';
import { type Fetched, fetchFile } from '../engine/fetch.js';
import { statPath } from '../engine/paths.js';
import { isSameFile } from '../engine/stats.js';
import { codeOf } from '../errors/system.js';
import { Future, spawn, type Task } from '../task/future.js';

/** Where files come from. A `name` is a result of `confinePath`, or whatever else `pathOf` makes a path of. */
export interface Source {
  pathOf(name: string): string;
  /** As `fetchFile`. A file that must not be served is `undefined` too. */
  fetch(name: string, maxBytes: number, cancel: Cancel): Task<Fetched | undefined>;
}

export const IS_WINDOWS = sep === '\\';

function resolveLinks(path: string): Future<string> {
  const resolved = new Future<string>();
  realpath.native(path, (error, real) => (error ? resolved.reject(error) : resolved.resolve(real)));
  return resolved;
}

function below(folder: string, name: string): string {
  if (name === '') return folder;
  const rest = IS_WINDOWS ? name.replaceAll('/', sep) : name;
  return folder.endsWith(sep) ? folder + rest.slice(1) : folder + rest;
}

/** Whatever can be reached from `folder`, through any link. With no folder, a name is a whole path. */
export function openSource(folder?: string): Source {
  const pathOf = (name: string): string => (folder === undefined ? name : below(folder, name));
  return {
    pathOf,
    fetch: (name, maxBytes, cancel) =>
      fetchFile(pathOf(name), { linkFreeFrom: -1, maxBytes }, cancel)[Symbol.iterator](),
  };
}

/**
 * A folder that links cannot leave.
 *
 * The engine is told to refuse every link, so the usual file costs no extra call, and no link can be swapped in
 * between a check and the open. A path that does hold one is resolved, and then fetched in the same way.
 */
export class Root implements Source {
  readonly #path: string;
  /** `#path` with its links resolved, when last looked at. */
  #real: string | undefined;
  #check: Future<string> | undefined;

  /** `path` is absolute. It need not exist yet. */
  constructor(path: string) {
    this.#path = path;
  }

  pathOf(name: string): string {
    return below(this.#path, name);
  }

  *fetch(name: string, maxBytes: number, cancel: Cancel): Task<Fetched | undefined> {
    const real = this.#real === this.#path ? this.#path : yield* this.#current();
    try {
      return yield* fetchFile(below(real, name), { linkFreeFrom: real.length, maxBytes }, cancel);
    } catch (error) {
      if (codeOf(error) !== 'ELOOP') throw error;
    }
    return yield* this.#fetchThroughLinks(name, real, maxBytes, cancel);
  }

  *#fetchThroughLinks(
    name: string,
    known: string,
    maxBytes: number,
    cancel: Cancel,
  ): Task<Fetched | undefined> {
    const target = yield* resolveLinks(below(known, name));
    const holds = (folder: string): boolean => target === folder || target.startsWith(below(folder, '/'));
    // The link that was met may be the root, which a deploy has turned into one.
    const real = holds(known) ? known : yield* this.#resolve();
    if (!holds(real)) return undefined;
    return yield* fetchFile(target, { linkFreeFrom: real.length, maxBytes }, cancel);
  }

  /**
   * Where a root with a link in its own path leads now. The requests of one turn of the event loop had all arrived
   * when it began, so they share one look, and each still sees a deploy that was over before it was sent.
   */
  #current(): Future<string> {
    if (this.#check === undefined) {
      this.#check = spawn(this.#verify());
      setImmediate(() => {
        this.#check = undefined;
      });
    }
    return this.#check;
  }

  /** Two `stat` calls cost less than `realpath` does. */
  *#verify(): Task<string> {
    const real = this.#real;
    if (real === undefined) return yield* this.#resolve();
    const named = spawn(statPath(this.#path, true, undefined));
    const known = spawn(statPath(real, false, undefined));
    try {
      if (isSameFile(yield* named, yield* known)) return real;
    } catch {
      // The old release is gone, or the root is; resolving it tells which.
    }
    return yield* this.#resolve();
  }

  *#resolve(): Task<string> {
    this.#real = yield* resolveLinks(this.#path);
    return this.#real;
  }
}
