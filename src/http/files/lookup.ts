// Which file a path stands for: itself, an index, a name with an extension added, or a precompressed copy.

import { extname } from 'node:path';
import type { Cancel } from '../../cancel/scope.js';
import type { Fetched } from '../../engine/calls/fetch.js';
import { drive, type Task } from '../../task/future.js';
import { httpError, statusOf } from '../base/http-error.js';
import type { Settings } from '../base/options.js';
import type { Validators } from '../request/conditions.js';
import type { Encoding } from '../request/encodings.js';
import type { FetchHints, Source } from './root.js';

/** All that a lookup needs to know of its handler and its request. */
export interface Search {
  source: Source;
  settings: Settings;
  /** The precompressed copies to look for, best first. */
  encodings: readonly Encoding[];
  /** A file up to this size is read at once; a larger one is left open. */
  maxBytes: number;
  /** Takes the contents of the file, but not those of a precompressed copy. */
  into: Buffer | undefined;
  cancel: Cancel;
}

/** The header values of a file, which hold unless the application sets its own. */
export interface Description extends Validators {
  type: string;
  /** The same headers as text, once `headerLinesOf` has made it. */
  lines: string | undefined;
}

/** A regular file. Whoever gets it closes its descriptor, if it has one. */
export interface Found {
  /** Without the suffix of `encoding`. */
  name: string;
  encoding: Encoding | undefined;
  file: Fetched;
  /** Kept by `describe`, for a file that is sent more than once. */
  description: Description | undefined;
}

type Started = FetchHints['started'];

export const FOLDER = Symbol('folder');

function isFolder(file: Fetched): boolean {
  return file.contents === undefined && file.descriptor === undefined;
}

function* findPrecompressed(
  name: string,
  { source, encodings, maxBytes, cancel }: Search,
): Task<Found | undefined> {
  for (const encoding of encodings) {
    try {
      const file = yield* source.fetch(name + encoding.suffix, maxBytes, cancel, { optional: true });
      if (file !== undefined && !isFolder(file)) return { name, encoding, file, description: undefined };
    } catch (error) {
      if (statusOf(error) >= 500) throw error;
    }
  }
  return undefined;
}

/** A copy is sent only in place of a file that could be sent itself, so that all clients see the same paths. */
function* findExactly(name: string, search: Search, started?: Started): Task<Found | typeof FOLDER> {
  const { source, maxBytes, cancel, into } = search;
  const file = yield* source.fetch(name, maxBytes, cancel, { into, started });
  if (file === undefined) throw httpError(404);
  if (isFolder(file)) return FOLDER;
  let found: Found | undefined;
  try {
    const copy = search.encodings.length > 0 ? yield* findPrecompressed(name, search) : undefined;
    found = copy ?? { name, encoding: undefined, file, description: undefined };
    return found;
  } finally {
    if (found?.file !== file) file.descriptor?.close();
  }
}

/** The first of `prefix + ending` that is a file, for index names and for extensions. */
function* findFirst(prefix: string, endings: readonly string[], search: Search): Task<Found> {
  let failure: unknown;
  for (const ending of endings) {
    try {
      const found = yield* findExactly(prefix + ending, search);
      if (found !== FOLDER) return found;
    } catch (error) {
      if (statusOf(error) !== 404) throw error;
      failure = error;
    }
  }
  throw failure ?? httpError(404);
}

function* findWithExtensions(name: string, search: Search, started: Started): Task<Found | typeof FOLDER> {
  try {
    return yield* findExactly(name, search, started);
  } catch (error) {
    if (statusOf(error) !== 404) throw error;
  }
  return yield* findFirst(`${name}.`, search.settings.extensions, search);
}

function findByAllRules(name: string, search: Search, started: Started): Task<Found | typeof FOLDER> {
  const { index, extensions } = search.settings;
  if (name.endsWith('/')) return findFirst(name, index, search);
  // The empty name is the root, and with an extension it would be the root's sibling.
  const extensible = extensions.length > 0 && name !== '' && extname(name) === '';
  return extensible ? findWithExtensions(name, search, started) : findExactly(name, search, started);
}

/** Gives `FOLDER` for a folder that is named without its last slash, and an error if there is nothing to send. */
export function find(
  name: string,
  search: Search,
  onFound: (found: Found | typeof FOLDER) => void,
  onError: (error: unknown) => void,
): void {
  const { source, encodings, maxBytes, cancel, into } = search;
  const started =
    encodings.length > 0 || name.endsWith('/') ? undefined : source.start(name, maxBytes, cancel, into);
  const goOn = (): void => drive(findByAllRules(name, search, started), onFound, onError);
  // A hot path: a file that is just what its path names needs no task.
  const onFetched = (file: Fetched | undefined): void => {
    if (file === undefined || isFolder(file)) goOn();
    else onFound({ name, encoding: undefined, file, description: undefined });
  };
  if (started === undefined) goOn();
  else started.subscribe(onFetched, goOn);
}
