import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, sep } from 'node:path';
import { cancelOf, type Signal } from '../../cancel/token.js';
import { isSameIdentity } from '../../engine/contract/identity.js';
import { isAbortError } from '../../errors/file.js';
import { Change } from '../../file/whole/change.js';
import { copy } from '../../file/whole/copy.js';
import { runInterruptible } from '../../stdio/run-interruptible.js';
import { type Command, messageOf, parseArguments, UsageError } from '../common/command.js';
import { copyWithContents } from './folder.js';
import { ProgressBar } from './progress.js';
import { openLikeCp, openToWriteInto } from './target.js';

const help = `Usage: ringio copy [options] SRC DST

Copies the file SRC to DST, or into DST if that is a folder, with the result that cp gives. Where DST can be
replaced by a rename, a failure or Ctrl+C leaves it as it was. A terminal gets a progress bar.

Options:
  -r, --recursive  Copy a folder with all that is in it. A failure or Ctrl+C leaves only whole files
      --in-place   Write into DST itself, which keeps its extended attributes and ACLs. A failure leaves it partial
  -q, --quiet      Show no progress bar
  -h, --help       Show this help`;

/** Whatever keeps a path from being looked at, the copy itself reports. */
function statusOf(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch(() => undefined);
}

/** Not `path.join`, which would fold `link/..` away. */
async function targetOf(from: string, to: string): Promise<string> {
  const endsInSlash = to.endsWith('/') || to.endsWith(sep);
  if (endsInSlash) return to + basename(from);
  return (await statusOf(to))?.isDirectory() ? to + sep + basename(from) : to;
}

async function checkFiles(from: string, to: string): Promise<void> {
  const [source, target] = await Promise.all([statusOf(from), statusOf(to)]);
  if (source?.isDirectory()) throw new Error('the source is a folder. Use -r to copy it');
  if (source?.isFile() && target !== undefined && isSameIdentity(source, target)) {
    throw new Error('they are the same file');
  }
}

async function copyOne(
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

async function run(args: string[]): Promise<void> {
  const kinds = {
    recursive: { type: 'boolean', short: 'r' },
    'in-place': { type: 'boolean' },
    quiet: { type: 'boolean', short: 'q' },
  } as const;
  const { values, positionals } = parseArguments(args, kinds, 2);
  const [from, destination] = positionals;
  if (!from || !destination) throw new UsageError('copy needs a source and a destination');
  const isFolder = values.recursive && (await statusOf(from))?.isDirectory();
  const inPlace = values['in-place'] ?? false;
  if (isFolder && inPlace) throw new UsageError('--in-place is for a file, and the source is a folder');
  await runInterruptible(async (signal) => {
    const bar = process.stderr.isTTY && !values.quiet ? new ProgressBar(process.stderr) : undefined;
    try {
      if (isFolder) await copyWithContents(from, destination, bar, signal);
      else await copyOne(from, destination, inPlace, bar, signal);
    } finally {
      bar?.end();
    }
  });
}

export const command: Command = { help, run };
