import type { Descriptor } from '../engine/descriptor.js';
import { Code, Limit, Trait } from '../engine/protocol.js';
import { totalBytes } from '../file/bytes.js';
import { ViewCursor, WHOLE_WRITE_BYTES } from '../file/raw/channel.js';
import { Future, type Task } from '../task/future.js';

/** As libuv writes: until all is out or the system refuses, which is an error only if nothing was written. */
export function* writeViews(descriptor: Descriptor, views: Uint8Array[], position: number): Task<number> {
  const cursor = new ViewCursor(views);
  let done = 0;
  try {
    for (;;) {
      const next = cursor.peekWrite(descriptor.is(Trait.Direct));
      const [first] = next;
      if (first === undefined) break;
      const at = position < 0 ? -1 : position + done;
      const count = yield* next.length === 1
        ? descriptor.transfer(Code.Write, first, 0, first.length, at, undefined)
        : descriptor.transferVector(Code.WriteVector, next, at, undefined);
      if (count === 0) break;
      done += count;
      cursor.advance(count);
    }
  } catch (error) {
    if (done === 0) throw error;
  }
  return done;
}

interface Write {
  views: Uint8Array[];
  length: number;
  outcome: Future<number>;
}

/**
 * Writes at the position that wait for their turn one behind the other. They go out together, since keeping them in
 * order one system call at a time would be slower than Node, which lets them race.
 */
export class WriteRun {
  readonly #writes: Write[] = [];
  #bytes = 0;
  #views = 0;
  #started = false;

  /** `undefined` if the run takes no more. An empty one takes any write. */
  add(views: Uint8Array[]): Future<number> | undefined {
    const length = totalBytes(views);
    // Within one system call, so that no write is split where another process could append in between.
    const fits = this.#views + views.length <= Limit.Vectors && this.#bytes + length <= WHOLE_WRITE_BYTES;
    if (this.#started || (!fits && this.#writes.length > 0)) return undefined;
    const outcome = new Future<number>();
    this.#writes.push({ views, length, outcome });
    this.#bytes += length;
    this.#views += views.length;
    return outcome;
  }

  *writeTo(descriptor: Descriptor): Task<void> {
    this.#started = true;
    const writes = this.#writes.splice(0);
    let unclaimed = writes.length > 1 ? yield* this.#writeTogether(descriptor, writes) : 0;
    for (const { views, length, outcome } of writes) {
      const count = Math.min(unclaimed, length);
      unclaimed -= count;
      try {
        outcome.resolve(count > 0 ? count : yield* writeViews(descriptor, views, -1));
      } catch (error) {
        outcome.reject(error);
      }
    }
  }

  /** Gives the count. The writes that it does not reach are tried alone, and so learn their own errors. */
  *#writeTogether(descriptor: Descriptor, writes: Write[]): Task<number> {
    const views = writes.flatMap((write) => write.views);
    // A view that was transferred meanwhile would shift the counts.
    if (totalBytes(views) !== this.#bytes) return 0;
    try {
      return yield* writeViews(descriptor, views, -1);
    } catch {
      return 0;
    }
  }
}
