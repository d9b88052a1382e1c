// The changes that an unpacker makes for every entry. They start at once and free no name for a later write, so they do
// without the place in line that `NameChange` keeps.

import { Code } from '../engine/contract/protocol.js';
import { checkPath } from '../errors/arguments.js';
import { plainId, plainPermissions, plainSeconds } from '../fs/arguments.js';
import { plainMkdirOptions, mkdir as startMkdir } from '../fs/paths/mkdir.js';
import { atOnce, type Call } from './call.js';
import { change } from './descriptors.js';

const makeWithParents = atOnce((call, path, options) => {
  const making = startMkdir(path, options);
  return making && call.follow(making);
});

export function mkdir(call: Call, path: unknown, options: unknown): boolean | undefined {
  const { permissions, recursive } = plainMkdirOptions(options);
  if (recursive) return makeWithParents(call, path as never, options as never);
  return change(-1, { code: Code.MakeFolder, path: checkPath(path), permissions, call });
}

export function chmod(call: Call, path: unknown, mode: unknown): true {
  return change(-1, {
    code: Code.ChangeMode,
    path: checkPath(path),
    permissions: plainPermissions(mode),
    call,
  });
}

export function chown(call: Call, path: unknown, user: unknown, group: unknown): true {
  return change(-1, {
    code: Code.ChangeOwner,
    path: checkPath(path),
    uid: plainId(user),
    gid: plainId(group),
    call,
  });
}

export function utimes(call: Call, path: unknown, accessed: unknown, modified: unknown): true {
  const [accessedSeconds, modifiedSeconds] = [plainSeconds(accessed), plainSeconds(modified)];
  return change(-1, { code: Code.SetTimes, path: checkPath(path), accessedSeconds, modifiedSeconds, call });
}
