import { Fifo, type Linked } from '../../task/fifo.js';
import { Callbacks } from './protocol.js';

/** A function of the program's, with its arguments. */
export interface Callback extends Linked<Callback> {
  /** Has it called before any other tick or microtask. Must not throw. */
  run(): void;
}

/**
 * The callbacks that are due. Node runs ticks and microtasks only when a call from the event loop returns, so the addon
 * makes one such call for each. A round is those that were waiting at a delivery; later ones wait for the next.
 */
export class CallbackQueue {
  readonly #waiting = new Fifo<Callback>();
  readonly #counters = new Int32Array(Callbacks.Count);
  readonly #announce: () => void;
  #delivering = false;

  /** The addon's part: it reads the counters, and calls `runCallback` until the round is over. */
  readonly shared = { callbackCounters: this.#counters, runCallback: (): void => this.#runNext() };

  /** `announce` tells the addon of a callback that came outside a delivery. */
  constructor(announce: () => void) {
    this.#announce = announce;
  }

  push(callback: Callback): void {
    const isFirst = this.#waiting.first === undefined;
    this.#waiting.push(callback);
    (this.#counters[Callbacks.Queued] as number)++;
    if (isFirst && !this.#delivering) this.#announce();
  }

  beginDelivery(): void {
    this.#delivering = true;
  }

  /** Starts a round. Its first callback needs no call of its own. */
  endDelivery(): void {
    this.#delivering = false;
    if (this.#waiting.first === undefined) return;
    this.#counters[Callbacks.RoundEnd] = this.#counters[Callbacks.Queued] as number;
    this.#runNext();
  }

  #runNext(): void {
    const callback = this.#waiting.first as Callback;
    this.#waiting.remove(callback);
    (this.#counters[Callbacks.Run] as number)++;
    callback.run();
  }
}
