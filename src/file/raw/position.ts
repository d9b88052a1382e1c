import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/descriptor.js';
import { engine } from '../../engine/engine.js';
import { handOver, readForward } from '../../engine/libuv/disk.js';
import { Trait, Whence } from '../../engine/protocol.js';
import { errnoOf, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';

/** As the position of a transfer: the system's own. */
const SYSTEM = -1;

/**
 * The position of a file on a disk. While nobody else has the descriptor it is kept here, so that reads can be
 * positioned ones and `tell` costs nothing.
 *
 * A program may read `fd` and start a child in one synchronous step, and the engine has no synchronous seek. So the
 * system's position is kept right beforehand, by writes, seeks and flushes. Only reads leave it behind.
 */
export class Position {
  readonly #descriptor: Descriptor;
  /** The libuv backend has no `lseek`, and writes at the system's position only on the JavaScript thread. */
  readonly #movesSystem = engine().backend.name !== 'libuv';
  /** `SYSTEM` on a descriptor that appends or is shared with others. */
  #kept: number;
  /** Where the system's position is, while ours is kept. */
  #system = 0;

  constructor(descriptor: Descriptor, shared: boolean) {
    this.#descriptor = descriptor;
    this.#kept = shared ? SYSTEM : 0;
  }

  get forRead(): number {
    return this.#kept;
  }

  get forWrite(): number {
    return this.#movesSystem && this.#kept === this.#system ? SYSTEM : this.#kept;
  }

  /** Gives the new position, or -1 if only the system knows it. */
  afterRead(count: number): number {
    if (this.#kept !== SYSTEM) this.#kept += count;
    return this.#kept;
  }

  afterWrite(count: number): number {
    if (this.forWrite === SYSTEM) this.#system += count;
    return this.afterRead(count);
  }

  *seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const descriptor = this.#descriptor;
    if (this.#kept === SYSTEM) return yield* descriptor.seek(offset, whence, cancel);
    let base = whence === Whence.Current ? this.#kept : 0;
    if (whence === Whence.End) {
      base = yield* descriptor.seek(0, Whence.End, cancel);
      this.#system = base;
    }
    const position = base + offset;
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) {
      throw systemError(errnoOf('EINVAL'), 'lseek', descriptor.path);
    }
    this.#kept = position;
    return position;
  }

  /** Brings the system's position to the one that is kept. */
  *publish(): Task<void> {
    if (this.#kept === SYSTEM || this.#kept === this.#system || !this.#movesSystem) return;
    try {
      this.#system = yield* this.#descriptor.seek(this.#kept, Whence.Start, undefined);
    } catch {
      // It is beyond the largest file that the system allows. A transfer there gives its own result.
    }
  }

  /** Uses the system's position from now on. Where it can, it does so without a wait. */
  *share(): Task<void> {
    const descriptor = this.#descriptor;
    if (this.#kept === SYSTEM) return;
    if (this.#movesSystem) {
      if (!descriptor.is(Trait.Remote)) this.#system += readForward(descriptor, this.#kept - this.#system);
      yield* this.publish();
      if (this.#kept !== this.#system) return;
    } else handOver(descriptor, this.#kept);
    this.#kept = SYSTEM;
  }
}
