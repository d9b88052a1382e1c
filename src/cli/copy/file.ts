// `ringio copy` with a file as its source.

import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, sep } from 'node:path';
import { cancelOf, type Signal } from '../../cancel/token.js';
import { isSameIdentity } from '../../engine/contract/identity.js';
import { isAbortError } from '../../errors/file.js';
import { Change } from '../../file/whole/change.js';
import { copy } from '../../file/whole/copy.js';
import { messageOf } from '../common/command.js';
import type { ProgressBar } from './progress.js';
import { openLikeCp, openToWriteInto } from './target.js';

/** Whatever keeps a path from being looked at, the copy itself reports. */
export function statOrUndefined(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch(() => undefined);
}

/** Inside `to` if that is a folder. Not by `path.join`, which would fold `link/..` away. */
async function targetOf(from: string, to: string): Promise<string> {
  const endsInSlash = to.endsWith('/') || to.endsWith(sep);
  if (endsInSlash) return to + basename(from);
  return (await statOrUndefined(to))?.isDirectory() ? to + sep + basename(from) : to;
}

async function checkFiles(from: string, to: string): Promise<void> {
  const [source, target] = await Promise.all([statOrUndefined(from), statOrUndefined(to)]);
  if (source?.isDirectory()) throw new Error('the source is a folder. Use -r to copy it');
  if (source?.isFile() && target !== undefined && isSameIdentity(source, target)) {
    throw new Error('they are the same file');
  }
}

export async function copyOneFile(
  from: string,
  destination: string,
  inPlace: boolean,
  bar: ProgressBar | undefined,
  signal: Signal,
): Promise<void> {
  const to = await targetOf(from, destination);
  try {
    await checkFiles(from, to);
    const change = new Change(to, cancelOf({ signal }));
    const onProgress = (done: number, total: number): void => bar?.update(done, total);
    await change
      .run(copy({ change, from, to, onProgress }, inPlace ? openToWriteInto : openLikeCp))
      .promise();
  } catch (cause) {
    if (isAbortError(cause)) throw cause;
    const { path, syscall } = cause as NodeJS.ErrnoException;
    // A copy inside the kernel names the source even where the target is at fault.
    const unread = path === from && syscall !== 'copyfile';
    const action = unread ? `read '${from}'` : `copy '${from}' to '${to}'`;
    throw new Error(`cannot ${action}: ${messageOf(cause)}`, { cause });
  }
}
