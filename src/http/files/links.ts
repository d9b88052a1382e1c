// Symbolic links, which a deploy may re-point at any moment.

import fs from 'node:fs';
import { join, parse, sep } from 'node:path';
import type { Cancel } from '../../cancel/scope.js';
import type { Fetched } from '../../engine/calls/fetch.js';
import { callOnName } from '../../engine/calls/names.js';
import { statPath } from '../../engine/calls/paths.js';
import { Code, Outcome, StatField } from '../../engine/contract/protocol.js';
import { fileTypeOf, statField } from '../../engine/contract/stats.js';
import { codeOf } from '../../errors/system.js';
import { Future, type Task } from '../../task/future.js';
import { httpError } from '../base/http-error.js';

/**
 * A link as it was seen. A deploy makes a new one, which differs in its target or else in its `version`. The exception
 * is a link that is pointed away and back within one tick of the file system's clock, and gets its inode number again.
 */
export interface Link {
  path: string;
  target: string;
  version: string;
}

/** Linux's limit for one path. */
const MAX_LINKS = 40;
/** From the second attempt on, another is made only if a link has changed again meanwhile. */
const MAX_ATTEMPTS = 1000;
const SEPARATORS = sep === '/' ? '/' : /[\\/]/;

type NodeCall = (path: string, callback: (error: Error | null, result: string) => void) => void;

function throughNode(call: NodeCall, path: string): Future<string> {
  const future = new Future<string>();
  call(path, (error, result) => (error ? future.reject(error) : future.resolve(result)));
  return future;
}

/** Asks the engine, or `node:fs` where the backend has no such operation. */
function* ask(
  code: Code.RealPath | Code.ReadLink,
  call: NodeCall,
  path: string,
  cancel: Cancel,
): Task<string> {
  const result = yield* callOnName({ code, path }, true, cancel);
  return result === Outcome.Declined ? yield* throughNode(call, path) : (result as string);
}

export function isMissing(error: unknown): boolean {
  const code = codeOf(error);
  return code === 'ENOENT' || code === 'ENOTDIR';
}

export function* resolveLinks(path: string, cancel: Cancel): Task<string> {
  try {
    return yield* ask(Code.RealPath, fs.realpath.native, path, cancel);
  } catch (error) {
    // Windows cannot name a volume that bypasses its mount manager, such as ImDisk's RAM disks (Node's issue 6861).
    if (codeOf(error) !== 'EISDIR') throw error;
  }
  return yield* throughNode(fs.realpath, path);
}

function* linkAt(path: string, cancel: Cancel): Task<Link | undefined> {
  const status = yield* statPath(path, false, cancel);
  if (fileTypeOf(status) !== fs.constants.S_IFLNK) return undefined;
  const fields = [StatField.Ino, StatField.Ctime, StatField.Ctime + 1];
  const version = fields.map((field) => statField(status, field)).join();
  return { path, version, target: yield* ask(Code.ReadLink, fs.readlink, path, cancel) };
}

/** The links that `path` leads through, as far as it leads. */
export function* linksOn(path: string, cancel: Cancel): Task<Link[]> {
  const links: Link[] = [];
  const ahead: string[] = [];
  let reached = '';
  const follow = (target: string): void => {
    const { root } = parse(target);
    if (root !== '') reached = root;
    ahead.push(...target.slice(root.length).split(SEPARATORS).filter(Boolean).reverse());
  };
  follow(path);
  while (ahead.length > 0 && links.length < MAX_LINKS) {
    const next = join(reached, ahead.pop() as string);
    let link: Link | undefined;
    try {
      link = yield* linkAt(next, cancel);
    } catch (error) {
      // Windows lets a path lead through a folder that may not be looked at.
      if (codeOf(error) !== 'EPERM') break;
    }
    if (link === undefined) reached = next;
    else {
      links.push(link);
      follow(link.target);
    }
  }
  return links;
}

export function* areUnchanged(links: readonly Link[], cancel: Cancel): Task<boolean> {
  try {
    for (const { path, target, version } of links) {
      const now = yield* linkAt(path, cancel);
      if (now?.target !== target || now.version !== version) return false;
    }
    return true;
  } catch {
    return false;
  }
}

/**
 * Runs `attempt` until it finds a regular file at `path`, or finds none while every link on the way stays as it is.
 *
 * A deploy re-points a link and then removes what it led to. Whoever had read the old link then finds nothing, even
 * the kernel within one `open`, although the path named a file at every instant.
 */
export function* despiteDeploys(
  path: string,
  attempt: (count: number) => Task<Fetched | undefined>,
  cancel: Cancel,
): Task<Fetched | undefined> {
  let links: Link[] | undefined;
  const isSettled = function* (): Task<boolean> {
    return links !== undefined && (yield* areUnchanged(links, cancel));
  };
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    try {
      const file = yield* attempt(count);
      if ((file?.contents ?? file?.descriptor) !== undefined || (yield* isSettled())) return file;
    } catch (error) {
      if (!(isMissing(error) || codeOf(error) === 'ELOOP') || (yield* isSettled())) throw error;
    }
    links = yield* linksOn(path, cancel);
  }
  throw httpError(503);
}
