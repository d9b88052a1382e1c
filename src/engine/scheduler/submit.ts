import { detachedBuffer } from '../../errors/arguments.js';
import { abortError } from '../../errors/file.js';
import { bareSystemError, systemError } from '../../errors/system.js';
import type { AnyOperation, Located, Operation } from '../contract/operation.js';
import { Code, Option, Outcome } from '../contract/protocol.js';
import { engine } from './engine.js';

/** The name that Node gives to each call in an error. */
const SYSCALLS: Record<Code, string> = {
  [Code.Open]: 'open',
  [Code.Describe]: 'fstat',
  [Code.Close]: 'close',
  [Code.Read]: 'read',
  [Code.Write]: 'write',
  [Code.ReadVector]: 'read',
  [Code.WriteVector]: 'write',
  [Code.Seek]: 'lseek',
  [Code.Stat]: 'fstat',
  [Code.StatPath]: 'stat',
  [Code.Sync]: 'fsync',
  [Code.Truncate]: 'ftruncate',
  [Code.Allocate]: 'fallocate',
  [Code.Advise]: 'fadvise',
  [Code.Lock]: 'flock',
  [Code.Unlock]: 'flock',
  [Code.Rename]: 'rename',
  [Code.Unlink]: 'unlink',
  [Code.CopyRange]: 'copyfile',
  [Code.ReadFile]: 'open',
  [Code.WriteFile]: 'open',
  [Code.Cancel]: 'cancel',
  [Code.Nothing]: 'nop',
  [Code.Fetch]: 'open',
  [Code.AtomicWrite]: 'open',
  [Code.MakeFolder]: 'mkdir',
  [Code.RemoveFolder]: 'rmdir',
  [Code.Access]: 'access',
  [Code.RealPath]: 'realpath',
  [Code.ReadLink]: 'readlink',
  [Code.Symlink]: 'symlink',
  [Code.Link]: 'link',
  [Code.ChangeMode]: 'chmod',
  [Code.ChangeOwner]: 'chown',
  [Code.SetTimes]: 'utime',
  [Code.Scan]: 'scandir',
  [Code.OpenBelow]: 'opendir',
  [Code.ChangeEntries]: 'copyfile',
  [Code.OpenUnowned]: 'open',
  [Code.ChangeFileMode]: 'fchmod',
  [Code.ChangeFileOwner]: 'fchown',
  [Code.SetFileTimes]: 'futime',
  [Code.CopyFile]: 'copyfile',
  [Code.InheritAttributes]: 'fsetxattr',
};

/** As `operation.file`: the error of this operation on a path is made without a stack, which is most of its cost. */
const BARE: Located = { path: undefined };
let submitsBare = false;

/** While it is on, what is submitted on a path fails without a stack, for a caller that gives the error its own. */
export function submitBare(on: boolean): void {
  submitsBare = on;
}

function syscallOf({ code, options, progress }: AnyOperation): string {
  if (options & Option.DataOnly) return 'fdatasync';
  return options & Option.NoFollow ? 'lstat' : SYSCALLS[progress?.step ?? code];
}

function placeOf({ request, file }: AnyOperation): Located {
  if ((file !== undefined && file !== BARE) || !('path' in request)) return file ?? { path: undefined };
  return {
    path: String(request.path),
    dest: 'newPath' in request ? String(request.newPath) : undefined,
  };
}

/** The error that a negative result stands for. */
export function errorOf(operation: AnyOperation, result: number): Error {
  if (result === Outcome.Cancelled) return abortError(operation.cancel?.reason ?? 'The process is exiting');
  if (result === Outcome.BadMemory) return detachedBuffer('view');
  const { path, dest } = placeOf(operation);
  return (operation.file === BARE ? bareSystemError : systemError)(result, syscallOf(operation), path, dest);
}

/** The usual `Finish`: the result itself, `Outcome.Declined` included, or its error. */
export function settle(operation: Operation<number>, result: number): void {
  if (result >= 0 || result === Outcome.Declined) operation.resolve(result);
  else operation.reject(errorOf(operation, result));
}

/** Starts `operation` before it returns. Its error has no stack. */
export function submitNow(operation: AnyOperation): void {
  operation.file = BARE;
  engine().submitNow(operation);
}

/** Throws if the engine cannot start. */
export function submit<T>(operation: Operation<T>): Operation<T> {
  if (submitsBare) operation.file ??= BARE;
  engine().submit(operation);
  return operation;
}
