// The options of `serveStatic` and `sendFile`, and their checks.

import type { Stats } from 'node:fs';
import type { ServerResponse } from 'node:http';
import ms from 'ms';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkOneOf,
  checkPath,
  invalidType,
  invalidValue,
} from '../../errors/arguments.js';
import type { FileRequest, FileResponse } from './connection.js';
import type { HttpError } from './http-error.js';

/** The options that `serveStatic` and `sendFile` share. */
export interface FileOptions<Response extends FileResponse = ServerResponse> {
  /** Whether to answer `Range` requests with a part of the file. `true` by default. */
  acceptRanges?: boolean | undefined;
  /** Whether to send `Cache-Control`. `true` by default. */
  cacheControl?: boolean | undefined;
  /** For a path in which a name starts with a dot: `'ignore'` (the default) is 404, and `'deny'` is 403. */
  dotfiles?: 'allow' | 'deny' | 'ignore' | undefined;
  /** Whether to send an `ETag`. `true` by default. */
  etag?: boolean | undefined;
  /** Tried in order, as in `['html', 'htm']`, when a path has no extension and names nothing. */
  extensions?: string | readonly string[] | false | undefined;
  /** Whether to follow symbolic links that lead out of the root. Those that stay inside are always followed. */
  followSymlinks?: boolean | undefined;
  /** Adds `immutable` to `Cache-Control`. */
  immutable?: boolean | undefined;
  /** Tried in order for a path that ends in a slash. `'index.html'` by default. */
  index?: string | readonly string[] | false | undefined;
  /** Whether to send `Last-Modified`. `true` by default. */
  lastModified?: boolean | undefined;
  /** The `max-age` of `Cache-Control`, in milliseconds or as in `'2 days'`. 0 by default, and a year at most. */
  maxAge?: number | string | undefined;
  /** Told of each failure on the server's side that no `next` or rejection reports. It must not throw. */
  onError?: ((error: HttpError, req: FileRequest) => void) | undefined;
  /** Sends `name.br` or `name.gz` in place of `name`, where it exists and the client accepts it. */
  precompressed?: boolean | undefined;
  /** Called once the file is found. Headers that it sets replace the defaults. */
  setHeaders?: ((res: Response, path: string, stats: Stats) => void) | undefined;
}

/** The limits of `serveStatic`'s cache. */
export interface CacheOptions {
  /** The most memory that it takes. 64 MiB by default. */
  maxBytes?: number | undefined;
  /** The longest that a change on disk goes unseen. 1,000 by default; `Infinity` is for files that never change. */
  maxStaleMs?: number | undefined;
}

/** The options of the `serve-static` package, and `cache`, `fallback`, `followSymlinks`, `onError` and `precompressed`. */
export interface ServeStaticOptions<Response extends FileResponse = ServerResponse>
  extends FileOptions<Response> {
  /** Keeps small files in memory. Off by default; `true` takes the default limits. */
  cache?: CacheOptions | boolean | undefined;
  /** For single-page apps: the file below the root, as in `'index.html'`, for a request that accepts HTML and names nothing. */
  fallback?: string | false | undefined;
  /** Whether a request that names no file goes to `next()`, as by default, or to `next(error)`. */
  fallthrough?: boolean | undefined;
  /** Whether a folder's path without its last slash is redirected, as by default, or is 404. */
  redirect?: boolean | undefined;
}

/** The options of `sendFile`. */
export interface SendFileOptions<Response extends FileResponse = ServerResponse>
  extends FileOptions<Response> {
  /** Rejects with an `HttpError`, and leaves the answer to the caller, when there is no file to send. */
  fallthrough?: boolean | undefined;
  /** The folder that the path is relative to and cannot leave. Give it whenever the path comes from a client. */
  root?: string | URL | undefined;
}

/** @internal `FileOptions`, checked and in the form in which each request uses them. */
export interface Settings {
  acceptRanges: boolean;
  cacheControl: string | undefined;
  dotfiles: 'allow' | 'deny' | 'ignore';
  etag: boolean;
  extensions: readonly string[];
  followSymlinks: boolean;
  index: readonly string[];
  lastModified: boolean;
  onError: FileOptions['onError'];
  precompressed: boolean;
  setHeaders: FileOptions['setHeaders'];
}

