import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, Server as NetServer, type Socket } from 'node:net';
import { codeOf } from '../errors/system.js';
import { serveStatic } from '../http/serve-static.js';
import { complain, messageOf } from './command.js';

export interface Place {
  folder: string;
  host: string;
  port: number;
}

/** One process or several that serve a folder. */
export interface Service {
  /** Gives the port. After a rejection, nothing is left running. */
  listen(): Promise<number>;
  /** Stops listening, and resolves when the responses under way are complete. */
  drain(): Promise<void>;
}

function listenProblem(error: unknown, { host, port }: Place): string {
  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return `port ${port} on ${host} is already in use. Choose another with --port`;
    case 'EACCES':
      return `no permission to listen on port ${port}. Choose another with --port`;
    case 'EADDRNOTAVAIL':
      return `${host} is not an address of this machine. Choose another with --host`;
    default:
      return `cannot listen on ${host}, port ${port}: ${messageOf(error)}`;
  }
}

/** Serves from this process. */
export class FolderServer implements Service {
  readonly #place: Place;
  readonly #server: Server;
  /** Each connection, with the last response that was asked for on it. */
  readonly #connections = new Map<Socket, ServerResponse | undefined>();
  #draining = false;

  constructor(place: Place) {
    this.#place = place;
    const serve = serveStatic(place.folder, {
      onError: (error, req) => complain(`${req.method} ${req.url}: ${messageOf(error.cause ?? error)}`),
    });
    this.#server = createServer((req, res) => {
      this.#connections.set(req.socket, res);
      if (this.#draining) res.setHeader('Connection', 'close');
      serve(req, res);
    });
    this.#server.on('connection', (socket) => {
      this.#connections.set(socket, undefined);
      socket.on('close', () => this.#connections.delete(socket));
    });
  }

  async listen(): Promise<number> {
    try {
      await once(this.#server.listen(this.#place.port, this.#place.host), 'listening');
    } catch (cause) {
      throw new Error(listenProblem(cause, this.#place), { cause });
    }
    this.#server.on('error', (error) => complain(`cannot accept a connection: ${messageOf(error)}`));
    return (this.#server.address() as AddressInfo).port;
  }

  async drain(): Promise<void> {
    this.#draining = true;
    // Not the HTTP server's own `close`, which cuts a response that has ended but not left yet, and lets a
    // connection that is busy now go on for ever.
    const closed = new Promise((resolve) => NetServer.prototype.close.call(this.#server, resolve));
    for (const [socket, res] of this.#connections) {
      const hangUp = (): void => {
        if (this.#connections.get(socket) === res) socket.destroySoon();
      };
      if (res === undefined || res.writableFinished) hangUp();
      else res.on('close', hangUp);
    }
    await closed;
  }
}
