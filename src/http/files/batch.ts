// Requests wait for the end of the event loop's turn. Their file work then goes to the engine as one batch, and
// each stage of answering runs for all of them while its code is in the processor's cache.

import { setImmediate } from 'node:timers';

/** The requests of one turn. All of them had arrived by `startMs`, on the monotonic clock. */
export interface Batch {
  readonly startMs: number;
}

let batch: Batch = { startMs: 0 };
let next: Promise<void> | undefined;

/** The batch that started last. */
export function currentBatch(): Batch {
  return batch;
}

/** Resolves at the end of this turn of the loop, for all of its requests together. */
export function nextBatch(): Promise<void> {
  next ??= new Promise((resolve) => {
    setImmediate(() => {
      next = undefined;
      batch = { startMs: performance.now() };
      resolve();
    });
  });
  return next;
}
