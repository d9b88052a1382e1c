import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { type AddressInfo, Server } from 'node:net';
import { codeOf } from '../../errors/system.js';
import { complain, messageOf } from '../common/command.js';
import { Connections } from './connections.js';
import type { Credentials } from './credentials.js';
import type { RequestLog } from './log.js';
import { type SiteOptions, siteHandler } from './site.js';

/** All that a server needs to know. It reaches a worker as JSON. */
export interface ServerConfig {
  site: SiteOptions;
  host: string;
  port: number;
  credentials: Credentials | undefined;
  workers: number;
  log: boolean;
}

const MAX_STREAMS = 100;
/** Each stream may hold 256 KiB of a file. Node refuses new ones past this total, which is 10 MB by default. */
const MAX_SESSION_MB = 64;
/** The default of `node:http`. An HTTP/2 server sets no such timeout for its HTTP/1 clients. */
const KEEP_ALIVE_MS = 5000;

/** One process or several that serve a folder. */
export interface Service {
  /** Gives the port. After a rejection, nothing is left running. */
  listen(): Promise<number>;
  /** Stops listening, and resolves when the responses under way are complete. */
  drain(): Promise<void>;
}

function listenProblem(error: unknown, { host, port }: ServerConfig): string {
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

/** HTTP/2, and HTTP/1 for clients that have no other. */
function createSecureServer(credentials: Credentials, listener: RequestListener): Server {
  const server = process.getBuiltinModule('node:http2').createSecureServer({
    ...credentials,
    allowHTTP1: true,
    maxSessionMemory: MAX_SESSION_MB,
    settings: { maxConcurrentStreams: MAX_STREAMS },
  });
  // HTTP/2's compatibility classes have all that is used of HTTP/1's.
  return Object.assign(server as Server, { keepAliveTimeout: KEEP_ALIVE_MS }).on('request', listener);
}

/** Serves from this process. */
export class FolderServer implements Service {
  readonly #config: ServerConfig;
  readonly #server: Server;
  readonly #connections: Connections;

  constructor(config: ServerConfig, log: RequestLog | undefined) {
    const { site, credentials } = config;
    const serve = siteHandler(site);
    const listener: RequestListener = (req, res) => {
      this.#connections.track(req, res);
      log?.watch(req, res);
      serve(req, res);
    };
    this.#config = config;
    this.#server = credentials ? createSecureServer(credentials, listener) : createServer(listener);
    this.#connections = new Connections(this.#server, credentials !== undefined);
  }

  async listen(): Promise<number> {
    try {
      await once(this.#server.listen(this.#config.port, this.#config.host), 'listening');
    } catch (cause) {
      throw new Error(listenProblem(cause, this.#config), { cause });
    }
    this.#server.on('error', (error) => complain(`cannot accept a connection: ${messageOf(error)}`));
    return (this.#server.address() as AddressInfo).port;
  }

  async drain(): Promise<void> {
    // Not the HTTP server's own `close`, which cuts a response that has ended but not left yet, and lets a
    // connection that is busy now go on for ever.
    const closed = new Promise((resolve) => Server.prototype.close.call(this.#server, resolve));
    await this.#connections.drain();
    await closed;
  }
}
