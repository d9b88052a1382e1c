import type { IncomingMessage, ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import { checkBoolean, checkOptions } from '../errors/arguments.js';
import { codeOf } from '../errors/system.js';
import type { FileRequest, FileResponse } from './base/connection.js';
import { type HttpError, httpError, statusOf, toHttpError } from './base/http-error.js';
import {
  checkCache,
  checkFallback,
  checkRoot,
  type ServeStaticOptions,
  type Settings,
  settingsOf,
} from './base/options.js';
import { IS_WINDOWS } from './base/platform.js';
import { Exchange, type Site } from './exchange.js';
import { nextBatch } from './files/batch.js';
import { Cache } from './files/cache.js';
import { FOLDER, type Found } from './files/lookup.js';
import { Root, unconfinedSource } from './files/root.js';
import { wantsPage } from './request/fallback.js';
import { confinePath, decodePath, folderLocation, splitTarget } from './request/path.js';
import { varyOf } from './response/headers.js';
import { sendNotAllowed, sendRedirect } from './response/status-pages.js';
import { sendError } from './response/unhandled-errors.js';

/** A request listener for Node's servers, and middleware for Express and Connect. */
export type StaticHandler = (req: FileRequest, res: FileResponse, next?: (error?: HttpError) => void) => void;

type Next = ((error?: HttpError) => void) | undefined;

/** Express strips the path that a handler is mounted at from `url`. */
type MountedRequest = IncomingMessage & { originalUrl?: string };

interface StaticSite extends Site {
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

/** As with `serve-static`, a file that is there but cannot be sent is an error, and no reason to try elsewhere. */
function passOn(site: StaticSite, next: NonNullable<Next>, error: unknown): void {
  const status = statusOf(error);
  const namesNothing = status === 400 || status === 404 || (status === 403 && codeOf(error) === undefined);
  if (site.fallthrough && namesNothing) next();
  else next(toHttpError(error));
}

async function serve(site: StaticSite, req: MountedRequest, res: ServerResponse, next: Next): Promise<void> {
  let exchange: Exchange | undefined;
  try {
    exchange = new Exchange(req, res, site);
    let found: Found | typeof FOLDER;
    try {
      const name = nameOf(req, site.settings);
      await nextBatch();
      found = exchange.findCached(name) ?? (await exchange.find(name));
      if (found === FOLDER && !site.redirect) throw httpError(404);
    } catch (error) {
      if (site.fallback === undefined || statusOf(error) !== 404 || exchange.isOver) throw error;
      res.setHeader('Vary', varyOf(res, 'Accept'));
      if (!wantsPage(req)) throw error;
      await nextBatch();
      found = exchange.findCached(site.fallback) ?? (await exchange.find(site.fallback));
      if (found === FOLDER) throw error;
    }
    if (found !== FOLDER) void exchange.send(found);
    else if (!exchange.isOver) sendRedirect(res, folderLocation(req.originalUrl ?? req.url ?? '/'));
  } catch (error) {
    if (exchange?.isOver) return;
    try {
      if (next === undefined) throw error;
      passOn(site, next, error);
    } catch (unhandled) {
      sendError(req, res, site.settings, unhandled);
    }
  } finally {
    exchange?.release();
  }
}

function refuseMethod(site: StaticSite, req: IncomingMessage, res: ServerResponse, next: Next): void {
  try {
    if (site.fallthrough && next !== undefined) next();
    else if (!res.headersSent) sendNotAllowed(res, !site.fallthrough);
  } catch (error) {
    sendError(req, res, site.settings, error);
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
  const limits = checkCache(given.cache);
  const site: StaticSite = {
    source: settings.followSymlinks ? unconfinedSource(folder) : new Root(folder),
    settings,
    cache: limits && new Cache(limits),
    fallback: checkFallback(given.fallback),
    fallthrough: checkBoolean(given.fallthrough, 'options.fallthrough', true),
    redirect: checkBoolean(given.redirect, 'options.redirect', true),
  };
  // HTTP/2's compatibility classes have all that is used of HTTP/1's.
  return function serveStatic(req, res, next) {
    const onward = typeof next === 'function' ? next : undefined;
    if (req.method === 'GET' || req.method === 'HEAD') {
      void serve(site, req as IncomingMessage, res as ServerResponse, onward);
    } else refuseMethod(site, req as IncomingMessage, res as ServerResponse, onward);
  };
}
