// Requests wait for the end of the event loop's turn. Their file work then goes to the engine as one batch, and
// each stage of answering runs for all of them while its code is in the processor's cache.

import { setImmediate } from 'node:timers';

/** The requests that were last let go. All of them had arrived by `startMs`, on the monotonic clock. */
export interface Batch {
  readonly startMs: number;
}

let batch: Batch = { startMs: 0 };
let end: Promise<void> | undefined;

export function currentBatch(): Batch {
  return batch;
}

export function endOfTurn(): Promise<void> {
  end ??= new Promise((resolve) => {
    setImmediate(() => {
      end = undefined;
      batch = { startMs: performance.now() };
      resolve();
    });
  });
  return end;
}
