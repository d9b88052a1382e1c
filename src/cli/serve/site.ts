// The handler that the flags of `ringio serve` ask for, put together from `serveStatic` and `sendFile`.

import type { RequestListener } from 'node:http';
import { join, resolve } from 'node:path';
import { statusOf } from '../../http/base/http-error.js';
import type { ServeStaticOptions } from '../../http/base/options.js';
import { splitTarget } from '../../http/request/path.js';
import { sendFile } from '../../http/send-file.js';
import { serveStatic } from '../../http/serve-static.js';
import { listFolders } from './listing.js';
import { chain, type Middleware, report } from './middleware.js';
import { type Dotfiles, isWellKnown } from './names.js';

export interface SiteOptions {
  folder: string;
  single: boolean;
  cleanUrls: boolean;
  listing: boolean;
  /** The page for a 404, as a path from the root. */
  notFound: string | undefined;
  dotfiles: Dotfiles;
  followSymlinks: boolean;
  cors: boolean;
  maxAgeMs: number;
  immutable: boolean;
  precompressed: boolean;
  cache: ServeStaticOptions['cache'];
}

export const APP_PAGE = 'index.html';

/** The app's page names the files of its release, so a client that kept it would never see the next. */
function keepingAppPageFresh({ folder }: SiteOptions): ServeStaticOptions['setHeaders'] {
  const page = join(resolve(folder), APP_PAGE);
  return (res, path) => {
    if (path === page) res.setHeader('Cache-Control', 'public, max-age=0');
  };
}

function libraryOptionsOf(site: SiteOptions): ServeStaticOptions {
  return {
    dotfiles: site.dotfiles === 'all' ? 'allow' : 'ignore',
    fallthrough: false,
    followSymlinks: site.followSymlinks,
    immutable: site.immutable,
    maxAge: site.maxAgeMs,
    onError: report,
    precompressed: site.precompressed,
    setHeaders: site.single && site.maxAgeMs > 0 ? keepingAppPageFresh(site) : undefined,
  };
}

function files(site: SiteOptions, more: ServeStaticOptions): Middleware {
  const options = { ...libraryOptionsOf(site), ...more };
  const ordinary = serveStatic(site.folder, options);
  if (site.dotfiles !== 'well-known') return ordinary;
  // Programs ask for these, and would take the app's page for an answer.
  const wellKnown = serveStatic(site.folder, {
    ...options,
    dotfiles: 'allow',
    fallback: false,
    cache: false,
  });
  return (req, res, next) => (isWellKnown(req.url) ? wellKnown : ordinary)(req, res, next);
}

/**
 * Not the library's `extensions`, which finds neither `v1.2.html` nor a `blog.html` beside a folder `blog`. Site
 * generators make both.
 */
function addingHtml(step: Middleware): Middleware {
  return (req, res, next) => {
    const { url = '/' } = req;
    const [path, query] = splitTarget(url);
    if (path.endsWith('/')) return next();
    req.url = `${path}.html${query}`;
    step(req, res, (error) => {
      req.url = url;
      next(error);
    });
  };
}

function errorPage({ folder, followSymlinks, precompressed }: SiteOptions, page: string): Middleware {
  const options = {
    root: folder,
    dotfiles: 'allow',
    fallthrough: true,
    followSymlinks,
    precompressed,
    onError: report,
    // They would describe the page, and not the address that was asked for.
    acceptRanges: false,
    cacheControl: false,
    etag: false,
    lastModified: false,
  } as const;
  return (req, res, next) => {
    res.statusCode = 404;
    // A page that cannot be read does not change what was asked for.
    sendFile(req, res, page, options).catch((error) => next(statusOf(error) < 500 ? undefined : error));
  };
}

function middlewareOf(site: SiteOptions): Middleware[] {
  const { cleanUrls, listing, notFound } = site;
  const fallback = site.single && APP_PAGE;
  // A folder is redirected only once the clean URL has been tried, and the app's page is sent only after that and the
  // listing. The first handler then leaves those answers to a second one.
  const hasSecondPass = cleanUrls || (listing && site.single);
  // Only the first has a cache, so that `--cache-size` is the limit for the whole process.
  const first = files(site, {
    cache: site.cache,
    redirect: !cleanUrls,
    fallback: !hasSecondPass && fallback,
  });
  return [
    first,
    cleanUrls && addingHtml(first),
    listing && listFolders(site),
    hasSecondPass && files(site, { fallback }),
    notFound !== undefined && errorPage(site, notFound),
  ].filter((step) => step !== false);
}

function withCors(listener: RequestListener): RequestListener {
  return (req, res) => {
    res.setHeader('Access-Control-Allow-Origin', '*');
    if (req.method !== 'OPTIONS') {
      res.setHeader('Access-Control-Expose-Headers', '*');
      return listener(req, res);
    }
    res.writeHead(204, {
      Allow: 'GET, HEAD, OPTIONS',
      'Access-Control-Allow-Methods': 'GET, HEAD',
      // The wildcard does not cover `Authorization`.
      'Access-Control-Allow-Headers': '*, Authorization',
      'Access-Control-Max-Age': '7200',
    });
    res.end();
  };
}

export function siteHandler(site: SiteOptions): RequestListener {
  const steps = middlewareOf(site);
  // A step that is alone is the library's handler, which answers by itself when it is given no `next`.
  const listener = steps.length === 1 ? (steps[0] as RequestListener) : chain(steps);
  return site.cors ? withCors(listener) : listener;
}
