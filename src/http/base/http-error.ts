// The errors of requests that get no file.

import { STATUS_CODES } from 'node:http';
import { codeOf } from '../../errors/system.js';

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
