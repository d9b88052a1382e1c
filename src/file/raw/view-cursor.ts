import { Limit } from '../../engine/contract/protocol.js';
import { allocAligned, totalBytes } from '../bytes/allocate.js';
import { DISK_CHUNK_BYTES, WHOLE_WRITE_BYTES } from '../bytes/limits.js';

/** Walks a list of views, without copying, as transfers use their bytes up. */
export class ViewCursor {
  readonly #views: readonly Uint8Array[];
  #index = 0;
  #offset = 0;

  constructor(views: readonly Uint8Array[]) {
    this.#views = views;
  }

  /** The next bytes, in at most `maxViews` views that are not empty. */
  peek(maxBytes: number, maxViews: number): Uint8Array[] {
    const next: Uint8Array[] = [];
    let room = maxBytes;
    let offset = this.#offset;
    for (let index = this.#index; index < this.#views.length && room > 0 && next.length < maxViews; index++) {
      const view = this.#views[index] as Uint8Array;
      const count = Math.min(view.length - offset, room);
      if (count > 0) {
        next.push(count === view.length ? view : view.subarray(offset, offset + count));
        room -= count;
      }
      offset = 0;
    }
    return next;
  }

  /**
   * What the next system call writes to a disk: all that is left, if that is at most `WHOLE_WRITE_BYTES`. More is cut
   * between two views, since each may be a record. `aligned` is for direct I/O.
   */
  peekWrite(aligned: boolean): Uint8Array[] {
    const first = this.peek(DISK_CHUNK_BYTES, 1);
    if (this.#index >= this.#views.length - 1 || totalBytes(first) >= WHOLE_WRITE_BYTES) return first;
    const views = this.peek(WHOLE_WRITE_BYTES + 1, Infinity);
    if (totalBytes(views) > WHOLE_WRITE_BYTES) views.pop();
    if (views.length <= Limit.Vectors) return views;
    const joined = aligned ? allocAligned(totalBytes(views)) : Buffer.allocUnsafe(totalBytes(views));
    let offset = 0;
    for (const view of views) {
      joined.set(view, offset);
      offset += view.length;
    }
    return [joined];
  }

  advance(count: number): void {
    this.#offset += count;
    let view = this.#views[this.#index];
    while (view !== undefined && this.#offset >= view.length) {
      this.#offset -= view.length;
      view = this.#views[++this.#index];
    }
  }
}
