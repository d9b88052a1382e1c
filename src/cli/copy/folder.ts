// `ringio copy -r` with a folder as its source.

import { stat } from 'node:fs/promises';
import { basename, sep } from 'node:path';
import { CancelToken, type Signal } from '../../cancel/token.js';
import { isAbortError } from '../../errors/file.js';
import { codeOf, type SystemError } from '../../errors/system.js';
import { ignore } from '../../task/steps.js';
import { copyTree, walkBatches } from '../../tree/index.js';
import { messageOf } from '../common/command.js';
import type { ProgressBar } from './progress.js';

/** Inside `to` if that is a folder. As with `cp`, a source that ends with '.' or '..' gives only its contents. */
async function targetOf(from: string, to: string): Promise<string> {
  const name = basename(from);
  const isFolder = (await stat(to).catch(() => undefined))?.isDirectory();
  if (!isFolder || ['', '.', '..'].includes(name)) return to;
  return to.endsWith('/') || to.endsWith(sep) ? to + name : to + sep + name;
}

/** Whatever keeps a part of the tree from being measured, the copy itself reports. */
async function measure(folder: string, signal: Signal): Promise<number> {
  let totalBytes = 0;
  for await (const entries of walkBatches(folder, { stats: true, onError: ignore, signal })) {
    for (const entry of entries) if (entry.isFile()) totalBytes += entry.stats.size;
  }
  return totalBytes;
}

function explain(cause: unknown, from: string, to: string): string {
  if (codeOf(cause) === 'ERR_INVALID_ARG_VALUE') return `cannot copy '${from}' into itself, at '${to}'`;
  const { path, dest, syscall } = cause as Partial<SystemError>;
  if (path === undefined) return messageOf(cause).replace(/^Cannot/, 'cannot');
  if (dest !== undefined) return `cannot copy '${path}' to '${dest}': ${messageOf(cause)}`;
  const unread = syscall === 'scandir' || path === from;
  return `cannot ${unread ? `read '${path}'` : `copy '${from}' to '${to}'`}: ${messageOf(cause)}`;
}

export async function copyFolder(
  from: string,
  destination: string,
  bar: ProgressBar | undefined,
  signal: Signal,
): Promise<void> {
  const to = await targetOf(from, destination);
  const measuring = new CancelToken(signal);
  let doneBytes = 0;
  let totalBytes: number | undefined;
  // The total is measured while the copy runs, so that the copy can start at once.
  const measured =
    bar &&
    measure(from, measuring).then((bytes) => {
      totalBytes = bytes;
    }, ignore);
  const onProgress = ({ bytes }: { bytes: number }): void => {
    doneBytes = bytes;
    bar?.update(bytes, totalBytes === undefined ? undefined : Math.max(totalBytes, bytes));
  };
  try {
    await copyTree(from, to, { signal, onProgress: bar && onProgress });
    bar?.update(doneBytes, doneBytes);
  } catch (cause) {
    throw isAbortError(cause) ? cause : new Error(explain(cause, from, to), { cause });
  } finally {
    measuring.cancel();
    await measured;
  }
}
