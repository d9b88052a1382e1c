import { percentile } from '../common/statistics.js';
import type { Figures, Round } from '../common/types.js';

const MAX_LATENCIES = 2 ** 17;
const MAX_CLOCK_STRIDE = 256;
const TICK_MS = 1;

/** Counts a round's operations, and says when it is over. */
export class Meter {
  operations = 0;
  /** A job lowers this when it has only so much work. */
  limit = Number.POSITIVE_INFINITY;
  /** What a job measures by itself. */
  figures: Figures = {};
  readonly durationMs: number;
  readonly everyByte: boolean;

  #deadline: number;
  #lastLook = performance.now();
  #nextLook = 0;
  #stride = 1;
  #latenciesMs: Float64Array | undefined;
  #latencyCount = 0;

  constructor({ kind, durationMs }: Round) {
    this.durationMs = durationMs;
    this.everyByte = kind === 'warm-up';
    this.#deadline = this.#lastLook + durationMs;
    if (kind === 'observed' || kind === 'probe') this.#latenciesMs = new Float64Array(MAX_LATENCIES);
  }

  /** Whether to start one more operation, which is then counted. */
  take(): boolean {
    if (this.operations >= this.#nextLook) this.#lookAtClock();
    if (this.operations >= this.limit) return false;
    this.operations++;
    return true;
  }

  /** Makes the round last until `total` operations have started, however long that takes. */
  runFor(total: number): void {
    this.limit = total;
    this.#deadline = Number.POSITIVE_INFINITY;
  }

  /** Gives what to hand to `stop`. */
  start(): number {
    return this.#latenciesMs === undefined ? 0 : performance.now();
  }

  stop(started: number): void {
    if (this.#latenciesMs === undefined) return;
    this.#latenciesMs[this.#latencyCount++ % MAX_LATENCIES] = performance.now() - started;
  }

  latency(): Figures {
    const values = this.#latenciesMs?.subarray(0, this.#latencyCount);
    if (!values?.length) return {};
    return { p50Us: percentile(values, 0.5) * 1000, p99Us: percentile(values, 0.99) * 1000 };
  }

  /** The faster the operations, the more of them go by between two looks, so that the clock costs nothing. */
  #lookAtClock(): void {
    const now = performance.now();
    if (now >= this.#deadline && this.operations > 0) this.limit = 0;
    this.#stride = now - this.#lastLook < 1 ? Math.min(this.#stride * 2, MAX_CLOCK_STRIDE) : 1;
    this.#lastLook = now;
    this.#nextLook = this.operations + this.#stride;
  }
}

/**
 * Records how late a 1 ms timer fires, until the function that it gives is called. Unlike `monitorEventLoopDelay`,
 * this is the same on every runtime, and sees a stall that lasts to the end of the round.
 */
export function watchLoopDelay(): () => Figures {
  const delaysMs: number[] = [];
  let last = performance.now();
  const tick = (): void => {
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
