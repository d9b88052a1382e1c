// The header values that describe a file.

import type { ServerResponse } from 'node:http';
import { contentType } from 'mime-types';
import { IS_WINDOWS } from '../base/platform.js';
import type { Description, Found, Search } from '../files/lookup.js';
import { etagOf, modifiedSecondsOf } from './validators.js';

const MAX_MEMOIZED = 1024;

/** Formatting a date or a type costs about as much as a system call, and a site has few of either. */
function memoize<K>(compute: (key: K) => string): (key: K) => string {
  const known = new Map<K, string>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      if (known.size === MAX_MEMOIZED) known.clear();
      value = compute(key);
      known.set(key, value);
    }
    return value;
  };
}

const formatDate = memoize((seconds: number) => new Date(seconds * 1000).toUTCString());
const typeOfExtension = memoize((extension: string) => contentType(extension) || 'application/octet-stream');

/** A name that starts with its only dot has no extension. */
function contentTypeOf(path: string): string {
  const dotAt = path.lastIndexOf('.');
  const nameAt = Math.max(path.lastIndexOf('/'), IS_WINDOWS ? path.lastIndexOf('\\') : -1) + 1;
  return typeOfExtension(dotAt > nameAt ? path.slice(dotAt) : '');
}

export function describe(found: Found, { settings, source }: Search): Description {
  if (found.description !== undefined) return found.description;
  const seconds = settings.lastModified ? modifiedSecondsOf(found.file) : undefined;
  found.description = {
    // The empty name is a root that is a file.
    type: contentTypeOf(found.name || source.pathOf('')),
    etag: settings.etag ? etagOf(found.file, found.encoding?.suffix ?? '') : undefined,
    lastModified: seconds === undefined ? undefined : formatDate(seconds),
    lines: undefined,
  };
  return found.description;
}

function line(name: string, value: string | undefined): string {
  return value === undefined ? '' : `${name}: ${value}\r\n`;
}

/** The headers of a whole file as text, for `sendInOneWrite`. They must be those that `writeHead` would send. */
export function headerLinesOf(found: Found, search: Search): string {
  const { acceptRanges, cacheControl, precompressed } = search.settings;
  const description = describe(found, search);
  description.lines ??= `${
    (acceptRanges ? 'Accept-Ranges: bytes\r\n' : '') +
    line('Cache-Control', cacheControl) +
    line('Last-Modified', description.lastModified) +
    line('ETag', description.etag) +
    (precompressed ? 'Vary: Accept-Encoding\r\n' : '') +
    line('Content-Encoding', found.encoding?.name)
  }Content-Type: ${description.type}\r\n\r\n`;
  return description.lines;
}

/** The `Vary` of `res`, with `name` added. */
export function varyOf(res: ServerResponse, name: string): string {
  const vary = String(res.getHeader('vary') ?? '');
  if (vary === '') return name;
  const listed = vary.toLowerCase().split(/[\s,]+/);
  return listed.includes('*') || listed.includes(name.toLowerCase()) ? vary : `${vary}, ${name}`;
}
