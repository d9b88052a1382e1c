// Waits that block the thread, for the exit alone.

import { otherRuntime } from '../addon/addon.js';

/** The time for a pool thread to get from its queue into the system call. */
const GRACE_MS = 10;

export function sleep(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** libuv's queue is first in, first out, and this job's result shows in memory without the event loop. */
export function awaitQueuedJobs(): void {
  const mark = new Uint8Array(16);
  // Bun and Deno have no such queue, and fill the memory only from their event loops.
  if (process.versions.openssl && otherRuntime() === undefined) {
    process.getBuiltinModule('node:crypto').randomFill(mark, () => {});
    while (mark.every((byte) => byte === 0)) sleep(1);
  }
  sleep(GRACE_MS);
}
