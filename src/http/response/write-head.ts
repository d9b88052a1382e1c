// The status and headers for a request whose file has been found: 200, 206, 304, 412 or 416.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import { toStats } from '../../engine/contract/node-stats.js';
import { type HttpError, httpError } from '../base/http-error.js';
import type { Settings } from '../base/options.js';
import type { Description, Found, Search } from '../files/lookup.js';
import { checkPreconditions, isRangeCurrent, isWeak, type Validators } from '../request/conditions.js';
import { type ByteRange, parseRange } from '../request/ranges.js';
import { describe, varyOf } from './headers.js';
import { isWriteWrapped, sendHead, setHeaders, weakenTagIfEncoded } from './middleware.js';

const BODY_HEADERS = [
  'content-encoding',
  'content-language',
  'content-length',
  'content-range',
  'content-type',
];

/** What the application has set stands, but each precompressed copy needs a strong tag of its own. */
function validatorsOf(res: ServerResponse, { encoding }: Found, own: Description): Validators {
  let etag = res.getHeader('etag')?.toString();
  if (etag && encoding !== undefined && !isWeak(etag)) etag = etag.replace(/"?$/, `${encoding.suffix}$&`);
  return {
    etag: etag ?? own.etag,
    lastModified: res.getHeader('last-modified')?.toString() ?? own.lastModified,
  };
}

/** The headers that a 304 has too. */
function commonHeaders(
  res: ServerResponse,
  found: Found,
  current: Validators,
  settings: Settings,
): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = {};
  if (settings.acceptRanges && found.file.sizeBytes !== undefined && !res.hasHeader('accept-ranges')) {
    headers['Accept-Ranges'] = 'bytes';
  }
  if (settings.cacheControl !== undefined && !res.hasHeader('cache-control')) {
    headers['Cache-Control'] = settings.cacheControl;
  }
  if (current.lastModified !== undefined) headers['Last-Modified'] = current.lastModified;
  if (current.etag !== undefined) headers.ETag = current.etag;
  if (settings.precompressed) headers.Vary = varyOf(res, 'Accept-Encoding');
  return headers;
}

function sendNotModified(req: IncomingMessage, res: ServerResponse, headers: OutgoingHttpHeaders): void {
  // A cache updates the copy that has the tag of the 304, and one that middleware encoded has the weak one.
  const weak = `W/${headers.ETag}`;
  if (isWriteWrapped(res) && req.headers['if-none-match']?.includes(weak)) headers.ETag = weak;
  for (const name of BODY_HEADERS) res.removeHeader(name);
  sendHead(res, 304, headers);
}

/** Leaves the file's headers for the application's error handler, but none that lets a cache keep the error. */
function refuse(res: ServerResponse, headers: OutgoingHttpHeaders, error: HttpError): never {
  if (headers['Cache-Control'] !== 'public, max-age=0') delete headers['Cache-Control'];
  setHeaders(res, { ...headers, ...error.headers });
  throw error;
}

function requestedRange(
  req: IncomingMessage,
  current: Validators,
  sizeBytes: number,
): ReturnType<typeof parseRange> {
  const header = req.headers.range;
  if (header === undefined || req.method !== 'GET' || !isRangeCurrent(req.headers, current)) return undefined;
  return parseRange(header, sizeBytes);
}

/** Writes the status and headers, and gives the bytes that must follow, if any. Throws for a 412 or 416. */
export function writeHead(
  req: IncomingMessage,
  res: ServerResponse,
  found: Found,
  search: Search,
): ByteRange | undefined {
  const { settings, source } = search;
  const { status, sizeBytes } = found.file;
  settings.setHeaders?.(res, resolve(source.pathOf(found.name)), toStats(status));
  const own = describe(found, search);
  const current = validatorsOf(res, found, own);
  const headers = commonHeaders(res, found, current, settings);
  // An error page, or the result of a POST, is not what the request's conditions and ranges are about.
  const isResource = res.statusCode < 300 && (req.method === 'GET' || req.method === 'HEAD');
  const verdict = isResource ? checkPreconditions(req.headers, current) : undefined;
  if (verdict === 304) {
    sendNotModified(req, res, headers);
    return undefined;
  }
  if (!res.hasHeader('content-type')) headers['Content-Type'] = own.type;
  if (verdict === 412) refuse(res, headers, httpError(412));
  const hasRanges = res.statusCode === 200 && settings.acceptRanges && sizeBytes !== undefined;
  const part = hasRanges ? requestedRange(req, current, sizeBytes) : undefined;
  if (part === 'unsatisfiable')
    refuse(res, headers, httpError(416, { 'Content-Range': `bytes */${sizeBytes}` }));
  const range = part ?? { start: 0, end: sizeBytes ?? Number.POSITIVE_INFINITY };
  if (part !== undefined) headers['Content-Range'] = `bytes ${part.start}-${part.end - 1}/${sizeBytes}`;
  if (sizeBytes === undefined) res.removeHeader('content-length');
  else headers['Content-Length'] = `${range.end - range.start}`;
  if (found.encoding !== undefined) headers['Content-Encoding'] = found.encoding.name;
  else if (current.etag !== undefined && isWriteWrapped(res)) weakenTagIfEncoded(res, current.etag);
  sendHead(res, part === undefined ? res.statusCode : 206, headers);
  return req.method === 'HEAD' ? undefined : range;
}
