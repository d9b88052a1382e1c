import { type Cancel, Scope } from '../../cancel/scope.js';
import { yieldToLoop } from '../../engine/scheduler/yield.js';
import type { Task } from '../../task/future.js';
import { forEachItem } from '../scheduling/iterate.js';

const ITEMS_PER_YIELD = 2048;

/** Runs the loop of a `writeLines`, which has the file's turn while it waits for the program's iterable. */
export class ItemWriter {
  /** Set while it waits for the iterable. */
  #awaitingItem: Scope | undefined;

  /** Gives the sum of what `write` gave. */
  *writeAll<T>(
    items: Iterable<T> | AsyncIterable<T>,
    write: (item: T, cancel: Cancel) => Task<number>,
    cancel: Cancel,
  ): Task<number> {
    const waiting = new Scope(cancel && [cancel]);
    let total = 0;
    let count = 0;
    const visit = function* (this: ItemWriter, item: T): Task<void> {
      this.#awaitingItem = undefined;
      cancel?.throwIfCancelled();
      const length = yield* write(item, cancel);
      total += length;
      if (++count % ITEMS_PER_YIELD === 0) yield* yieldToLoop(cancel);
      this.#awaitingItem = waiting;
    };
    this.#awaitingItem = waiting;
    try {
      yield* forEachItem(items, visit.bind(this), waiting);
      return total;
    } finally {
      this.#awaitingItem = undefined;
    }
  }

  /** Ends a wait for the iterable. `false` if that itself called `process.exit()`, so that the turn will never end. */
  endForExit(): boolean {
    this.#awaitingItem?.cancel('The process is exiting');
    return this.#awaitingItem === undefined;
  }
}
