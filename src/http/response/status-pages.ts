// The short pages that answer a request which gets no file.

import { type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { sendHead } from './middleware.js';

/** What may have been set for the file, and would be false of a page sent in its place. */
const FILE_HEADERS = [
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-range',
  'etag',
  'last-modified',
];

function sendPage(res: ServerResponse, status: number, headers: OutgoingHttpHeaders, text: string): void {
  for (const name of FILE_HEADERS) res.removeHeader(name);
  if (status >= 400) res.removeHeader('cache-control');
  sendHead(res, status, { ...headers, 'Content-Length': `${text.length}` });
  if (res.req?.method === 'HEAD' || text === '') res.end();
  else res.end(text);
}

/** Answers with the name of `status` as plain text. Nothing of the request is echoed. */
export function sendStatus(res: ServerResponse, status: number, headers?: OutgoingHttpHeaders): void {
  const plain = { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' };
  sendPage(res, status, { ...headers, ...plain }, `${STATUS_CODES[status]}\n`);
}

/** Refuses a method other than GET and HEAD. `bare` is without a page, as `serve-static` does it. */
export function sendNotAllowed(res: ServerResponse, bare: boolean): void {
  const headers = { Allow: 'GET, HEAD' };
  if (bare) sendPage(res, 405, headers, '');
  else sendStatus(res, 405, headers);
}

/** The redirect of `serve-static`. `location` is ASCII, and stays text in the page. */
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
