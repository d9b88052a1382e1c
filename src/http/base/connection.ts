// The state of the connection under a request: whether the client is still there, and whose turn it is.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import { Socket } from 'node:net';
import { Scope } from '../../cancel/scope.js';
import { Future, type Task } from '../../task/future.js';
import { httpError } from './http-error.js';

/** A request of `node:http`, `node:https` or `node:http2`. Express's `req` and Fastify's `request.raw` are such. */
export type FileRequest = IncomingMessage | Http2ServerRequest;

/** The response that goes with a `FileRequest`. */
export type FileResponse = ServerResponse | Http2ServerResponse;

/** What is used of a socket or an HTTP/2 stream. */
interface Transport {
  readonly destroyed: boolean;
  readonly aborted?: boolean;
  on(event: 'close' | 'aborted', listener: () => void): unknown;
}

/**
 * How many pipelined requests may wait on one connection. Node sets no limit here: it stops reading requests only once
 * answers pile up, and a request that waits its turn has none yet.
 */
const MAX_PIPELINED = 1024;

const connections = new WeakMap<Transport, Connection>();

/** @internal The HTTP/2 stream of a response, which is written to as an HTTP/1 response is. */
export function streamOf(res: ServerResponse): Http2ServerResponse['stream'] | undefined {
  return res.req?.httpVersionMajor === 2 ? (res as unknown as Http2ServerResponse).stream : undefined;
}

/** @internal Whether `res` is a serverless adapter's or a test's, which collects the answer in place of sending it. */
export function isAdapterResponse(res: ServerResponse): boolean {
  return !((res.socket ?? res.req?.socket) instanceof Socket) && streamOf(res) === undefined;
}

/**
 * @internal An HTTP/1 socket or an HTTP/2 stream. The socket is watched rather than the response, since a pipelined
 * response is never told that its socket has closed, and since one listener then serves every request on it.
 */
export class Connection {
  /** Cancelled when the client has left. */
  readonly scope = new Scope();
  readonly #transport: Transport;
  #waiting = 0;

  static of(req: IncomingMessage, res: ServerResponse): Connection {
    // Leaving a `for await` over a request early takes its socket away, and a serverless adapter's is no emitter.
    const given: Transport | null = streamOf(res) ?? req.socket ?? res.socket;
    const transport = typeof given?.on === 'function' ? given : res;
    let connection = connections.get(transport);
    if (connection === undefined) {
      connection = new Connection(transport);
      connections.set(transport, connection);
    }
    return connection;
  }

  private constructor(transport: Transport) {
    const leave = (): void => this.scope.cancel('The client has left');
    this.#transport = transport;
    if (this.gone) leave();
    transport.on('close', leave);
    // A stream that is reset with NO_ERROR never closes while a write is pending on it.
    transport.on('aborted', leave);
  }

  /** True a little earlier than `scope` is cancelled, since `'close'` comes later in the event loop's turn. */
  get gone(): boolean {
    return this.#transport.destroyed || this.#transport.aborted === true || this.scope.cancelled;
  }

  /** Waits for the responses that are ahead of `res`, so that a connection holds one file however much it asks for. */
  *waitForTurn(res: ServerResponse): Task<void> {
    this.scope.throwIfCancelled();
    if (this.#waiting >= MAX_PIPELINED) throw httpError(503);
    const turn = new Future<void>();
    const watcher = { onCancel: (): void => turn.reject(this.scope.error()) };
    this.scope.watch(watcher);
    res.once('socket', () => turn.resolve());
    this.#waiting++;
    try {
      yield* turn;
    } finally {
      this.#waiting--;
      this.scope.unwatch(watcher);
    }
  }
}

/**
 * @internal Whether another response is using the socket, which only Node's private `_httpMessage` tells. A response
 * that merely has no socket, such as a test's, waits for nothing.
 */
export function isPipelined(req: IncomingMessage, res: ServerResponse): boolean {
  return res.socket === null && Boolean((req.socket as { _httpMessage?: unknown } | null)?._httpMessage);
}
