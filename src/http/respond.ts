// The answer to a request whose file has been found.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { StatField } from '../engine/protocol.js';
import { statField, toStats } from '../engine/stats.js';
import { checkPreconditions, isRangeCurrent, type Validators } from './conditions.js';
import { httpError } from './failure.js';
import { contentTypeOf, etagOf, lastModifiedOf, varyOf } from './headers.js';
import type { Found, Search } from './lookup.js';
import type { Settings } from './options.js';
import { type ByteRange, parseRange } from './ranges.js';

const BODY_HEADERS = [
  'content-encoding',
  'content-language',
  'content-length',
  'content-range',
  'content-type',
];

/** What the application has set stands. */
function validatorsOf(res: ServerResponse, found: Found, sizeBytes: number, settings: Settings): Validators {
  return {
    etag: res.getHeader('etag')?.toString() ?? (settings.etag ? etagOf(found, sizeBytes) : undefined),
    lastModified:
      res.getHeader('last-modified')?.toString() ??
      (settings.lastModified ? lastModifiedOf(found.file.status) : undefined),
  };
}

/** The headers that a 304 has too. */
function cacheHeaders(res: ServerResponse, current: Validators, settings: Settings): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = {};
  if (settings.cacheControl !== undefined && !res.hasHeader('cache-control')) {
    headers['Cache-Control'] = settings.cacheControl;
  }
  if (current.lastModified !== undefined) headers['Last-Modified'] = current.lastModified;
  if (current.etag !== undefined) headers.ETag = current.etag;
  if (settings.precompressed) headers.Vary = varyOf(res, 'Accept-Encoding');
  return headers;
}

function requestedRange(req: IncomingMessage, current: Validators, sizeBytes: number): ByteRange | undefined {
  const header = req.headers.range;
  if (header === undefined || req.method !== 'GET' || !isRangeCurrent(req.headers, current)) return undefined;
  const range = parseRange(header, sizeBytes);
  if (range === 'unsatisfiable') throw httpError(416, { 'Content-Range': `bytes */${sizeBytes}` });
  return range;
}

/**
 * Writes the status and headers, and gives the bytes that must follow, if any. Throws for a 412 or 416.
 * The headers go to Node in one call, which spares it the table that `setHeader` keeps.
 */
export function writeHead(
  req: IncomingMessage,
  res: ServerResponse,
  found: Found,
  { settings, source }: Search,
): ByteRange | undefined {
  const { status, contents } = found.file;
  settings.setHeaders?.(res, source.pathOf(found.name), toStats(status));
  const sizeBytes = contents?.length ?? statField(status, StatField.Size);
  const current = validatorsOf(res, found, sizeBytes, settings);
  const headers = cacheHeaders(res, current, settings);
  // An error page, or the result of a POST, is not what the request's conditions and ranges are about.
  const isResource = res.statusCode === 200 && (req.method === 'GET' || req.method === 'HEAD');
  const verdict = isResource ? checkPreconditions(req.headers, current) : undefined;
  if (verdict === 412) throw httpError(412);
  if (verdict === 304) {
    for (const name of BODY_HEADERS) res.removeHeader(name);
    res.writeHead(304, headers);
    return undefined;
  }
  const part = isResource && settings.acceptRanges ? requestedRange(req, current, sizeBytes) : undefined;
  const range = part ?? { start: 0, end: sizeBytes };
  if (settings.acceptRanges && !res.hasHeader('accept-ranges')) headers['Accept-Ranges'] = 'bytes';
  if (!res.hasHeader('content-type')) headers['Content-Type'] = contentTypeOf(found.name);
  if (found.encoding !== undefined) headers['Content-Encoding'] = found.encoding.name;
  if (part !== undefined) headers['Content-Range'] = `bytes ${part.start}-${part.end - 1}/${sizeBytes}`;
  headers['Content-Length'] = `${range.end - range.start}`;
  res.writeHead(part === undefined ? res.statusCode : 206, headers);
  return req.method === 'HEAD' ? undefined : range;
}
