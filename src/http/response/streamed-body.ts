// Bodies that are too large to be read at once.

import type { ServerResponse } from 'node:http';
import { Scope } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Code } from '../../engine/contract/protocol.js';
import { Future, type Task } from '../../task/future.js';
import { type Connection, isAdapterResponse } from '../base/connection.js';
import { IS_WINDOWS } from '../base/platform.js';
import type { ByteRange } from '../request/ranges.js';
import { releaseChunkBuffer, SMALL_BYTES, takeChunkBuffer } from './chunk-buffers.js';
import { isWriteWrapped } from './middleware.js';

/**
 * Moves a range of an open file to a response, and reads a chunk only when the one before it has left. A range
 * that ends at infinity goes as far as the file does.
 */
export class StreamedBody {
  readonly #res: ServerResponse;
  readonly #descriptor: Descriptor;
  readonly #connection: Connection;
  readonly #scope: Scope;
  readonly #end: number;
  #position: number;
  /** Resolves when the response can take another chunk. */
  #drained: Future<void> | undefined;

  constructor(res: ServerResponse, descriptor: Descriptor, range: ByteRange, connection: Connection) {
    this.#res = res;
    this.#descriptor = descriptor;
    this.#scope = new Scope([connection.scope]);
    this.#connection = connection;
    this.#position = range.start;
    this.#end = range.end;
  }

  /** Rejects with an `AbortError` if the response is closed meanwhile. It neither ends it nor closes the file. */
  *send(): Task<void> {
    this.#scope.throwIfCancelled();
    this.#scope.watch(this);
    this.#res.on('close', this.#stop);
    try {
      // Middleware or an adapter may keep a chunk, and never call its callback.
      yield* isWriteWrapped(this.#res) || isAdapterResponse(this.#res)
        ? this.#sendThroughMiddleware()
        : this.#sendPooled();
    } finally {
      this.#res.off('close', this.#stop);
      this.#scope.unwatch(this);
    }
  }

  onCancel(): void {
    this.#drained?.reject(this.#scope.error());
  }

  readonly #stop = (): void => this.#scope.cancel('The response was closed');

  /** Not `sendfile`: on plain sockets that takes less CPU, but serves no more requests. */
  *#sendPooled(): Task<void> {
    while (this.#position < this.#end) {
      const buffer = takeChunkBuffer(this.#end - this.#position);
      let written = false;
      try {
        const chunk = yield* this.#read(buffer);
        if (chunk.length === 0) return;
        const drained = this.#expectDrain();
        this.#res.write(chunk, (error) => (error ? this.#stop() : drained.resolve()));
        yield* drained;
        // Node also calls back without an error when the connection was destroyed under the write.
        written = !this.#connection.gone;
      } finally {
        releaseChunkBuffer(buffer, written);
      }
    }
  }

  *#sendThroughMiddleware(): Task<void> {
    // One listener for all chunks: compression moves it to a stream of its own, where `off` would not find it.
    this.#res.on('drain', () => this.#drained?.resolve());
    while (this.#position < this.#end) {
      const chunk = yield* this.#read(
        Buffer.allocUnsafeSlow(Math.min(SMALL_BYTES, this.#end - this.#position)),
      );
      if (chunk.length === 0) return;
      const drained = this.#expectDrain();
      // A wrapper that returns nothing is taken to have room, as `pipe` does.
      if (this.#res.write(chunk) === false) yield* drained;
    }
  }

  *#read(buffer: Buffer): Task<Buffer> {
    const length = Math.min(buffer.length, this.#end - this.#position);
    const isOpenEnded = this.#end === Number.POSITIVE_INFINITY;
    // A file of unknown length may be unable to seek. On Windows, every read of a disk has to name its position.
    const position = isOpenEnded && !IS_WINDOWS ? -1 : this.#position;
    const count = yield* this.#descriptor.transfer(Code.Read, buffer, 0, length, position, this.#scope);
    if (count === 0 && !isOpenEnded) {
      const where = `it ends at byte ${this.#position} of the ${this.#end} that were promised`;
      throw new Error(`Cannot send '${this.#descriptor.path}': the file shrank, and ${where}`);
    }
    this.#position += count;
    return buffer.subarray(0, count);
  }

  /** Comes before each write, and throws if the response is over. */
  #expectDrain(): Future<void> {
    // A write after the application's own `end` would be an 'error' event that nobody listens to.
    if (this.#res.writableEnded) this.#stop();
    this.#scope.throwIfCancelled();
    this.#drained = new Future<void>();
    return this.#drained;
  }
}
