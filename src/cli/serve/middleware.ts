// A line of steps, of which each gets the requests that those before it found nothing for.

import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { FileRequest } from '../../http/base/connection.js';
import { type HttpError, httpError, statusOf, toHttpError } from '../../http/base/http-error.js';
import { sendStatus } from '../../http/response/status-pages.js';
import { complain, messageOf } from '../common/command.js';

/** Answers, or calls `next`: with the error that the request has earned, or with none if it found nothing. */
export type Step = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

export function report(error: HttpError, req: FileRequest): void {
  complain(`${req.method} ${req.url}: ${messageOf(error.cause ?? error)}`);
}

function isMiss(error: unknown): boolean {
  return error === undefined || statusOf(error) === 404;
}

function fail(req: IncomingMessage, res: ServerResponse, error: unknown): void {
  const failure = error === undefined ? httpError(404) : toHttpError(error);
  sendStatus(res, failure.status, failure.headers);
  if (!failure.expose) report(failure, req);
}

export function inOrder(steps: Step[]): RequestListener {
  return (req, res) => {
    let index = 0;
    const next = (error?: unknown): void => {
      const step = isMiss(error) ? steps[index++] : undefined;
      if (step === undefined) fail(req, res, error);
      else step(req, res, next);
    };
    next();
  };
}
