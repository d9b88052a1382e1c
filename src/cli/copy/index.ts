// `ringio copy`: its flags, and the choice between a file and a folder.

import { runInterruptible } from '../../stdio/run-interruptible.js';
import { type Command, parseArguments, UsageError } from '../common/command.js';
import { copyOneFile, statOrUndefined } from './file.js';
import { copyFolder } from './folder.js';
import { ProgressBar } from './progress.js';

const help = `Usage: ringio copy [options] SRC DST

Copies the file SRC to DST, or into DST if that is a folder, with the result that cp gives. Where DST can be
replaced by a rename, a failure or Ctrl+C leaves it as it was. A terminal gets a progress bar.

Options:
  -r, --recursive  Copy a folder with all that is in it. A failure or Ctrl+C leaves only whole files
      --in-place   Write into DST itself, which keeps its extended attributes and ACLs. A failure leaves it partial
  -q, --quiet      Show no progress bar
  -h, --help       Show this help`;

async function run(args: string[]): Promise<void> {
  const kinds = {
    recursive: { type: 'boolean', short: 'r' },
    'in-place': { type: 'boolean' },
    quiet: { type: 'boolean', short: 'q' },
  } as const;
  const { values, positionals } = parseArguments(args, kinds, 2);
  const [from, destination] = positionals;
  if (!from || !destination) throw new UsageError('copy needs a source and a destination');
  const isFolder = values.recursive && (await statOrUndefined(from))?.isDirectory();
  const inPlace = values['in-place'] ?? false;
  if (isFolder && inPlace) throw new UsageError('--in-place is for a file, and the source is a folder');
  await runInterruptible(async (signal) => {
    const bar = process.stderr.isTTY && !values.quiet ? new ProgressBar(process.stderr) : undefined;
    try {
      if (isFolder) await copyFolder(from, destination, bar, signal);
      else await copyOneFile(from, destination, inPlace, bar, signal);
    } finally {
      bar?.end();
    }
  });
}

export const command: Command = { help, run };
