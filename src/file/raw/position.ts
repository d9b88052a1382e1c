import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/descriptor.js';
import { Whence } from '../../engine/protocol.js';
import { errnoOf, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';

/** As the position of a transfer: the system's own. */
const SYSTEM = -1;

/**
 * The position of a file on a disk. While nobody else has the descriptor it is kept here, so that transfers can be
 * positioned ones, and `seek` and `tell` cost nothing.
 */
export class Position {
  readonly #descriptor: Descriptor;
  /** For the next transfer: -1 on a descriptor that appends or is shared with others. */
  current: number;

  constructor(descriptor: Descriptor, shared: boolean) {
    this.#descriptor = descriptor;
    this.current = shared ? SYSTEM : 0;
  }

  /** Gives the new position, or -1 if only the system knows it. */
  advance(count: number): number {
    if (this.current !== SYSTEM) this.current += count;
    return this.current;
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const descriptor = this.#descriptor;
    if (this.current === SYSTEM) return yield* descriptor.seek(offset, whence, cancel);
    let base = whence === Whence.Current ? this.current : 0;
    if (whence === Whence.End) base = yield* descriptor.seek(0, Whence.End, cancel);
    const position = base + offset;
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) {
      throw systemError(errnoOf('EINVAL'), 'lseek', descriptor.path);
    }
    this.current = position;
    return position;
  }

  /**
   * Uses the system's position from now on. It does not wait, since a program may read `fd` and start a child in one
   * synchronous step. A position beyond the largest file that the system allows stays here.
   */
  share(): void {
    if (this.current !== SYSTEM && this.#descriptor.handOverAt(this.current)) this.current = SYSTEM;
  }
}
