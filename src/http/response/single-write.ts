// A small file's whole response in one write to its socket.
//
// Node checks each header and sends a head, a body and an end as three chunks, which together cost as much as
// opening and reading the file. Where no other code could tell the difference, Node makes only the status line and
// the headers of the connection, and is then told that the head has been sent. That takes the private fields
// `_header` and `_headerSent`. This file alone uses them, and only after it has seen them work on this runtime.

import { type IncomingMessage, OutgoingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { otherRuntime } from '../../addon/addon.js';
import { HEAD_BYTES, type ResponseBuffer } from './response-buffers.js';

type WithHead = ServerResponse & { _header: string; _headerSent: boolean };

const { writeHead } = ServerResponse.prototype;
const { write, end } = OutgoingMessage.prototype;
const END_OF_HEAD = '\r\n';

let isSupported: boolean | undefined;

/** An agent that is loaded first, as with `--require`, may have wrapped the prototypes. Only their source tells. */
function areNodesOwn(): boolean {
  const sourceOf = (method: unknown): string => Function.prototype.toString.call(method);
  return sourceOf(writeHead).includes('this._storeHeader(') && sourceOf(end).includes('this._send(');
}

/** Whether the private fields do here what they are used for. */
function checkSupport(): boolean {
  // The responses of Bun and Deno have these fields too, but do not write through them.
  if (otherRuntime() !== undefined) return false;
  const req = { method: 'GET', httpVersionMajor: 1, httpVersionMinor: 1 } as IncomingMessage;
  try {
    if (!areNodesOwn()) return false;
    const res = new ServerResponse(req).writeHead(200, ['Content-Length', '1']) as WithHead;
    if (!res._header.endsWith(`\r\n${END_OF_HEAD}`) || res._headerSent !== false) return false;
    res._headerSent = true;
    return res.end().writableLength === 0;
  } catch {
    return false;
  }
}

/** Whether `res` is as Node made it, on a plain socket that has nothing else to write. */
export function isUntouched(res: ServerResponse): boolean {
  const { socket } = res;
  isSupported ??= checkSupport();
  return (
    isSupported &&
    res.writeHead === writeHead &&
    res.write === write &&
    res.end === end &&
    socket?.constructor === Socket &&
    socket.write === Socket.prototype.write &&
    socket.writable &&
    res.writableLength === 0 &&
    res.statusCode === 200 &&
    !res.statusMessage &&
    !res.strictContentLength &&
    res.getHeaderNames().length === 0
  );
}

/**
 * Answers with the first `sizeBytes` of the buffer's body. `lines` are the headers other than `Content-Length`,
 * and the empty line. Gives whether the system has taken it all, so that the buffer is free.
 */
export function sendInOneWrite(
  res: ServerResponse,
  lines: string,
  { bytes }: ResponseBuffer,
  sizeBytes: number,
): boolean {
  const socket = res.socket as Socket;
  const head = (res.writeHead(200, ['Content-Length', `${sizeBytes}`]) as WithHead)._header;
  const linesAt = HEAD_BYTES - lines.length;
  const headAt = linesAt + END_OF_HEAD.length - head.length;
  // `lines` goes over the empty line that ends Node's head.
  bytes.write(head, headAt, head.length, 'latin1');
  bytes.write(lines, linesAt, lines.length, 'latin1');
  (res as WithHead)._headerSent = true;
  socket.write(bytes.subarray(headAt, HEAD_BYTES + sizeBytes));
  const taken = socket.writableLength === 0;
  res.end();
  return taken;
}