/** @internal */
export type CacheLimits = Record<keyof CacheOptions, number>;

const YEAR_MS = 365 * 24 * 60 * 60 * 1000;

function checkNames(value: unknown, name: string): string[] {
  const names: unknown[] = value ? [value].flat() : [];
  for (const item of names) {
    if (typeof item !== 'string') throw invalidType(name, 'a string, an array of strings or false', value);
    if (/\0|(?:^|[\\/])\.\.(?:[\\/]|$)/.test(item)) {
      throw invalidValue(name, "must hold no '..' segment and no null byte", item);
    }
  }
  return names as string[];
}

/** @internal Gives the name in the form that `confinePath` does. */
export function checkFallback(value: unknown): string | undefined {
  if (value === undefined || value === false) return undefined;
  if (typeof value !== 'string') throw invalidType('options.fallback', 'a string or false', value);
  checkNames(value, 'options.fallback');
  const names = value.split(/[\\/]/).filter((name) => name !== '' && name !== '.');
  if (names.length === 0) throw invalidValue('options.fallback', 'must name a file below the root', value);
  return `/${names.join('/')}`;
}

/** @internal */
export function checkCache(value: unknown): CacheLimits | undefined {
  if (value === undefined || value === false) return undefined;
  if (value !== true && (typeof value !== 'object' || value === null)) {
    throw invalidType('options.cache', 'an object or a boolean', value);
  }
  const { maxBytes = 64 * 1024 * 1024, maxStaleMs = 1000 }: CacheOptions = value === true ? {} : value;
  if (maxStaleMs !== Number.POSITIVE_INFINITY) checkInteger(maxStaleMs, 'options.cache.maxStaleMs');
  return { maxBytes: checkInteger(maxBytes, 'options.cache.maxBytes'), maxStaleMs };
}

function checkMaxAgeMs(value: unknown): number {
  if (typeof value !== 'number' && typeof value !== 'string') {
    throw invalidType('options.maxAge', 'of type number or string', value);
  }
  const durationMs = typeof value === 'number' ? value : ms((value || '0') as ms.StringValue);
  if (durationMs === undefined || Number.isNaN(durationMs)) {
    throw invalidValue('options.maxAge', "must be milliseconds, or a duration such as '2 days'", value);
  }
  return Math.min(Math.max(durationMs, 0), YEAR_MS);
}

/** `serve-static` also takes the spelling `maxage`. */
function cacheControlOf(options: FileOptions<never> & { maxage?: unknown }): string | undefined {
  const seconds = Math.floor(checkMaxAgeMs(options.maxAge ?? options.maxage ?? 0) / 1000);
  const immutable = checkBoolean(options.immutable, 'options.immutable', false);
  if (!checkBoolean(options.cacheControl, 'options.cacheControl', true)) return undefined;
  return `public, max-age=${seconds}${immutable ? ', immutable' : ''}`;
}

/** @internal */
export function settingsOf(options: FileOptions<never>): Settings {
  return {
    acceptRanges: checkBoolean(options.acceptRanges, 'options.acceptRanges', true),
    cacheControl: cacheControlOf(options),
    dotfiles: checkOneOf(options.dotfiles ?? 'ignore', 'options.dotfiles', ['allow', 'deny', 'ignore']),
    etag: checkBoolean(options.etag, 'options.etag', true),
    extensions: checkNames(options.extensions, 'options.extensions'),
    followSymlinks: checkBoolean(options.followSymlinks, 'options.followSymlinks', false),
    index: options.index === undefined ? ['index.html'] : checkNames(options.index, 'options.index'),
    lastModified: checkBoolean(options.lastModified, 'options.lastModified', true),
    onError: checkFunction(options.onError, 'options.onError'),
    precompressed: checkBoolean(options.precompressed, 'options.precompressed', false),
    setHeaders: checkFunction(
      options.setHeaders || undefined,
      'options.setHeaders',
    ) as Settings['setHeaders'],
  };
}

/** @internal An empty root is refused: it is usually an unset variable, and would serve the working directory. */
export function checkRoot(root: unknown, name: string): string {
  const path = String(checkPath(root, name));
  if (path === '') throw invalidValue(name, "must name a folder; use '.' for the working directory", root);
  return path;
}
