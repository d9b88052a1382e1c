import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Descriptor } from '../engine/calls/descriptor.js';
import { promiseOf, type Task } from '../task/future.js';
import { Connection, isPipelined } from './base/connection.js';
import type { Settings } from './base/options.js';
import { currentBatch } from './files/batch.js';
import type { Cache } from './files/cache.js';
import { FOLDER, type Found, find, type Search } from './files/lookup.js';
import type { Source } from './files/root.js';
import { wantsWholeFile } from './request/conditions.js';
import { acceptedEncodings, type Encoding } from './request/encodings.js';
import type { ByteRange } from './request/ranges.js';
import { SMALL_BYTES } from './response/chunk-buffers.js';
import { headerLinesOf } from './response/headers.js';
import {
  type ResponseBuffer,
  releaseResponseBuffer,
  takeResponseBuffer,
} from './response/response-buffers.js';
import { isUntouched, sendInOneWrite } from './response/single-write.js';
import { StreamedBody } from './response/streamed-body.js';
import { breakOff } from './response/unhandled-errors.js';
import { writeHead } from './response/write-head.js';

const NO_ENCODINGS: readonly Encoding[] = [];

/** What the requests of one handler share. */
export interface Site {
  source: Source;
  settings: Settings;
  cache: Cache | undefined;
}

/**
 * One request and its response. A handler awaits `nextBatch()` and `find`, then calls `send`, and always `release`.
 * Those two are promises and not futures, so that the hooks and middleware which run afterwards do so in the request's
 * own `AsyncLocalStorage` context, not in the engine's.
 */
export class Exchange {
  readonly #req: IncomingMessage;
  readonly #res: ServerResponse;
  readonly #connection: Connection;
  readonly #search: Search;
  readonly #cache: Cache | undefined;
  #buffer: ResponseBuffer | undefined;

  constructor(req: IncomingMessage, res: ServerResponse, { source, settings, cache }: Site) {
    this.#req = req;
    this.#res = res;
    this.#connection = Connection.of(req, res);
    this.#cache = cache;
    this.#search = {
      source,
      settings,
      encodings: settings.precompressed ? acceptedEncodings(req.headers['accept-encoding']) : NO_ENCODINGS,
      maxBytes: Math.max(SMALL_BYTES, cache?.maxFileBytes ?? 0),
      into: undefined,
      cancel: this.#connection.scope,
    };
  }

  /** The client has left, or the application has answered meanwhile, as a timeout does. */
  get isOver(): boolean {
    return this.#connection.gone || this.#res.headersSent;
  }

  /** What `find` would give, if the cache has it. */
  findCached(name: string): Found | undefined {
    return this.#cache?.get(this.#keyOf(name), currentBatch().startMs);
  }

  /** A file that it gives must go to `send`, which closes it. */
  find(name: string): Promise<Found | typeof FOLDER> {
    if (!isPipelined(this.#req, this.#res)) return this.#find(name);
    return promiseOf(this.#connection.waitForTurn(this.#res)).then(() => this.#find(name));
  }

  /** Throws only while nothing has been sent. A small file is done at once; a large one gives a promise. */
  send(found: Found): Promise<void> | undefined {
    const { contents, descriptor } = found.file;
    let range: ByteRange | undefined;
    try {
      if (this.isOver || (contents !== undefined && this.#sendInOneWrite(found, contents))) return undefined;
      range = writeHead(this.#req, this.#res, found, this.#search);
    } catch (error) {
      if (!this.#res.headersSent) throw error;
      // Unless `setHeaders` has answered by itself.
      if (!this.#res.writableEnded) breakOff(this.#req, this.#res, this.#search.settings, error);
      return undefined;
    } finally {
      if (range === undefined) descriptor?.close();
    }
    if (range !== undefined && descriptor !== undefined) return promiseOf(this.#stream(descriptor, range));
    try {
      const part = range && contents?.subarray(range.start, range.end);
      // A copy, since the response may still hold the bytes when the buffer is used again.
      this.#res.end(part && this.#isInBuffer(found) ? Buffer.from(part) : part);
    } catch (error) {
      breakOff(this.#req, this.#res, this.#search.settings, error);
    }
    return undefined;
  }

  /** Gives back the buffer of a small file. A body that is still being streamed does not use it. */
  release(reusable: boolean = true): void {
    if (this.#buffer !== undefined) releaseResponseBuffer(this.#buffer, reusable);
    this.#buffer = undefined;
  }

  /** What is found depends on the accepted encodings. No name holds a backslash, so keys cannot clash. */
  #keyOf(name: string): string {
    let key = name;
    for (const { suffix } of this.#search.encodings) key += `\\${suffix}`;
    return key;
  }

  #find(name: string): Promise<Found | typeof FOLDER> {
    const { startMs } = currentBatch();
    if (this.#cache === undefined) this.#buffer ??= takeResponseBuffer();
    this.#search.into = this.#buffer?.body;
    return new Promise((resolve, reject) => {
      const onFound = (found: Found | typeof FOLDER): void => {
        if (found !== FOLDER) this.#cache?.set(this.#keyOf(name), found, startMs);
        resolve(found);
      };
      find(name, this.#search, onFound, reject);
    });
  }

  #isInBuffer({ encoding }: Found): boolean {
    return this.#search.into !== undefined && encoding === undefined;
  }

  /** The hot path, for a plain GET of a small file. Gives `false` if it does not apply, and has then sent nothing. */
  #sendInOneWrite(found: Found, contents: Buffer): boolean {
    const req = this.#req;
    if (contents.length > SMALL_BYTES || this.#search.settings.setHeaders !== undefined) return false;
    if (req.method !== 'GET' || !wantsWholeFile(req.headers) || !isUntouched(this.#res)) return false;
    this.#buffer ??= takeResponseBuffer();
    if (this.#buffer === undefined) return false;
    if (!this.#isInBuffer(found)) this.#buffer.body.set(contents);
    this.release(
      sendInOneWrite(this.#res, headerLinesOf(found, this.#search), this.#buffer, contents.length),
    );
    return true;
  }

  *#stream(descriptor: Descriptor, range: ByteRange): Task<void> {
    try {
      yield* new StreamedBody(this.#res, descriptor, range, this.#connection).send();
      this.#res.end();
    } catch (error) {
      breakOff(this.#req, this.#res, this.#search.settings, error);
    } finally {
      yield* descriptor.close().ended();
    }
  }
}
