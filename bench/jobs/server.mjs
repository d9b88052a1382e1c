// A file server for the folder at `path`, on a free loopback port. The load comes from `harness/http.mjs`.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';

/** @import { IncomingMessage, ServerResponse } from 'node:http' */
/** @import { Params, Trial } from '../common/types.mjs' */
/** @typedef {(request: IncomingMessage, response: ServerResponse, next: () => void) => unknown} Handler */

/** @type {Record<string, (root: string) => Promise<Handler>>} */
const HANDLERS = {
  ringio: async (root) => (await import('ringio/http')).serveStatic(root),
  // Its production mode, which lists the folder once and never calls stat again.
  sirv: async (root) => (await import('sirv')).default(root, { etag: true }),
  'serve-static': async (root) => createRequire(import.meta.url)('serve-static')(root),
};

export const apis = Object.keys(HANDLERS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, { path }) {
  const handle = await HANDLERS[api](path);
  const server = createServer((request, response) =>
    handle(request, response, () => response.writeHead(404).end()),
  );
  await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 2048 }), 'listening');
  return {
    port: /** @type {import('node:net').AddressInfo} */ (server.address()).port,
    run: () => Promise.reject(new Error('A server is driven from outside')),
    close: () => server.close().closeAllConnections(),
  };
}
