// Fetching a file below a root folder. `Root` keeps symbolic links from leading out, and `unconfinedSource` does not.

import { sep } from 'node:path';
import type { Cancel } from '../../cancel/scope.js';
import { type Fetched, fetchFile } from '../../engine/calls/fetch.js';
import { codeOf } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { IS_WINDOWS } from '../base/platform.js';
import { type Batch, currentBatch } from './batch.js';
import { areUnchanged, despiteDeploys, isMissing, type Link, linksOn, resolveLinks } from './links.js';

type Fetching = Future<Fetched | undefined>;

export interface FetchHints {
  /** As for `fetchFile`. */
  into?: Buffer | undefined;
  /** Nothing is lost if the file is missed during a deploy, so its absence need not be confirmed. */
  optional?: boolean;
  /** What `start` gave for this name. */
  started?: Fetching | undefined;
}

/** Where files come from. A `name` is a result of `confinePath`, or whatever else `pathOf` makes a path of. */
export interface Source {
  pathOf(name: string): string;
  /** As `fetchFile`, for a request that has waited for `nextBatch`. What must not be served is `undefined` too. */
  fetch(name: string, maxBytes: number, cancel: Cancel, hints?: FetchHints): Task<Fetched | undefined>;
  /** The first step of `fetch`, if it can be taken at once. A regular file that it gives is the result. */
  start(name: string, maxBytes: number, cancel: Cancel, into: Buffer | undefined): Fetching | undefined;
}

function below(folder: string, name: string): string {
  if (name === '') return folder;
  const rest = IS_WINDOWS ? name.replaceAll('/', sep) : name;
  return folder.endsWith(sep) ? folder + rest.slice(1) : folder + rest;
}

/** Whatever can be reached from `folder`, through any link. With no folder, a name is a whole path. */
export function unconfinedSource(folder?: string): Source {
  const pathOf = (name: string): string => (folder === undefined ? name : below(folder, name));
  const start = (name: string, maxBytes: number, cancel: Cancel, into: Buffer | undefined): Fetching =>
    fetchFile(pathOf(name), { linkFreeFrom: -1, maxBytes, into }, cancel);
  return {
    pathOf,
    start,
    fetch(name, maxBytes, cancel, { into, optional, started } = {}) {
      const attempt = (count: number): Task<Fetched | undefined> =>
        ((count === 0 && started) || start(name, maxBytes, cancel, into))[Symbol.iterator]();
      return optional ? attempt(0) : despiteDeploys(pathOf(name), attempt, cancel);
    },
  };
}

/** A path without links that leads to a root, for as long as the `links` in the root's own path are unchanged. */
interface ResolvedRoot {
  folder: string;
  links: readonly Link[];
}

/**
 * A folder that links cannot leave.
 *
 * The engine is told to refuse every link, so the usual file costs no extra call, and no link can be swapped in
 * between a check and the open. A path that does hold one is resolved, and then fetched in the same way.
 */
export class Root implements Source {
  readonly #path: string;
  /** What a root resolves to that has no link in its path. Such a root need not be checked again for each batch. */
  readonly #linkFree: ResolvedRoot;
  #resolved: ResolvedRoot | undefined;
  #resolving: { batch: Batch; root: Future<ResolvedRoot | undefined> } | undefined;

  /** `path` need not exist yet. */
  constructor(path: string) {
    this.#path = path;
    this.#linkFree = { folder: path, links: [] };
  }

  pathOf(name: string): string {
    return below(this.#path, name);
  }

  start(name: string, maxBytes: number, cancel: Cancel, into: Buffer | undefined): Fetching | undefined {
    if (this.#resolved !== this.#linkFree) return undefined;
    return fetchFile(this.pathOf(name), { linkFreeFrom: this.#path.length, maxBytes, into }, cancel);
  }

  *fetch(
    name: string,
    maxBytes: number,
    cancel: Cancel,
    { into, optional, started }: FetchHints = {},
  ): Task<Fetched | undefined> {
    const fetchBelow = (folder: string, path: string): Fetching =>
      fetchFile(path, { linkFreeFrom: folder.length, maxBytes, into }, cancel);
    const root =
      started !== undefined || this.#resolved === this.#linkFree
        ? this.#linkFree
        : yield* this.#resolveForBatch();
    if (root !== undefined) {
      try {
        return yield* started ?? fetchBelow(root.folder, below(root.folder, name));
      } catch (error) {
        const isOutdated = isMissing(error) && !optional && !(yield* areUnchanged(root.links, cancel));
        if (!isOutdated && codeOf(error) !== 'ELOOP') throw error;
      }
    }
    const attempt = (): Task<Fetched | undefined> => this.#throughLinks(name, fetchBelow, cancel);
    return yield* optional ? attempt() : despiteDeploys(this.pathOf(name), attempt, cancel);
  }

  /** Resolves the whole path, and fetches the result if that is below the root. */
  *#throughLinks(
    name: string,
    fetchBelow: (folder: string, path: string) => Fetching,
    cancel: Cancel,
  ): Task<Fetched | undefined> {
    const resolving = spawn(resolveLinks(this.#path, cancel));
    const target = yield* resolveLinks(this.pathOf(name), cancel);
    const folder = yield* resolving;
    // The link that was met may be the root, which a deploy has turned into one.
    if (folder !== this.#resolved?.folder) this.#resolved = undefined;
    if (target !== folder && !target.startsWith(below(folder, '/'))) return undefined;
    return yield* fetchBelow(folder, target);
  }

  /** The requests of a batch share one check. Each still sees a deploy that was over before it was sent. */
  #resolveForBatch(): Future<ResolvedRoot | undefined> {
    const batch = currentBatch();
    if (this.#resolving?.batch !== batch) this.#resolving = { batch, root: spawn(this.#resolve()) };
    return this.#resolving.root;
  }

  *#resolve(): Task<ResolvedRoot | undefined> {
    const known = this.#resolved;
    if (known !== undefined && (yield* areUnchanged(known.links, undefined))) return known;
    const links = yield* linksOn(this.#path, undefined);
    try {
      this.#resolved =
        links.length === 0 ? this.#linkFree : { links, folder: yield* resolveLinks(this.#path, undefined) };
      return this.#resolved;
    } catch {
      // A deploy is under way, or the root leads nowhere. Each request finds out which.
      return undefined;
    }
  }
}
