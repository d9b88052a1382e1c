import { sep } from 'node:path';
import type { Cancel } from '../../cancel/scope.js';
import { type Fetched, fetchFile } from '../../engine/calls/fetch.js';
import { codeOf } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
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
  /** As `fetchFile`, for a request that has waited for `endOfTurn`. A file that must not be served is `undefined` too. */
  fetch(name: string, maxBytes: number, cancel: Cancel, hints?: FetchHints): Task<Fetched | undefined>;
  /** The first step of `fetch`, if it can be taken at once. A regular file that it gives is the result. */
  start(name: string, maxBytes: number, cancel: Cancel, into: Buffer | undefined): Fetching | undefined;
}

export const IS_WINDOWS = sep === '\\';

function below(folder: string, name: string): string {
  if (name === '') return folder;
  const rest = IS_WINDOWS ? name.replaceAll('/', sep) : name;
  return folder.endsWith(sep) ? folder + rest.slice(1) : folder + rest;
}

/** Whatever can be reached from `folder`, through any link. With no folder, a name is a whole path. */
export function openSource(folder?: string): Source {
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
interface Place {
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
  /** The place of a root that has no link in its path. */
  readonly #itself: Place;
  #place: Place | undefined;
  #look: { batch: Batch; place: Future<Place | undefined> } | undefined;

  /** `path` need not exist yet. */
  constructor(path: string) {
    this.#path = path;
    this.#itself = { folder: path, links: [] };
  }

  pathOf(name: string): string {
    return below(this.#path, name);
  }

  start(name: string, maxBytes: number, cancel: Cancel, into: Buffer | undefined): Fetching | undefined {
    if (this.#place !== this.#itself) return undefined;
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
    const place =
      started !== undefined || this.#place === this.#itself ? this.#itself : yield* this.#currentPlace();
    if (place !== undefined) {
      try {
        return yield* started ?? fetchBelow(place.folder, below(place.folder, name));
      } catch (error) {
        const isOutdated = isMissing(error) && !optional && !(yield* areUnchanged(place.links, cancel));
        if (!isOutdated && codeOf(error) !== 'ELOOP') throw error;
      }
    }
    const attempt = (): Task<Fetched | undefined> => this.#throughLinks(name, fetchBelow, cancel);
    return yield* optional ? attempt() : despiteDeploys(this.pathOf(name), attempt, cancel);
  }

  *#throughLinks(
    name: string,
    fetchBelow: (folder: string, path: string) => Fetching,
    cancel: Cancel,
  ): Task<Fetched | undefined> {
    const resolving = spawn(resolveLinks(this.#path, cancel));
    const target = yield* resolveLinks(this.pathOf(name), cancel);
    const folder = yield* resolving;
    // The link that was met may be the root, which a deploy has turned into one.
    if (folder !== this.#place?.folder) this.#place = undefined;
    if (target !== folder && !target.startsWith(below(folder, '/'))) return undefined;
    return yield* fetchBelow(folder, target);
  }

  /** The requests of a batch share one look, and each still sees a deploy that was over before it was sent. */
  #currentPlace(): Future<Place | undefined> {
    const batch = currentBatch();
    if (this.#look?.batch !== batch) this.#look = { batch, place: spawn(this.#locate()) };
    return this.#look.place;
  }

  *#locate(): Task<Place | undefined> {
    const known = this.#place;
    if (known !== undefined && (yield* areUnchanged(known.links, undefined))) return known;
    const links = yield* linksOn(this.#path, undefined);
    try {
      this.#place =
        links.length === 0 ? this.#itself : { links, folder: yield* resolveLinks(this.#path, undefined) };
      return this.#place;
    } catch {
      // A deploy is under way, or the root leads nowhere. Each request finds out which.
      return undefined;
    }
  }
}
