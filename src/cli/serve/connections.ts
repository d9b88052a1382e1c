// The open connections of a server, so that it can stop without cutting a response.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import type { Server, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { streamOf } from '../../http/base/connection.js';

/** Node would keep an idle HTTP/2 session for ever. */
const SESSION_IDLE_MS = 60_000;
/** How long a silent client may take to close an HTTP/2 connection that the server has ended. */
const LINGER_MS = 5000;

function keepWhileOpen<T extends Socket | ServerHttp2Session>(open: Set<T>, item: T): void {
  open.add(item);
  item.on('close', () => open.delete(item));
}

export class Connections {
  /** Each HTTP/1 connection, with the last response that was asked for on it. */
  readonly #http1 = new Map<Socket, ServerResponse | undefined>();
  readonly #sessions = new Set<ServerHttp2Session>();
  /** The TCP sockets below TLS. Node does not say which of them are still in their handshake. */
  readonly #tcpSockets = new Set<Socket>();
  #draining = false;

  constructor(server: Server, isSecure: boolean) {
    if (!isSecure) {
      server.on('connection', (socket) => this.#addHttp1(socket));
      return;
    }
    server.on('connection', (socket) => keepWhileOpen(this.#tcpSockets, socket));
    server.on('session', (session: ServerHttp2Session) => this.#addSession(session));
    server.on('secureConnection', (socket: TLSSocket) => {
      if (socket.alpnProtocol !== 'h2') this.#addHttp1(socket);
      // Not at once: the client's next frame would meet a reset, and it would lose what it has not read yet.
      else socket.on('finish', () => socket.setTimeout(LINGER_MS, () => socket.destroy()));
    });
  }

  /** Must be called for each request, so that `drain` knows which response to wait for. */
  track(req: IncomingMessage, res: ServerResponse): void {
    if (streamOf(res) !== undefined) return;
    this.#http1.set(req.socket, res);
    if (this.#draining) res.setHeader('Connection', 'close');
  }

  /** Closes each connection once its responses are complete. The server must have stopped listening. */
  async drain(): Promise<void> {
    this.#draining = true;
    const closings = [...this.#http1.keys(), ...this.#sessions].map(
      (connection) => new Promise((resolve) => connection.on('close', resolve)),
    );
    for (const session of this.#sessions) session.close();
    for (const [socket, res] of this.#http1) {
      const hangUp = (): void => {
        if (this.#http1.get(socket) === res) socket.destroySoon();
      };
      if (res === undefined || res.writableFinished) hangUp();
      else res.on('close', hangUp);
    }
    await Promise.all(closings);
    for (const socket of this.#tcpSockets) socket.destroy();
  }

  #addHttp1(socket: Socket): void {
    this.#http1.set(socket, undefined);
    socket.on('close', () => this.#http1.delete(socket));
    if (this.#draining) socket.destroy();
  }

  #addSession(session: ServerHttp2Session): void {
    keepWhileOpen(this.#sessions, session);
    // Either way, the streams under way go on.
    session.setTimeout(SESSION_IDLE_MS, () => session.close());
    if (this.#draining) session.close();
  }
}
