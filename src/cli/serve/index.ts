// `ringio serve`: checks the flags, starts one server or a group of workers, and drains them on Ctrl+C.

import { stat } from 'node:fs/promises';
import { isIPv6 } from 'node:net';
import { join, resolve } from 'node:path';
import type { CancelToken } from '../../cancel/token.js';
import { engineInfo } from '../../engine/scheduler/engine.js';
import { runInterruptible } from '../../stdio/run-interruptible.js';
import { type Command, messageOf, print } from '../common/command.js';
import { printable } from '../common/text.js';
import { readCredentials } from './credentials.js';
import { RequestLog, standardOutput } from './log.js';
import { help, optionsOf } from './options.js';
import { FolderServer, type ServerConfig } from './server.js';
import { APP_PAGE, type SiteOptions } from './site.js';
import { isGroupWorker, runWorker, WorkerGroup, whenCancelled } from './workers.js';

async function check(path: string, kind: 'file' | 'folder', purpose = ''): Promise<void> {
  try {
    const stats = await stat(path);
    if (!(kind === 'file' ? stats.isFile() : stats.isDirectory())) throw new Error(`it is not a ${kind}`);
  } catch (cause) {
    throw new Error(`cannot serve '${path}'${purpose}: ${messageOf(cause)}`, { cause });
  }
}

async function checkSite({ folder, single, notFound }: SiteOptions): Promise<void> {
  await check(folder, 'folder');
  if (single) await check(join(folder, APP_PAGE), 'file', ' for --single');
  if (notFound !== undefined) await check(join(folder, notFound), 'file', ' for --not-found');
}

function announce({ site, host, credentials, workers }: ServerConfig, port: number, backend: string): void {
  const url = `${credentials ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${port}/`;
  const folder = printable(resolve(site.folder));
  print(`Serving ${folder} at ${url} (${backend}${workers > 1 ? `, ${workers} workers` : ''})`);
}

async function serve(config: ServerConfig, interrupt: CancelToken): Promise<void> {
  const { backend } = engineInfo();
  let lost: unknown;
  const onLost = (error: unknown): void => {
    if (!interrupt.cancelled) lost = error;
    interrupt.cancel();
  };
  const log = config.log ? new RequestLog(standardOutput()) : undefined;
  const service = config.workers === 1 ? new FolderServer(config, log) : new WorkerGroup(config, log, onLost);
  const port = await service.listen().catch((error: unknown) => {
    // Ctrl+C ends workers that are still starting, which is no failure of theirs.
    interrupt.throwIfCancelled();
    throw error;
  });
  announce(config, port, backend);
  await whenCancelled(interrupt);
  const drained = service.drain();
  if (lost === undefined)
    process.stderr.write('Finishing the responses under way. Ctrl+C again stops at once\n');
  await drained;
  await log?.flush();
  if (lost !== undefined) throw lost;
}

async function run(args: string[]): Promise<void> {
  if (isGroupWorker()) return runInterruptible(runWorker);
  const { tls, ...options } = optionsOf(args, process.env);
  await checkSite(options.site);
  const config: ServerConfig = { ...options, credentials: tls && (await readCredentials(tls)) };
  await runInterruptible((interrupt) => serve(config, interrupt));
}

export const command: Command = { help, run };
