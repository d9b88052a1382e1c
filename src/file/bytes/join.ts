import type { Cancel } from '../../cancel/scope.js';
import { yieldToLoop } from '../../engine/scheduler/yield.js';
import { detachedBuffer } from '../../errors/arguments.js';
import type { Task } from '../../task/future.js';
import { allocOwn, totalBytes } from './allocate.js';

/** What is copied between two turns of the event loop. */
const COPY_SLICE_BYTES = 1024 * 1024;

/** Copies `chunks` into `targets`, both in order, and lets the event loop run during a long copy. */
export function* scatter(
  chunks: readonly Uint8Array[],
  targets: readonly Uint8Array[],
  cancel: Cancel,
): Task<void> {
  let index = 0;
  let offset = 0;
  let sinceYield = 0;
  for (const chunk of chunks) {
    for (let done = 0; done < chunk.length; ) {
      if (sinceYield >= COPY_SLICE_BYTES) {
        yield* yieldToLoop(cancel);
        sinceYield = 0;
      }
      const target = targets[index];
      if (target === undefined) throw detachedBuffer('view');
      const count = Math.min(chunk.length - done, target.length - offset, COPY_SLICE_BYTES);
      if (count < 0) throw detachedBuffer('view');
      if (count > 0) target.set(chunk.subarray(done, done + count), offset);
      done += count;
      offset += count;
      sinceYield += count;
      if (offset === target.length) {
        index++;
        offset = 0;
      }
    }
  }
}

/** `chunks` as one Buffer. A lone chunk is given as it is. */
export function* join(chunks: readonly Buffer[], cancel: Cancel): Task<Buffer> {
  if (chunks.length === 1) return chunks[0] as Buffer;
  const joined = allocOwn(totalBytes(chunks));
  yield* scatter(chunks, [joined], cancel);
  return joined;
}
