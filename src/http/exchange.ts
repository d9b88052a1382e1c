import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Descriptor } from '../engine/calls/descriptor.js';
import { promiseOf, type Task } from '../task/future.js';
import { Connection, isPipelined } from './base/connection.js';
import type { Settings } from './base/options.js';
import { currentBatch } from './files/batch.js';
import type { Cache } from './files/cache.js';
import { FOLDER, type Found, find, type Search } from './files/lookup.js';
import type { Source } from './files/root.js';
import { isPlain } from './request/conditions.js';
import { acceptedEncodings, type Encoding } from './request/encodings.js';
import type { ByteRange } from './request/ranges.js';
import { SMALL_BYTES } from './response/chunk-buffers.js';
import { linesOf } from './response/headers.js';
import { type Envelope, releaseEnvelope, takeEnvelope } from './response/response-buffers.js';
import { isUntouched, sendDirectly } from './response/single-write.js';
import { Body } from './response/streamed-body.js';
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
 * One request and its response: after `endOfTurn`, `find`, then `send`, and at last `release`. Callers await the
 * first two, so that the hooks and middleware which run afterwards do so in the request's own `AsyncLocalStorage`
 * context, not in the engine's.
 */
export class Exchange {
  readonly #req: IncomingMessage;
  readonly #res: ServerResponse;
  readonly #connection: Connection;
  readonly #search: Search;
  readonly #cache: Cache | undefined;
  #envelope: Envelope | undefined;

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
  get over(): boolean {
    return this.#connection.gone || this.#res.headersSent;
  }

  /** What `find` would give, if the cache has it. */
  recall(name: string): Found | undefined {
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
      if (this.over || (contents !== undefined && this.#sendDirectly(found, contents))) return undefined;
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
      this.#res.end(part && this.#isInEnvelope(found) ? Buffer.from(part) : part);
    } catch (error) {
      breakOff(this.#req, this.#res, this.#search.settings, error);
    }
    return undefined;
  }

  release(reusable: boolean = true): void {
    if (this.#envelope !== undefined) releaseEnvelope(this.#envelope, reusable);
    this.#envelope = undefined;
  }

  /** No name holds a backslash. */
  #keyOf(name: string): string {
    let key = name;
    for (const { suffix } of this.#search.encodings) key += `\\${suffix}`;
    return key;
  }

  #find(name: string): Promise<Found | typeof FOLDER> {
    const { startMs } = currentBatch();
    if (this.#cache === undefined) this.#envelope ??= takeEnvelope();
    this.#search.into = this.#envelope?.body;
    return new Promise((resolve, reject) => {
      const onFound = (found: Found | typeof FOLDER): void => {
        if (found !== FOLDER) this.#cache?.set(this.#keyOf(name), found, startMs);
        resolve(found);
      };
      find(name, this.#search, onFound, reject);
    });
  }

  #isInEnvelope({ encoding }: Found): boolean {
    return this.#search.into !== undefined && encoding === undefined;
  }

  #sendDirectly(found: Found, contents: Buffer): boolean {
    const req = this.#req;
    if (contents.length > SMALL_BYTES || this.#search.settings.setHeaders !== undefined) return false;
    if (req.method !== 'GET' || !isPlain(req.headers) || !isUntouched(this.#res)) return false;
    this.#envelope ??= takeEnvelope();
    if (this.#envelope === undefined) return false;
    if (!this.#isInEnvelope(found)) this.#envelope.body.set(contents);
    this.release(sendDirectly(this.#res, linesOf(found, this.#search), this.#envelope, contents.length));
    return true;
  }

  *#stream(descriptor: Descriptor, range: ByteRange): Task<void> {
    try {
      yield* new Body(this.#res, descriptor, range, this.#connection).send();
      this.#res.end();
    } catch (error) {
      breakOff(this.#req, this.#res, this.#search.settings, error);
    } finally {
      yield* descriptor.close().ended();
    }
  }
}
