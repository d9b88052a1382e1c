// Requests that get no file: their errors, and the short pages that answer them.

import { type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { codeOf } from '../errors/system.js';
import { sendHead } from './head.js';

/** Why a request got no file, in the shape that the error handlers of Express and Fastify read. */
export interface HttpError extends Error {
  status: number;
  statusCode: number;
  /** Whether it is the client's fault. The message is the name of the status, and never holds a path. */
  expose: boolean;
  /** What the answer must carry, such as the `Content-Range` of a 416. */
  headers?: Record<string, string>;
  /** That of `cause`, such as `'ENOENT'`. */
  code?: string;
}

class RequestFailure extends Error implements HttpError {
  status: number;
  statusCode: number;
  expose: boolean;
  declare headers?: Record<string, string>;
  declare code?: string;

  constructor(status: number, options?: ErrorOptions) {
    super(STATUS_CODES[status], options);
    this.status = status;
    this.statusCode = status;
    this.expose = status < 500;
  }
}

const STATUS_OF_CODE = new Map<string | undefined, number>([
  ['ENOENT', 404],
  ['ENOTDIR', 404],
  ['ENAMETOOLONG', 404],
  ['ELOOP', 404],
  ['EACCES', 403],
  ['EPERM', 403],
  ['EMFILE', 503],
  ['ENFILE', 503],
]);

/** What may have been set for the file, and would be false of a page sent in its place. */
const FILE_HEADERS = [
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-range',
  'etag',
  'last-modified',
];

/** @internal */
export function httpError(status: number, headers?: Record<string, string>): HttpError {
  const error = new RequestFailure(status);
  if (headers !== undefined) error.headers = headers;
  return error;
}

/** @internal The status that answers `error`. */
export function statusOf(error: unknown): number {
  return error instanceof RequestFailure ? error.status : (STATUS_OF_CODE.get(codeOf(error)) ?? 500);
}

/** @internal */
export function toHttpError(cause: unknown): HttpError {
  if (cause instanceof RequestFailure) return cause;
  const error = new RequestFailure(statusOf(cause), { cause });
  const code = codeOf(cause);
  if (code !== undefined) error.code = code;
  return error;
}

function sendPage(res: ServerResponse, status: number, headers: OutgoingHttpHeaders, text: string): void {
  for (const name of FILE_HEADERS) res.removeHeader(name);
  if (status >= 400) res.removeHeader('cache-control');
  sendHead(res, status, { ...headers, 'Content-Length': `${text.length}` });
  if (res.req?.method === 'HEAD' || text === '') res.end();
  else res.end(text);
}

/** @internal Answers with the name of `status` as plain text. Nothing of the request is echoed. */
export function sendStatus(res: ServerResponse, status: number, headers?: OutgoingHttpHeaders): void {
  const plain = { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' };
  sendPage(res, status, { ...headers, ...plain }, `${STATUS_CODES[status]}\n`);
}

/** @internal Refuses a method other than GET and HEAD. `bare` is without a page, as `serve-static` does it. */
export function sendNotAllowed(res: ServerResponse, bare: boolean): void {
  const headers = { Allow: 'GET, HEAD' };
  if (bare) sendPage(res, 405, headers, '');
  else sendStatus(res, 405, headers);
}

/** @internal The redirect of `serve-static`. `location` is ASCII, and stays text in the page. */
export function sendRedirect(res: ServerResponse, location: string): void {
  const shown = location.replace(/["'<>&]/g, (mark) => (mark === '&' ? '&amp;' : `&#${mark.charCodeAt(0)};`));
  const head = '<head>\n<meta charset="utf-8">\n<title>Redirecting</title>\n</head>';
  const body = `<body>\n<pre>Redirecting to ${shown}</pre>\n</body>`;
  const headers = {
    'Content-Type': 'text/html; charset=UTF-8',
    'Content-Security-Policy': "default-src 'none'",
    'X-Content-Type-Options': 'nosniff',
    Location: location,
  };
  sendPage(res, 301, headers, `<!DOCTYPE html>\n<html lang="en">\n${head}\n${body}\n</html>\n`);
}
