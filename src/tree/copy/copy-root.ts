// The folder that a tree is copied to.

import type { BigIntStats } from 'node:fs';
import { type BytePath, toBytePath } from '../../engine/contract/byte-path.js';
import { isSameIdentity } from '../../engine/contract/identity.js';
import { invalidValue, type Path } from '../../errors/arguments.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';
import { toPath } from '../base/paths.js';
import { BIGINT, callFs } from '../fallback/node-calls.js';

function parentOf(path: BytePath): BytePath {
  return process.getBuiltinModule('node:path').dirname(path);
}

/** The real path of `path` or, if that is missing, of the nearest folder above it. */
function* nearestReal(path: BytePath): Task<BytePath> {
  for (let at = path; ; at = parentOf(at)) {
    try {
      return toBytePath(yield* callNode<Buffer>('realpath', toPath(at), 'buffer'));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' || parentOf(at) === at) throw error;
    }
  }
}

/** By identity, so that neither a link nor a second mount of the source hides it. */
function* refuseInside(source: BigIntStats, from: Path, to: Path): Task<void> {
  const places = [yield* nearestReal(toBytePath(to))];
  for (let at = places[0] as BytePath; parentOf(at) !== at; at = parentOf(at)) places.push(parentOf(at));
  for (const look of places.map((place) => callFs('stat', toPath(place), BIGINT))) {
    let status: BigIntStats;
    try {
      status = yield* look;
    } catch {
      // What cannot be looked at is not the source, which could.
      continue;
    }
    if (status.ino !== 0n && isSameIdentity(status, source))
      throw invalidValue(
        'to',
        `must not be '${from}' or lie in it: a folder cannot be copied into itself`,
        String(to),
      );
  }
}

/** Makes `to`, with the folders above it, unless it is there, and gives whether it did. */
export function* makeRoot(from: Path, to: Path): Task<boolean> {
  const source = yield* callFs('stat', from, BIGINT);
  const permissions = (Number(source.mode) & 0o1777) | 0o700;
  for (let madeParents = false; ; madeParents = true) {
    // Also the second time: a '..' in the path leads somewhere only once the folders before it exist.
    yield* refuseInside(source, from, to);
    try {
      yield* callFs('mkdir', to, permissions);
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      if (codeOf(error) !== 'ENOENT' || madeParents) throw error;
    }
    yield* callFs('mkdir', toPath(parentOf(toBytePath(to))), { recursive: true });
  }
}
