import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Whence } from '../../engine/contract/protocol.js';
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
  /** `SYSTEM` on a descriptor that appends or is shared with others. */
  #kept: number;
  /** A call that will change the position may be under way. A failure leaves this set until the next one. */
  #moving = false;

  constructor(descriptor: Descriptor, shared: boolean) {
    this.#descriptor = descriptor;
    this.#kept = shared ? SYSTEM : 0;
  }

  /** The position of a transfer that starts now. Pair it with `advance`. */
  forTransfer(): number {
    this.#moving = true;
    return this.#kept;
  }

  /** Gives the new position, or -1 if only the system knows it. */
  advance(count: number): number {
    this.#moving = false;
    if (this.#kept !== SYSTEM) this.#kept += count;
    return this.#kept;
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const descriptor = this.#descriptor;
    if (this.#kept === SYSTEM) return yield* descriptor.seek(offset, whence, cancel);
    let base = whence === Whence.Current ? this.#kept : 0;
    if (whence === Whence.End) {
      this.#moving = true;
      base = yield* descriptor.seek(0, Whence.End, cancel);
      this.#moving = false;
    }
    const position = base + offset;
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) {
      throw systemError(errnoOf('EINVAL'), 'lseek', descriptor.path);
    }
    this.#kept = position;
    return position;
  }

  /**
   * Uses the system's position from now on. It does not wait, since a program may read `fd` and start a child in one
   * synchronous step. A position beyond the largest file that the system allows stays here.
   *
   * Unless the caller has the file's turn, it does nothing beside a call that moves the position, and nothing on
   * Windows, where the seek would wait for any call on the handle.
   */
  sharePosition(hasTurn: boolean): void {
    if (!hasTurn && (this.#moving || process.platform === 'win32')) return;
    if (this.#kept !== SYSTEM && this.#descriptor.handOverAt(this.#kept)) this.#kept = SYSTEM;
  }
}
