// A file server for a folder, on a free loopback port. The load comes from another process.

import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { MIB } from '../common/data.js';
import { Bun } from '../contender/apis.js';
import type { Job, Trial } from '../contender/job.js';

type Handler = (request: IncomingMessage, response: ServerResponse, next: () => void) => unknown;

const HANDLERS: Record<string, (root: string) => Promise<Handler>> = {
  ringio: async (root) => (await import('ringio/http')).serveStatic(root),
  // As long as nginx's `open_file_cache` trusts an entry by default.
  'ringio-cache': async (root) =>
    (await import('ringio/http')).serveStatic(root, { cache: { maxBytes: 256 * MIB, maxStaleMs: 60_000 } }),
  // Its production mode, which lists the folder once and never calls stat again.
  sirv: async (root) => (await import('sirv')).default(root, { etag: true }),
  'serve-static': async (root) => createRequire(import.meta.url)('serve-static')(root),
};

const run: Trial['run'] = () => Promise.reject(new Error('A server is driven from outside'));

function serveOnBun(root: string): Trial {
  const listener = Bun.serve({
    hostname: '127.0.0.1',
    port: 0,
    // Parsing the URL removes each `..`.
    fetch: (request) => new Response(Bun.file(root + new URL(request.url).pathname)),
  });
  return { port: listener.port, run, close: () => listener.stop(true) };
}

export const server: Job<{ root: string }> = {
  apis: [...Object.keys(HANDLERS), 'bun'],
  async open({ api }, { root }) {
    if (api === 'bun') return serveOnBun(root);
    const handle = await HANDLERS[api](root);
    const listener = (await import('node:http')).createServer((request, response) =>
      handle(request, response, () => response.writeHead(404).end()),
    );
    await once(listener.listen({ host: '127.0.0.1', port: 0, backlog: 2048 }), 'listening');
    const { port } = listener.address() as AddressInfo;
    return { port, run, close: () => listener.close().closeAllConnections() };
  },
};
