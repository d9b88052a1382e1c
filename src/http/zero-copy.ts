// Bodies that go from the page cache to a plain socket without passing through the process.

import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Scope } from '../cancel/scope.js';
import { Descriptor } from '../engine/descriptor.js';
import { Outcome } from '../engine/protocol.js';
import type { Task } from '../task/future.js';
import type { ByteRange } from './ranges.js';

/** Below this, copying is cheaper than the calls that avoid it. */
const MIN_BYTES = 256 * 1024;
/** Bounds how long one client keeps a thread. */
const STEP_BYTES = 4 * 1024 * 1024;

/** The descriptor of a socket to which Node would pass the body unchanged, else -1. A TLS socket is a subclass. */
function plainSocketFd(res: ServerResponse): number {
  if (res.req.httpVersionMajor !== 1 || res.chunkedEncoding || res.strictContentLength) return -1;
  // Node drops the body of a 204, and of a HEAD that middleware has relabelled.
  if ((res as { _hasBody?: boolean })._hasBody === false) return -1;
  const socket = res.socket as (Socket & { _handle?: { fd?: number } | null }) | null;
  if (socket === null || Object.getPrototypeOf(socket) !== Socket.prototype) return -1;
  if (socket.write !== Socket.prototype.write) return -1;
  return socket.writable ? (socket._handle?.fd ?? -1) : -1;
}

/**
 * Sends as much of `range` as it can, and gives the position that it reached. The caller sends the rest in the
 * ordinary way, which is also what finds out about a socket that broke or a file that shrank.
 */
export function* sendZeroCopy(
  res: ServerResponse,
  file: Descriptor,
  range: ByteRange,
  cancel: Scope,
): Task<number> {
  const fd = range.end - range.start < MIN_BYTES ? -1 : plainSocketFd(res);
  if (fd < 0) return range.start;
  const socket = res.socket as Socket;
  let position = range.start;
  let own: Descriptor | undefined;
  try {
    own = yield* Descriptor.duplicateSocket(fd);
    // If the socket was closed meanwhile, its number may be another client's by now.
    if (own === undefined || !socket.writable) return position;
    res.flushHeaders();
    for (let full = false; position < range.end && res.writableLength === 0 && !res.writableEnded; ) {
      const length = Math.min(range.end - position, STEP_BYTES);
      const count: number = yield* file.sendTo(own, position, length, full, cancel);
      if (count === 0) break;
      full = count < length;
      if (count === Outcome.Declined) continue;
      position += count;
      // Node sees none of these bytes, and would take the connection for idle.
      if (socket.timeout) socket.setTimeout(socket.timeout);
    }
  } catch {
    cancel.throwIfCancelled();
  } finally {
    own?.close();
  }
  return position;
}
