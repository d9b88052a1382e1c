// The memory that large bodies pass through. A response holds one buffer at a time.

/** The size of a small buffer, and of the largest file that is read at once unless there is a cache. */
export const SMALL_BYTES = 64 * 1024;
const LARGE_BYTES = 256 * 1024;
/** Large buffers save system calls, but slow clients sit on them. Past this many, everyone gets a small one. */
const MAX_LARGE = 96;
const MAX_IDLE_SMALL = 64;

// Stacks, so that the buffer taken is the one most likely to be in the processor's cache.
const idleSmall: Buffer[] = [];
const idleLarge: Buffer[] = [];
let largeInUse = 0;

/** It may be shorter or longer than `wantedBytes`. Pair it with `releaseChunkBuffer`. */
export function takeChunkBuffer(wantedBytes: number): Buffer {
  if (wantedBytes <= SMALL_BYTES || largeInUse === MAX_LARGE) {
    return idleSmall.pop() ?? Buffer.allocUnsafeSlow(SMALL_BYTES);
  }
  const buffer = idleLarge.pop() ?? Buffer.allocUnsafeSlow(LARGE_BYTES);
  largeInUse++;
  return buffer;
}

/** A buffer is `reusable` only if it is certain that nothing will read it any more. */
export function releaseChunkBuffer(buffer: Buffer, reusable: boolean): void {
  if (buffer.length === LARGE_BYTES) {
    largeInUse--;
    if (reusable) idleLarge.push(buffer);
  } else if (reusable && idleSmall.length < MAX_IDLE_SMALL) idleSmall.push(buffer);
}
