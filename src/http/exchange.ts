import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Descriptor } from '../engine/descriptor.js';
import { isAbortError } from '../errors/file.js';
import { promiseOf, type Task } from '../task/future.js';
import { Body } from './body.js';
import { SMALL_BYTES } from './buffers.js';
import { Connection, isPipelined, streamOf } from './connection.js';
import { acceptedEncodings, type Encoding } from './encodings.js';
import { sendStatus, toHttpError } from './failure.js';
import { type FOLDER, type Found, find, type Search } from './lookup.js';
import type { Settings } from './options.js';
import type { ByteRange } from './ranges.js';
import { writeHead } from './respond.js';
import type { Source } from './root.js';

const NO_ENCODINGS: readonly Encoding[] = [];

/**
 * One request and its response, in two steps: `find`, then `send`. Callers await the first, so that the hooks and
 * middleware which run afterwards do so in the request's own `AsyncLocalStorage` context, not in the engine's.
 */
export class Exchange {
  readonly #req: IncomingMessage;
  readonly #res: ServerResponse;
  readonly #connection: Connection;
  readonly #search: Search;

  constructor(req: IncomingMessage, res: ServerResponse, source: Source, settings: Settings) {
    this.#req = req;
    this.#res = res;
    this.#connection = Connection.of(req, res);
    this.#search = {
      source,
      settings,
      encodings: settings.precompressed ? acceptedEncodings(req.headers['accept-encoding']) : NO_ENCODINGS,
      maxBytes: SMALL_BYTES,
      cancel: this.#connection.scope,
    };
  }

  /** The client has left, or the application has answered meanwhile, as a timeout does. */
  get over(): boolean {
    return this.#connection.gone || this.#res.headersSent;
  }

  /** A file that it gives must go to `send`, which closes it. */
  find(name: string): Promise<Found | typeof FOLDER> {
    return promiseOf(isPipelined(this.#req, this.#res) ? this.#findInTurn(name) : find(name, this.#search));
  }

  /** Throws only while nothing has been sent. A small file is done at once; a large one gives a promise. */
  send(found: Found): Promise<void> | undefined {
    const { contents, descriptor } = found.file;
    let range: ByteRange | undefined;
    try {
      if (this.over) return undefined;
      range = writeHead(this.#req, this.#res, found, this.#search);
    } finally {
      if (range === undefined) descriptor?.close();
    }
    if (range !== undefined && descriptor !== undefined) return promiseOf(this.#stream(descriptor, range));
    try {
      this.#res.end(range && contents && slice(contents, range));
    } catch (error) {
      this.#breakOff(error);
    }
    return undefined;
  }

  /** Answers with the status of `error`, for want of anyone to hand it to. */
  fail(error: unknown): void {
    const failure = toHttpError(error);
    sendStatus(this.#res, failure.status, failure.headers);
    if (!failure.expose) this.#search.settings.onError?.(failure, this.#req);
  }

  *#findInTurn(name: string): Task<Found | typeof FOLDER> {
    yield* this.#connection.waitForTurn(this.#res);
    return yield* find(name, this.#search);
  }

  *#stream(descriptor: Descriptor, range: ByteRange): Task<void> {
    try {
      yield* new Body(this.#res, descriptor, range, this.#connection).send();
      this.#res.end();
    } catch (error) {
      this.#breakOff(error);
    } finally {
      yield* descriptor.close().ended();
    }
  }

  /** The length is promised, so only a broken connection tells the client. */
  #breakOff(error: unknown): void {
    // Without an error, an HTTP/2 stream is reset with NO_ERROR; with one, an HTTP/1 server blames the client.
    this.#res.destroy(streamOf(this.#res) === undefined ? undefined : (error as Error));
    if (!isAbortError(error)) this.#search.settings.onError?.(toHttpError(error), this.#req);
  }
}

function slice(contents: Buffer, { start, end }: ByteRange): Buffer {
  return end - start === contents.length ? contents : contents.subarray(start, end);
}
