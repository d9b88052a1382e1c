// Handing a status and headers to a response that other code may have wrapped.

import { type OutgoingHttpHeaders, OutgoingMessage, type ServerResponse } from 'node:http';
import { isAdapterResponse, streamOf } from '../base/connection.js';
import { isWeak } from '../request/conditions.js';

/** Whether middleware has wrapped `write`, as compression does, and so may change the bytes. */
export function isWriteWrapped(res: ServerResponse): boolean {
  if (streamOf(res) === undefined) return res.write !== OutgoingMessage.prototype.write;
  return (
    (res.write as unknown) !== process.getBuiltinModule('node:http2').Http2ServerResponse.prototype.write
  );
}

export function setHeaders(res: ServerResponse, headers: OutgoingHttpHeaders): void {
  for (const [name, value] of Object.entries(headers)) res.setHeader(name, value as string);
}

/** `writeHead` alone is faster, since Node then keeps no table of the headers. But adapters read that table. */
export function sendHead(res: ServerResponse, status: number, headers: OutgoingHttpHeaders): void {
  if (isAdapterResponse(res)) setHeaders(res, headers);
  res.writeHead(status, headers);
}

/**
 * Makes the tag weak if middleware encodes the body, since a strong one promises the same bytes (RFC 9110, section
 * 8.8.3.3). Middleware decides that inside `writeHead`, where only its call of `setHeader` shows.
 */
export function weakenTagIfEncoded(res: ServerResponse, etag: string): void {
  if (isWeak(etag)) return;
  const { setHeader } = res;
  res.setHeader = (name, value) => {
    setHeader.call(res, name, value);
    const encoded = (res.getHeader('content-encoding') ?? 'identity') !== 'identity';
    if (encoded && res.getHeader('etag') === etag) setHeader.call(res, 'ETag', `W/${etag}`);
    return res;
  };
  res.setHeader('ETag', etag);
}
