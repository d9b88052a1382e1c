// Errors that no `next` or rejection can take. The client is told as well as it still can be, and `onError` hears of
// those that are the server's fault. Nothing here throws, since that would end the process.

import { type IncomingMessage, OutgoingMessage, type ServerResponse } from 'node:http';
import { isAbortError } from '../../errors/file.js';
import { isAdapterResponse, streamOf } from '../base/connection.js';
import { type HttpError, toHttpError } from '../base/http-error.js';
import type { Settings } from '../base/options.js';
import { sendStatus } from './status-pages.js';

type Hooks = Pick<Settings, 'onError'>;

function warnIfThrown(what: string, call: () => void): void {
  try {
    call();
  } catch (error) {
    process.emitWarning(`ringio's file server could not ${what}`, {
      detail: (error as Error | undefined)?.stack,
    });
  }
}

function report(req: IncomingMessage, { onError }: Hooks, failure: HttpError): void {
  warnIfThrown('report a failure, since onError threw', () => onError?.(failure, req));
}

/** Ends a response that has begun. Its length is promised, so only a broken connection tells the client. */
export function breakOff(req: IncomingMessage, res: ServerResponse, hooks: Hooks, error: unknown): void {
  warnIfThrown('break off a response', () => {
    // Without an error, an HTTP/2 stream is reset with NO_ERROR; with one, an HTTP/1 server blames the client.
    res.destroy(streamOf(res) === undefined ? undefined : (error as Error));
    // A serverless adapter has no connection to break, and waits for an error or the end.
    const ignoresDestroy = isAdapterResponse(res) && res.destroy === OutgoingMessage.prototype.destroy;
    if (ignoresDestroy && res.listenerCount('error') > 0) res.emit('error', error);
  });
  if (!isAbortError(error)) report(req, hooks, toHttpError(error));
}

/** Answers with the status of `error`, if that can still be done. */
export function sendError(req: IncomingMessage, res: ServerResponse, hooks: Hooks, error: unknown): void {
  const failure = toHttpError(error);
  try {
    if (!res.writableEnded) sendStatus(res, failure.status, failure.headers);
  } catch (another) {
    breakOff(req, res, hooks, failure.expose ? another : error);
    return;
  }
  if (!failure.expose) report(req, hooks, failure);
}
