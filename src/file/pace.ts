import { yieldToLoop } from '../engine/turn.js';

/** About a millisecond of the cheapest calls. */
const CALLS_PER_TURN = 16 * 1024;
/** Handling 2 ** 6 bytes counts as one more call. */
const BYTES_SHIFT = 6;

/**
 * Makes the promises of calls that a buffer served. A loop of such calls runs on microtasks alone, so now and then
 * one of them waits for the event loop. The call has taken effect by then; only its promise is late.
 */
export class Pace {
  #budget = CALLS_PER_TURN;

  resolve<T>(value: T, sizeBytes: number): Promise<T> {
    this.#budget -= 1 + (sizeBytes >> BYTES_SHIFT);
    return this.#budget > 0 ? Promise.resolve(value) : this.#afterTurn(value);
  }

  async #afterTurn<T>(value: T): Promise<T> {
    this.#budget = CALLS_PER_TURN;
    try {
      await yieldToLoop(undefined).promise();
    } catch {
      // A file in memory works without an engine.
    }
    return value;
  }
}
