import { yieldToLoop } from '../../engine/scheduler/yield.js';
import type { Future } from '../../task/future.js';

/** About a millisecond of the cheapest calls. */
const CALLS_PER_YIELD = 8 * 1024;
/** Handling 2 ** 6 bytes counts as one more call. */
const BYTES_SHIFT = 6;
/** What a call that goes through the queue, and each line of a batch, cost on that scale. */
const QUEUED_CALL_COST_BYTES = 512;
const BATCH_LINE_COST_BYTES = 64;

const SHORT_LENGTHS: (Promise<number> | undefined)[] = new Array(512).fill(undefined);

function sizeOf(result: unknown): number {
  if (Array.isArray(result)) return result.length * BATCH_LINE_COST_BYTES;
  return typeof result === 'string' || result instanceof Uint8Array ? result.length : 0;
}

/**
 * Makes the promises of calls that a buffer served. A loop of such calls runs on microtasks alone, so now and then
 * one of them waits for the event loop. The call has taken effect by then; only its promise is late.
 */
export class YieldBudget {
  #left = CALLS_PER_YIELD;

  resolve<T>(value: T, sizeBytes: number): Promise<T> {
    this.#left -= 1 + (sizeBytes >>> BYTES_SHIFT);
    return this.#left > 0 ? Promise.resolve(value) : this.#afterYield(value);
  }

  /** For a call that went through the queue, and may have needed no wait all the same. */
  follow<T>(call: Future<T>): Promise<T> {
    let promise: Promise<T> | undefined;
    if (call.settled) {
      call.subscribe(
        (value) => {
          promise = this.resolve(value, QUEUED_CALL_COST_BYTES + sizeOf(value));
        },
        () => {},
      );
    }
    return promise ?? call.promise();
  }

  /** As `resolve`, for the length of a write. A short one's promise is made once and used again. */
  resolveLength(length: number): Promise<number> {
    if (length >= SHORT_LENGTHS.length) return this.resolve(length, length);
    this.#left -= 1 + (length >>> BYTES_SHIFT);
    if (this.#left <= 0) return this.#afterYield(length);
    SHORT_LENGTHS[length] ??= Promise.resolve(length);
    return SHORT_LENGTHS[length];
  }

  async #afterYield<T>(value: T): Promise<T> {
    this.#left = CALLS_PER_YIELD;
    try {
      await yieldToLoop(undefined).promise();
    } catch {
      // A file in memory works without an engine.
    }
    return value;
  }
}
