// The middleware that answers for a folder without an index.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import { CancelToken } from '../../cancel/token.js';
import { Root, unconfinedSource } from '../../http/files/root.js';
import { splitTarget } from '../../http/request/path.js';
import { type PageRequest, type Position, readPage } from './folder-page.js';
import { listingHtml } from './listing-html.js';
import type { Middleware } from './middleware.js';
import { type Dotfiles, nameOf } from './names.js';

export interface ListingOptions {
  folder: string;
  dotfiles: Dotfiles;
  followSymlinks: boolean;
}

/** Pages go by name rather than by number, so that none skips an entry when others are removed meanwhile. */
function afterOf(url = '/'): Position | undefined {
  const after = new URLSearchParams(splitTarget(url)[1]).get('after');
  return after ? { name: after.replace(/\/$/, ''), isFolder: after.endsWith('/') } : undefined;
}

async function sendListing(
  req: IncomingMessage,
  res: ServerResponse,
  request: PageRequest,
): Promise<boolean> {
  const page = await readPage(request);
  if (page === undefined) return false;
  const body = Buffer.from(listingHtml(request.folder, page, request.after === undefined));
  res.writeHead(200, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Length': body.length,
    'Cache-Control': 'no-cache',
    'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'",
    'X-Content-Type-Options': 'nosniff',
  });
  if (req.method === 'HEAD') res.end();
  else res.end(body);
  return true;
}

export function listFolders({ folder: root, dotfiles, followSymlinks }: ListingOptions): Middleware {
  const source = followSymlinks ? unconfinedSource(resolve(root)) : new Root(resolve(root));
  return (req, res, next) => {
    const folder = nameOf(req.url, dotfiles);
    if (!folder?.endsWith('/')) return next();
    const signal = new CancelToken();
    res.on('close', () => signal.cancel());
    sendListing(req, res, { source, dotfiles, folder, after: afterOf(req.url), signal }).then(
      (sent) => sent || signal.cancelled || next(),
      (error: unknown) => signal.cancelled || next(error),
    );
  };
}
