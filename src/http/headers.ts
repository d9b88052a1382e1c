// The header values that describe a file.

import type { ServerResponse } from 'node:http';
import { contentType } from 'mime-types';
import { StatField } from '../engine/protocol.js';
import { type StatRecord, statField } from '../engine/stats.js';
import type { Found } from './lookup.js';

const MAX_REMEMBERED = 1024;

/** Formatting a date or a type costs about as much as a system call, and a site has few of either. */
function remembering<K>(compute: (key: K) => string): (key: K) => string {
  const known = new Map<K, string>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      if (known.size === MAX_REMEMBERED) known.clear();
      value = compute(key);
      known.set(key, value);
    }
    return value;
  };
}

const formatDate = remembering((seconds: number) => new Date(seconds * 1000).toUTCString());
const typeOfExtension = remembering(
  (extension: string) => contentType(extension) || 'application/octet-stream',
);

export function contentTypeOf(name: string): string {
  const dotAt = name.lastIndexOf('.');
  return typeOfExtension(dotAt < 0 || name.includes('/', dotAt) ? '' : name.slice(dotAt));
}

/** Never in the future (RFC 9110, section 8.8.2.1), or changes until then would be answered with 304. */
export function lastModifiedOf(status: StatRecord): string {
  return formatDate(Math.min(statField(status, StatField.Mtime), Math.floor(Date.now() / 1000)));
}

/** Strong, since `If-Range` and `If-Match` accept no other. It has no inode, so that mirrors of a site agree. */
export function etagOf({ file: { status }, encoding }: Found, sizeBytes: number): string {
  const seconds = statField(status, StatField.Mtime).toString(36);
  const nanoseconds = statField(status, StatField.Mtime + 1).toString(36);
  return `"${sizeBytes.toString(36)}-${seconds}-${nanoseconds}${encoding?.suffix ?? ''}"`;
}

/** The `Vary` of `res`, with `name` added. */
export function varyOf(res: ServerResponse, name: string): string {
  const vary = String(res.getHeader('vary') ?? '');
  if (vary === '') return name;
  const listed = vary.toLowerCase().split(/[\s,]+/);
  return listed.includes('*') || listed.includes(name.toLowerCase()) ? vary : `${vary}, ${name}`;
}
