#!/usr/bin/env node

import { readFileSync } from 'node:fs';
import {
  type Command,
  complain,
  ExitCode,
  HelpWanted,
  messageOf,
  print,
  UsageError,
} from './common/command.js';

const HELP = `Usage: ringio <command> [options]

Commands:
  serve [dir]    Serve a folder over HTTP
  copy SRC DST   Copy a file, or with -r a folder
  info           Show which backend runs here, and why

Options:
  -h, --help     Show this help, or a command's
  -v, --version  Show the version`;

/** Loaded on demand, so that `copy` does not wait for a table of content types. */
const COMMANDS = new Map<string, () => Promise<{ command: Command }>>([
  ['serve', () => import('./serve/index.js')],
  ['copy', () => import('./copy/index.js')],
  ['info', () => import('./info.js')],
]);

/** The path is that from `dist/cli.js`, which this file becomes. */
function version(): string {
  return JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version;
}

async function dispatch([name, ...args]: string[]): Promise<void> {
  if (name === undefined) throw new UsageError('a command is needed: serve, copy or info');
  if (name === 'help' && args.length > 0) return dispatch([...args, '--help']);
  if (name === 'help' || name === '--help' || name === '-h') return print(HELP);
  if (name === '--version' || name === '-v') return print(version());
  const load = COMMANDS.get(name);
  if (load === undefined)
    throw new UsageError(`unknown ${name.startsWith('-') ? 'option' : 'command'} '${name}'`);
  const { command } = await load();
  try {
    await command.run(args);
  } catch (error) {
    if (!(error instanceof HelpWanted)) throw error;
    print(command.help);
  }
}

// A reader that has gone, as in `ringio serve | head -1`, is no reason to stop; a full disk is a failure.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    if (stream === process.stdout) complain(`cannot write the output: ${messageOf(error)}`);
    process.exitCode ||= ExitCode.Failure;
  });
}

const words = process.argv.slice(2);
dispatch(words).catch((error: unknown) => {
  const isUsage = error instanceof UsageError;
  const topic = COMMANDS.has(words[0] ?? '') ? `${words[0]} ` : '';
  complain(isUsage ? `${error.message}. Try 'ringio ${topic}--help'` : messageOf(error));
  process.exitCode = isUsage ? ExitCode.Usage : ExitCode.Failure;
});
