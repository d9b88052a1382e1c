// Which file a path stands for: itself, an index, a name with an extension added, or a precompressed copy.

import { constants } from 'node:fs';
import { extname } from 'node:path';
import type { Cancel } from '../cancel/scope.js';
import type { Fetched } from '../engine/fetch.js';
import { fileTypeOf } from '../engine/stats.js';
import type { Task } from '../task/future.js';
import type { Encoding } from './encodings.js';
import { httpError, statusOf } from './failure.js';
import type { Settings } from './options.js';
import type { Source } from './root.js';

export interface Search {
  source: Source;
  settings: Settings;
  /** The precompressed copies to look for, best first. */
  encodings: readonly Encoding[];
  /** A file up to this size is read at once; a larger one is left open. */
  maxBytes: number;
  cancel: Cancel;
}

/** A regular file. Whoever gets it closes its descriptor, if it has one. */
export interface Found {
  /** Without the suffix of `encoding`. */
  name: string;
  encoding: Encoding | undefined;
  file: Fetched;
}

export const FOLDER = Symbol('folder');

function isFolder(file: Fetched): boolean {
  return fileTypeOf(file.status) === constants.S_IFDIR;
}

function* findCopy(name: string, { source, encodings, maxBytes, cancel }: Search): Task<Found | undefined> {
  for (const encoding of encodings) {
    try {
      const file = yield* source.fetch(name + encoding.suffix, maxBytes, cancel);
      if (file !== undefined && !isFolder(file)) return { name, encoding, file };
    } catch (error) {
      if (statusOf(error) >= 500) throw error;
    }
  }
  return undefined;
}

/** A copy is sent only in place of a file that could be sent itself, so that all clients see the same paths. */
function* findExactly(name: string, search: Search): Task<Found | typeof FOLDER> {
  const file = yield* search.source.fetch(name, search.maxBytes, search.cancel);
  if (file === undefined) throw httpError(404);
  if (isFolder(file)) return FOLDER;
  let found: Found | undefined;
  try {
    const copy = search.encodings.length > 0 ? yield* findCopy(name, search) : undefined;
    found = copy ?? { name, encoding: undefined, file };
    return found;
  } finally {
    if (found?.file !== file) file.descriptor?.close();
  }
}

function* findFirst(prefix: string, endings: readonly string[], search: Search): Task<Found> {
  let failure: unknown;
  for (const ending of endings) {
    try {
      const found = yield* findExactly(prefix + ending, search);
      if (found !== FOLDER) return found;
    } catch (error) {
      if (statusOf(error) >= 500) throw error;
      failure = error;
    }
  }
  throw failure ?? httpError(404);
}

function* findWithExtensions(name: string, search: Search): Task<Found | typeof FOLDER> {
  try {
    return yield* findExactly(name, search);
  } catch (error) {
    if (statusOf(error) !== 404) throw error;
  }
  return yield* findFirst(`${name}.`, search.settings.extensions, search);
}

/** Gives `FOLDER` for a folder that is named without its last slash, and throws if there is nothing to send. */
export function find(name: string, search: Search): Task<Found | typeof FOLDER> {
  const { index, extensions } = search.settings;
  if (name.endsWith('/')) return findFirst(name, index, search);
  // The empty name is the root, and with an extension it would be the root's sibling.
  const extensible = extensions.length > 0 && name !== '' && extname(name) === '';
  return extensible ? findWithExtensions(name, search) : findExactly(name, search);
}
