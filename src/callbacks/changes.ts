// The changes that a program such as tar makes for every entry. They start at once and free no name for a later write,
// so they skip the cost of a `NameChange`, which their promise forms use to keep their order among whole-file writes.

import { Code } from '../engine/contract/protocol.js';
import { checkPath } from '../errors/arguments.js';
import { plainId, plainPermissions, plainSeconds } from '../fs/arguments.js';
import { plainMkdirOptions, mkdir as startMkdir } from '../fs/paths/mkdir.js';
import { atOnce, type Call } from './call.js';
import { NO_FD, submitChange } from './submit.js';

const makeWithParents = atOnce((call, path, options) => {
  const making = startMkdir(path, options);
  return making && call.follow(making);
});

export function mkdir(call: Call, path: unknown, options: unknown): boolean | undefined {
  const { permissions, recursive } = plainMkdirOptions(options);
  if (recursive) return makeWithParents(call, path as never, options as never);
  return submitChange(NO_FD, { code: Code.MakeFolder, path: checkPath(path), permissions, call });
}

export function chmod(call: Call, path: unknown, mode: unknown): true {
  return submitChange(NO_FD, {
    code: Code.ChangeMode,
    path: checkPath(path),
    permissions: plainPermissions(mode),
    call,
  });
}

export function chown(call: Call, path: unknown, user: unknown, group: unknown): true {
  return submitChange(NO_FD, {
    code: Code.ChangeOwner,
    path: checkPath(path),
    uid: plainId(user),
    gid: plainId(group),
    call,
  });
}

export function utimes(call: Call, path: unknown, accessed: unknown, modified: unknown): true {
  const [accessedSeconds, modifiedSeconds] = [plainSeconds(accessed), plainSeconds(modified)];
  return submitChange(NO_FD, {
    code: Code.SetTimes,
    path: checkPath(path),
    accessedSeconds,
    modifiedSeconds,
    call,
  });
}
