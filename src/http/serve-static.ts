import type { IncomingMessage, ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import { checkBoolean, checkOptions } from '../errors/arguments.js';
import type { FileRequest, FileResponse } from './connection.js';
import { Exchange } from './exchange.js';
import { type HttpError, httpError, sendStatus, statusOf, toHttpError } from './failure.js';
import { wantsPage } from './fallback.js';
import { varyOf } from './headers.js';
import { FOLDER, type Found } from './lookup.js';
import { checkFallback, checkRoot, type ServeStaticOptions, type Settings, settingsOf } from './options.js';
import { confinePath, decodePath, folderLocation, splitTarget } from './request-path.js';
import { IS_WINDOWS, openSource, Root, type Source } from './root.js';

/** A request listener for Node's servers, and middleware for Express and Connect. */
export type StaticHandler = (req: FileRequest, res: FileResponse, next?: (error?: HttpError) => void) => void;

type Next = ((error?: HttpError) => void) | undefined;

/** Express strips the path that a handler is mounted at from `url`. */
type MountedRequest = IncomingMessage & { originalUrl?: string };

interface Site {
  source: Source;
  settings: Settings;
  fallback: string | undefined;
  fallthrough: boolean;
  redirect: boolean;
}

function nameOf(req: MountedRequest, settings: Settings): string {
  const [path] = splitTarget(req.url ?? '/');
  // The mount point without its slash arrives as '/', and must be redirected like any folder.
  if (path === '/' && req.originalUrl && !splitTarget(req.originalUrl)[0].endsWith('/')) return '';
  return confinePath(decodePath(path), settings.dotfiles, IS_WINDOWS);
}

async function serve(site: Site, req: MountedRequest, res: ServerResponse, next: Next): Promise<void> {
  const exchange = new Exchange(req, res, site.source, site.settings);
  let hasFile = false;
  try {
    let found: Found | typeof FOLDER;
    try {
      found = await exchange.find(nameOf(req, site.settings));
      if (found === FOLDER && !site.redirect) throw httpError(404);
    } catch (error) {
      if (site.fallback === undefined || statusOf(error) !== 404 || exchange.over) throw error;
      res.setHeader('Vary', varyOf(res, 'Accept'));
      if (!wantsPage(req)) throw error;
      found = await exchange.find(site.fallback);
      if (found === FOLDER) throw error;
    }
    if (found !== FOLDER) {
      hasFile = true;
      return exchange.send(found);
    }
    if (!exchange.over) sendStatus(res, 301, { Location: folderLocation(req.originalUrl ?? req.url ?? '/') });
  } catch (error) {
    if (exchange.over) return;
    if (next === undefined) exchange.fail(error);
    else if (site.fallthrough && !hasFile && statusOf(error) < 500) next();
    else next(toHttpError(error));
  }
}

/**
 * Serves the files below `root` to GET and HEAD requests, with the options of the `serve-static` package.
 * Nothing outside `root` is served. A request that gets no file goes to `next`, or is answered with its status if
 * there is no `next`. Throws if an option is not valid; `root` need not exist yet.
 *
 * @example
 * createServer(serveStatic('public', { maxAge: '1h' })).listen(8080);
 * app.use('/assets', serveStatic('dist', { precompressed: true }));
 */
export function serveStatic<Response extends FileResponse = ServerResponse>(
  root: string | URL,
  options?: ServeStaticOptions<Response>,
): StaticHandler {
  const folder = resolve(checkRoot(root, 'root'));
  const given = checkOptions(options);
  const settings = settingsOf(given);
  const site: Site = {
    source: settings.followSymlinks ? openSource(folder) : new Root(folder),
    settings,
    fallback: checkFallback(given.fallback),
    fallthrough: checkBoolean(given.fallthrough, 'options.fallthrough', true),
    redirect: checkBoolean(given.redirect, 'options.redirect', true),
  };
  // HTTP/2's compatibility classes have all that is used of HTTP/1's.
  return function serveStatic(req, res, next) {
    const onward = typeof next === 'function' ? next : undefined;
    if (req.method === 'GET' || req.method === 'HEAD') {
      void serve(site, req as IncomingMessage, res as ServerResponse, onward);
    } else if (site.fallthrough && onward !== undefined) onward();
    else sendStatus(res as ServerResponse, 405, { Allow: 'GET, HEAD' });
  };
}
