import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, normalize, parse, sep } from 'node:path';
import { checkBoolean, checkOptions, checkPath, invalidType, withCode } from '../errors/arguments.js';
import type { FileRequest, FileResponse } from './base/connection.js';
import { httpError, toHttpError } from './base/http-error.js';
import { checkRoot, type SendFileOptions, type Settings, settingsOf } from './base/options.js';
import { IS_WINDOWS } from './base/platform.js';
import { Exchange } from './exchange.js';
import { nextBatch } from './files/batch.js';
import { FOLDER } from './files/lookup.js';
import { Root, type Source, unconfinedSource } from './files/root.js';
import { checkDotfile, confineFilePath } from './request/path.js';
import { sendError } from './response/unhandled-errors.js';

const MAX_ROOTS = 256;

/** Kept from call to call, since a new `Root` has to resolve its path. */
const roots = new Map<string, Root>();

function sourceOf(root: string | undefined, settings: Settings): Source {
  if (root === undefined || settings.followSymlinks) return unconfinedSource(root);
  let source = roots.get(root);
  if (source === undefined) {
    if (roots.size === MAX_ROOTS) roots.clear();
    source = new Root(root);
    roots.set(root, source);
  }
  return source;
}

/** As `path.resolve`, but a relative path stays so: asking for the working directory can block, or throw. */
function tidy(path: string): string {
  const normal = normalize(path);
  return normal.endsWith(sep) && normal !== parse(normal).root ? normal.slice(0, -1) : normal;
}

/** The application's own path, which may well lie below a folder such as `~/.cache`. */
function trustedName(path: string, dotfiles: SendFileOptions['dotfiles']): string {
  if (path.includes('\0')) throw httpError(400);
  const name = tidy(path);
  const last = basename(name);
  if (last !== '.' && last !== '..') checkDotfile(last, dotfiles ?? 'allow', IS_WINDOWS);
  return path.endsWith('/') ? `${name}/` : name;
}

/**
 * Answers a request with one file, with the ranges, conditions and headers of `serveStatic`. `path` is a file's
 * path, and is not URL-decoded. It is trusted unless `options.root` is given.
 *
 * Resolves once the response is written or the client has left. Where there is no file to send, it answers with the
 * status, such as 404; with `fallthrough: true` it rejects with an `HttpError` instead, and sends nothing.
 *
 * @example
 * app.get('/reports/:name', (req, res) => sendFile(req, res, req.params.name, { root: 'reports' }));
 */
export async function sendFile<Response extends FileResponse>(
  req: FileRequest,
  res: Response,
  path: string | URL,
  options?: SendFileOptions<Response>,
): Promise<void> {
  // A null byte in a string may be the client's, and gets a 400.
  const file = typeof path === 'string' ? path : String(checkPath(path));
  const given = checkOptions(options);
  const settings = settingsOf(given);
  const fallthrough = checkBoolean(given.fallthrough, 'options.fallthrough', false);
  const root = given.root === undefined ? undefined : tidy(checkRoot(given.root, 'options.root'));
  checkExchange(req, res, file);
  const [request, response] = [req as IncomingMessage, res as ServerResponse];
  let exchange: Exchange | undefined;
  try {
    exchange = new Exchange(request, response, {
      source: sourceOf(root, settings),
      settings,
      cache: undefined,
    });
    const name =
      root === undefined ? trustedName(file, given.dotfiles) : confineFilePath(file, settings.dotfiles);
    await nextBatch();
    const found = await exchange.find(name);
    if (found === FOLDER) throw httpError(404);
    return exchange.send(found);
  } catch (error) {
    if (exchange?.isOver) return;
    if (fallthrough) throw toHttpError(error);
    sendError(request, response, settings, error);
  } finally {
    exchange?.release();
  }
}

function checkExchange(req: FileRequest, res: FileResponse, path: string): void {
  if (typeof req?.headers !== 'object') throw invalidType('req', "a request of Node's HTTP servers", req);
  if (typeof res?.writeHead !== 'function') {
    throw invalidType('res', "a response of Node's HTTP servers, such as Fastify's reply.raw", res);
  }
  if (res.headersSent) {
    throw withCode(
      new Error(`Cannot send '${path}': the response has already begun`),
      'ERR_HTTP_HEADERS_SENT',
    );
  }
}
