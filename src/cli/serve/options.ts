// The flags and variables of `ringio serve`.

import { isIP } from 'node:net';
import ms from 'ms';
import { confineFilePath } from '../../http/request/path.js';
import { type Arguments, complain, parseArguments, parseWholeNumber, UsageError } from '../common/command.js';
import type { CredentialFiles } from './credentials.js';
import type { ServerConfig } from './server.js';
import type { SiteOptions } from './site.js';

export const help = `Usage: ringio serve [dir] [options]

Serves the files of dir, by default the working directory, over HTTP. Ctrl+C lets the responses under way finish;
a second Ctrl+C does not wait.

Where:
  -p, --port N            The port: $PORT or 8080 by default, or 0 for any that is free
      --host NAME         The address: $HOST or 127.0.0.1 by default, or 0.0.0.0 to let other machines in
      --cert FILE         Serve HTTPS and HTTP/2 with this PEM certificate
      --key FILE          The certificate's private key
  -w, --workers N         How many processes serve: 1 by default

What:
  -s, --single            Answer the routes of a single-page app with index.html
      --clean-urls        Answer /about with about.html
      --listing           List a folder that has no index.html
      --not-found FILE    Send this page of dir, such as 404.html, with each 404
      --well-known        Serve /.well-known/, but no other name that starts with a dot
      --dotfiles          Serve all names that start with a dot, .git and .env too
      --follow-symlinks   Follow links that lead out of dir

How:
      --cors              Let pages of any origin read the files
      --max-age TIME      How long clients may keep a file: seconds, or as in 10m, 12h or 1y. 0 by default
      --immutable         With --max-age: clients need not ask again even on a reload
      --precompressed     Send name.br or name.gz in place of name, to clients that accept it
      --cache             Keep small files in memory
      --cache-size SIZE   With --cache: the most that each process keeps, as in 512K or 1G. 64M by default
      --cache-stale TIME  With --cache: how long a change on disk may go unseen, as in 200ms or 1m. 1s by default
      --log               Print a line for each request
  -h, --help              Show this help`;

const FLAGS = {
  port: { type: 'string', short: 'p' },
  host: { type: 'string' },
  cert: { type: 'string' },
  key: { type: 'string' },
  workers: { type: 'string', short: 'w' },
  single: { type: 'boolean', short: 's' },
  'clean-urls': { type: 'boolean' },
  listing: { type: 'boolean' },
  'not-found': { type: 'string' },
  'well-known': { type: 'boolean' },
  dotfiles: { type: 'boolean' },
  'follow-symlinks': { type: 'boolean' },
  cors: { type: 'boolean' },
  'max-age': { type: 'string' },
  immutable: { type: 'boolean' },
  precompressed: { type: 'boolean' },
  cache: { type: 'boolean' },
  'cache-size': { type: 'string' },
  'cache-stale': { type: 'string' },
  log: { type: 'boolean' },
} as const;

type Flags = Arguments<typeof FLAGS>['values'];

export interface Options extends Omit<ServerConfig, 'credentials'> {
  tls: CredentialFiles | undefined;
}

const MAX_WORKERS = 1024;

/** A bare number is seconds, as in `Cache-Control`. */
function parseDurationMs(text: string, option: string): number {
  const durationMs = ms((/\d$/.test(text) ? `${text}s` : text) as ms.StringValue);
  if (durationMs >= 0) return Math.min(Math.floor(durationMs), Number.MAX_SAFE_INTEGER);
  throw new UsageError(`${option} must be a number of seconds, or a time such as 10m or 12h, not '${text}'`);
}

/** The unit is needed, since a bare 64 could as well be bytes as megabytes. */
function parseBytes(text: string, option: string): number {
  const [, count, unit = ''] = /^(\d{1,6}(?:\.\d+)?) ?([KMG])(?:I?B)?$/.exec(text.toUpperCase()) ?? [];
  const sizeBytes = Math.floor(Number(count) * 1024 ** ('KMG'.indexOf(unit) + 1));
  if (sizeBytes > 0) return sizeBytes;
  throw new UsageError(`${option} must be a size such as 512K, 64M or 1G, not '${text}'`);
}

function parsePage(path: string, option: string): string {
  try {
    return confineFilePath(path, 'allow');
  } catch {
    throw new UsageError(`${option} must name a file inside the folder that is served, not '${path}'`);
  }
}

function withoutBrackets(host: string): string {
  return host.replace(/^\[(.+)\]$/, '$1');
}

/**
 * A name in `HOST` is seldom meant for a server. tcsh puts the machine's name there, which would let the network in
 * unasked, and conda puts a compiler's target there.
 */
function hostOf(flag: string | undefined, variable: string | undefined): string {
  if (flag !== undefined) return withoutBrackets(flag);
  const host = withoutBrackets(variable || '127.0.0.1');
  if (host === 'localhost' || isIP(host) !== 0) return host;
  complain(`ignoring HOST, as '${host}' is not an IP address. To listen on a name, give --host`);
  return '127.0.0.1';
}

function portOf(flag: string | undefined, variable: string | undefined): number {
  return parseWholeNumber(flag ?? (variable || '8080'), flag === undefined ? 'PORT' : '--port', 0, 65535);
}

function tlsOf({ cert, key }: Flags): CredentialFiles | undefined {
  if (cert !== undefined && key !== undefined) return { cert, key };
  if (cert === undefined && key === undefined) return undefined;
  throw new UsageError(cert === undefined ? '--key needs --cert' : '--cert needs --key');
}

function cacheOf({ cache, 'cache-size': size, 'cache-stale': stale }: Flags): SiteOptions['cache'] {
  if (cache) {
    return {
      maxBytes: size === undefined ? undefined : parseBytes(size, '--cache-size'),
      maxStaleMs: stale === undefined ? undefined : parseDurationMs(stale, '--cache-stale'),
    };
  }
  if (size === undefined && stale === undefined) return false;
  throw new UsageError(`${size === undefined ? '--cache-stale' : '--cache-size'} needs --cache`);
}

function siteOf(folder: string, flags: Flags): SiteOptions {
  if (folder === '') throw new UsageError("the folder's name is empty");
  const maxAgeMs = parseDurationMs(flags['max-age'] ?? '0', '--max-age');
  if (flags.immutable && maxAgeMs < 1000) throw new UsageError('--immutable needs a --max-age, such as 1y');
  return {
    folder,
    single: flags.single ?? false,
    cleanUrls: flags['clean-urls'] ?? false,
    listing: flags.listing ?? false,
    notFound: flags['not-found'] && parsePage(flags['not-found'], '--not-found'),
    dotfiles: flags.dotfiles ? 'all' : flags['well-known'] ? 'well-known' : 'none',
    followSymlinks: flags['follow-symlinks'] ?? false,
    cors: flags.cors ?? false,
    maxAgeMs,
    immutable: flags.immutable ?? false,
    precompressed: flags.precompressed ?? false,
    cache: cacheOf(flags),
  };
}

/** A flag wins over its variable, and an empty variable counts as unset. */
export function optionsOf(args: string[], env: NodeJS.ProcessEnv): Options {
  const { values, positionals } = parseArguments(args, FLAGS, 1);
  return {
    site: siteOf(positionals[0] ?? '.', values),
    tls: tlsOf(values),
    workers: parseWholeNumber(values.workers ?? '1', '--workers', 1, MAX_WORKERS),
    log: values.log ?? false,
    port: portOf(values.port, env.PORT),
    host: hostOf(values.host, env.HOST),
  };
}
