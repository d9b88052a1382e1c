// A chain of middleware, in which each step gets the requests that those before it found no file for.

import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { FileRequest } from '../../http/base/connection.js';
import { type HttpError, httpError, statusOf } from '../../http/base/http-error.js';
import { sendError } from '../../http/response/unhandled-errors.js';
import { complain, messageOf } from '../common/command.js';

/** Answers, or calls `next`: with a 404 or no error to let the next step try, or with another error to end there. */
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

export function report(error: HttpError, req: FileRequest): void {
  complain(`${req.method} ${req.url}: ${messageOf(error.cause ?? error)}`);
}

function isMiss(error: unknown): boolean {
  return error === undefined || statusOf(error) === 404;
}

export function chain(steps: Middleware[]): RequestListener {
  return (req, res) => {
    let index = 0;
    const next = (error?: unknown): void => {
      const step = isMiss(error) ? steps[index++] : undefined;
      if (step === undefined) sendError(req, res, { onError: report }, error ?? httpError(404));
      else step(req, res, next);
    };
    next();
  };
}
