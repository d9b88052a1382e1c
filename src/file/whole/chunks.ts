import type { AsyncResource } from 'node:async_hooks';
import type { Cancel } from '../../cancel/scope.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import { checkBytes } from '../../errors/arguments.js';
import { Future, type Task } from '../../task/future.js';
import { follow, isPromise } from '../../task/outside.js';

export type Iterated = Iterable<unknown> | AsyncIterable<unknown>;

type Step = IteratorResult<unknown>;

/**
 * The bytes of a caller's iterable, as `for await` would take them, and in the caller's async context. A plain
 * iterable needs no promise, so it can be finished while the process exits.
 */
export class Chunks {
  readonly isAsync: boolean;
  /** The iterable has thrown, or has given what is no chunk. */
  failed = false;

  readonly #items: Iterated;
  readonly #encoding: BufferEncoding | undefined;
  readonly #context: AsyncResource = new (process.getBuiltinModule('node:async_hooks').AsyncResource)(
    'RINGIO',
  );
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;

  constructor(items: Iterated, encoding: BufferEncoding | undefined) {
    this.isAsync = typeof (items as AsyncIterable<unknown>)[Symbol.asyncIterator] === 'function';
    this.#items = items;
    this.#encoding = encoding;
  }

  /** Gives each chunk to `write`. Every wait for the iterable goes through `wait`, and a cancel ends it. */
  *writeTo(
    write: (bytes: Uint8Array) => Task<void> | Future<void>,
    wait: <T>(data: Future<T>) => Task<T> | Future<T>,
    cancel: Cancel,
  ): Task<void> {
    try {
      for (;;) {
        cancel?.throwIfCancelled();
        const bytes = yield* wait(unlessCancelled(this.#next(), cancel));
        if (bytes === undefined) return;
        cancel?.throwIfCancelled();
        yield* write(bytes);
      }
    } catch (error) {
      this.#stop();
      throw error;
    }
  }

  #next(): Future<Uint8Array | undefined> {
    const next = new Future<Uint8Array | undefined>();
    const fail = (error: unknown): void => {
      this.failed = true;
      next.reject(error);
    };
    const take = (chunk: unknown): void => {
      let bytes: Uint8Array;
      try {
        bytes = ArrayBuffer.isView(chunk)
          ? checkBytes(chunk, 'data')
          : Buffer.from(chunk as string, this.#encoding);
      } catch (error) {
        fail(error);
        return;
      }
      next.resolve(bytes);
    };
    const arrive = (step: Step | undefined): void => {
      if (step?.done) next.resolve(undefined);
      else if (!this.isAsync && isPromise(step?.value)) follow(step.value).subscribe(take, fail);
      else take(step?.value);
    };
    try {
      const step = this.#context.runInAsyncScope(this.#pull, this);
      if (this.isAsync) follow(step).subscribe(arrive, fail);
      else arrive(step as Step);
    } catch (error) {
      fail(error);
    }
    return next;
  }

  #pull(): Step | Promise<Step> {
    this.#iterator ??= this.isAsync
      ? (this.#items as AsyncIterable<unknown>)[Symbol.asyncIterator]()
      : (this.#items as Iterable<unknown>)[Symbol.iterator]();
    return this.#iterator.next();
  }

  /** Not waited for: a generator that is stuck in `next` would hold up the cancel. */
  #stop(): void {
    try {
      const stopping = this.#context.runInAsyncScope(() => this.#iterator?.return?.());
      if (isPromise(stopping)) stopping.then(undefined, () => {});
    } catch {
      // As in `for await`, the failure that ended the loop is the one to report.
    }
  }
}
