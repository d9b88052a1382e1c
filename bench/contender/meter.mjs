import { percentile } from '../common/statistics.mjs';

/** @import { Figures, Round } from '../common/types.mjs' */

const MAX_LATENCIES = 2 ** 17;
const MAX_CLOCK_STRIDE = 256;
const TICK_MS = 1;

/** Counts a round's operations, and says when it is over. */
export class Meter {
  operations = 0;
  /** A job lowers this when it has only so much work. */
  limit = Number.POSITIVE_INFINITY;
  /** @type {Figures} What a job measures by itself. */
  figures = {};

  #deadline;
  #lastLook = performance.now();
  #nextLook = 0;
  #stride = 1;
  /** @type {Float64Array | undefined} */
  #latenciesMs;
  #latencyCount = 0;

  /** @param {Round} round */
  constructor({ kind, durationMs }) {
    this.durationMs = durationMs;
    this.everyByte = kind === 'warm-up';
    this.#deadline = this.#lastLook + durationMs;
    if (kind === 'observed' || kind === 'probe') this.#latenciesMs = new Float64Array(MAX_LATENCIES);
  }

  /** @returns {boolean} Whether to start one more operation, which is then counted. */
  take() {
    if (this.operations >= this.#nextLook) this.#lookAtClock();
    if (this.operations >= this.limit) return false;
    this.operations++;
    return true;
  }

  /**
   * Makes the round last until `total` operations have started, however long that takes.
   * @param {number} total
   * @returns {void}
   */
  runFor(total) {
    this.limit = total;
    this.#deadline = Number.POSITIVE_INFINITY;
  }

  /** @returns {number} To hand to `stop`. */
  start() {
    return this.#latenciesMs === undefined ? 0 : performance.now();
  }

  /**
   * @param {number} started
   * @returns {void}
   */
  stop(started) {
    if (this.#latenciesMs === undefined) return;
    this.#latenciesMs[this.#latencyCount++ % MAX_LATENCIES] = performance.now() - started;
  }

  /** @returns {Figures} */
  latency() {
    const values = this.#latenciesMs?.subarray(0, this.#latencyCount);
    if (!values?.length) return {};
    return { p50Us: percentile(values, 0.5) * 1000, p99Us: percentile(values, 0.99) * 1000 };
  }

  /**
   * The faster the operations, the more of them go by between two looks, so that the clock costs nothing.
   * @returns {void}
   */
  #lookAtClock() {
    const now = performance.now();
    if (now >= this.#deadline && this.operations > 0) this.limit = 0;
    this.#stride = now - this.#lastLook < 1 ? Math.min(this.#stride * 2, MAX_CLOCK_STRIDE) : 1;
    this.#lastLook = now;
    this.#nextLook = this.operations + this.#stride;
  }
}

/**
 * Records how late a 1 ms timer fires. Unlike `monitorEventLoopDelay`, this is the same on every runtime, and sees a
 * stall that lasts to the end of the round.
 * @returns {() => Figures} Stops, and gives the figures.
 */
export function watchLoopDelay() {
  /** @type {number[]} */
  const delaysMs = [];
  let last = performance.now();
  const tick = () => {
    const now = performance.now();
    delaysMs.push(Math.max(0, now - last - TICK_MS));
    last = now;
  };
  const timer = setInterval(tick, TICK_MS);
  return () => {
    clearInterval(timer);
    tick();
    return { delayP99Ms: percentile(delaysMs, 0.99), delayMaxMs: percentile(delaysMs, 1) };
  };
}
