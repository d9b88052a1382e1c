import { stat } from 'node:fs/promises';
import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import type { CancelToken } from '../cancel/token.js';
import { engineInfo } from '../engine/engine.js';
import { runInterruptible } from '../stdio/run-interruptible.js';
import { type Command, messageOf, parseArguments, parseWholeNumber, print, UsageError } from './command.js';
import { FolderServer, type Place } from './server.js';
import { isGroupWorker, WorkerGroup, whenCancelled, work } from './workers.js';

const help = `Usage: ringio serve [dir] [options]

Serves the files of dir, by default the working directory, over HTTP. Ctrl+C lets the responses under way finish;
a second Ctrl+C does not wait.

Options:
  -p, --port N       The port: 8080 by default, or 0 for any that is free
      --host NAME    The address: 127.0.0.1 by default, or 0.0.0.0 to let other machines in
  -w, --workers N    How many processes serve: 1 by default
  -h, --help         Show this help`;

const OPTIONS = {
  port: { type: 'string', short: 'p' },
  host: { type: 'string' },
  workers: { type: 'string', short: 'w' },
} as const;

const MAX_WORKERS = 1024;

async function checkFolder(folder: string): Promise<void> {
  try {
    if (!(await stat(folder)).isDirectory()) throw new Error('it is not a folder');
  } catch (cause) {
    throw new Error(`cannot serve '${folder}': ${messageOf(cause)}`, { cause });
  }
}

async function serve(place: Place, workers: number, interrupt: CancelToken): Promise<void> {
  await checkFolder(place.folder);
  const { backend } = engineInfo();
  let lost: unknown;
  const onLost = (error: unknown): void => {
    if (!interrupt.cancelled) lost = error;
    interrupt.cancel();
  };
  const service = workers === 1 ? new FolderServer(place) : new WorkerGroup(workers, onLost);
  const port = await service.listen().catch((error: unknown) => {
    // Ctrl+C ends workers that are still starting, which is no failure of theirs.
    interrupt.throwIfCancelled();
    throw error;
  });
  const url = `http://${isIPv6(place.host) ? `[${place.host}]` : place.host}:${port}/`;
  print(
    `Serving ${resolve(place.folder)} at ${url} (${backend}${workers > 1 ? `, ${workers} workers` : ''})`,
  );
  await whenCancelled(interrupt);
  const drained = service.drain();
  if (lost === undefined)
    process.stderr.write('Finishing the responses under way. Ctrl+C again stops at once\n');
  await drained;
  if (lost !== undefined) throw lost;
}

async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArguments(args, OPTIONS, 1);
  const place: Place = {
    folder: positionals[0] ?? '.',
    host: (values.host ?? '127.0.0.1').replace(/^\[(.+)\]$/, '$1'),
    port: parseWholeNumber(values.port ?? '8080', '--port', 0, 65535),
  };
  if (place.folder === '') throw new UsageError("the folder's name is empty");
  const workers = parseWholeNumber(values.workers ?? '1', '--workers', 1, MAX_WORKERS);
  await runInterruptible((interrupt) =>
    isGroupWorker() ? work(new FolderServer(place), interrupt) : serve(place, workers, interrupt),
  );
}

export const command: Command = { help, run };
