// The calls on a path that are one system call each.

import { callOnName } from '../../engine/calls/names.js';
import { Code } from '../../engine/contract/protocol.js';
import { checkInteger, checkOneOf, checkPath } from '../../errors/arguments.js';
import { type Future, spawn } from '../../task/future.js';
import { mapped } from '../../task/steps.js';
import { plainId, plainNameEncoding, plainPermissions, plainSeconds } from '../arguments.js';
import { NameChange } from './name-change.js';

const fs = process.getBuiltinModule('node:fs');

const MAX_ACCESS_MODE = 7;

export function access(path: unknown, mode: unknown): Future<unknown> {
  const accessMode = mode === undefined ? 0 : checkInteger(mode, 'mode', 0, MAX_ACCESS_MODE);
  return callOnName({ code: Code.Access, path: checkPath(path), accessMode }, false, undefined);
}

function askForPath(code: Code.RealPath | Code.ReadLink, path: unknown, options: unknown): Future<unknown> {
  const encoding = plainNameEncoding(options);
  const answer = callOnName({ code, path: checkPath(path) }, encoding === undefined, undefined);
  if (encoding === undefined || encoding === 'buffer') return answer;
  return spawn(mapped(answer, (bytes) => (bytes as Buffer).toString(encoding)));
}

export function realpath(path: unknown, options: unknown): Future<unknown> {
  return askForPath(Code.RealPath, path, options);
}

export function readlink(path: unknown, options: unknown): Future<unknown> {
  return askForPath(Code.ReadLink, path, options);
}

export function rmdir(given: unknown, options: unknown): Future<unknown> | undefined {
  if (options !== undefined) return undefined;
  const path = checkPath(given);
  return new NameChange({ code: Code.RemoveFolder, path }, [], () => fs.rmdirSync(path));
}

export function unlink(given: unknown): Future<unknown> {
  const path = checkPath(given);
  return new NameChange({ code: Code.Unlink, path }, [path], () => fs.unlinkSync(path));
}

export function rename(from: unknown, to: unknown): Future<unknown> {
  const path = checkPath(from);
  const newPath = checkPath(to);
  return new NameChange({ code: Code.Rename, path, newPath }, [path, newPath], () =>
    fs.renameSync(path, newPath),
  );
}

export function link(from: unknown, to: unknown): Future<unknown> {
  const path = checkPath(from);
  const newPath = checkPath(to);
  return new NameChange({ code: Code.Link, path, newPath }, [path, newPath], () =>
    fs.linkSync(path, newPath),
  );
}

export function symlink(target: unknown, at: unknown, type: unknown): Future<unknown> {
  checkOneOf(type ?? 'file', 'type', ['file', 'dir', 'junction']);
  const path = checkPath(target);
  const newPath = checkPath(at);
  return new NameChange({ code: Code.Symlink, path, newPath }, [newPath], () =>
    fs.symlinkSync(path, newPath),
  );
}

export function chmod(given: unknown, mode: unknown): Future<unknown> {
  const path = checkPath(given);
  const permissions = plainPermissions(mode);
  return new NameChange({ code: Code.ChangeMode, path, permissions }, [path], () =>
    fs.chmodSync(path, permissions),
  );
}

export function chown(given: unknown, user: unknown, group: unknown): Future<unknown> {
  const path = checkPath(given);
  const uid = plainId(user);
  const gid = plainId(group);
  return new NameChange({ code: Code.ChangeOwner, path, uid, gid }, [path], () =>
    fs.chownSync(path, uid, gid),
  );
}

export function utimes(given: unknown, accessed: unknown, modified: unknown): Future<unknown> {
  const path = checkPath(given);
  const accessedSeconds = plainSeconds(accessed);
  const modifiedSeconds = plainSeconds(modified);
  return new NameChange({ code: Code.SetTimes, path, accessedSeconds, modifiedSeconds }, [path], () =>
    fs.utimesSync(path, accessedSeconds, modifiedSeconds),
  );
}
