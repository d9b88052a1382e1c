import type { Cancel } from '../../cancel/scope.js';
import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Option } from '../../engine/contract/protocol.js';
import { withCode } from '../../errors/arguments.js';
import { quoteName } from '../../errors/file.js';
import type { Task } from '../../task/future.js';

/** Whether a descriptor came with a shared lock, as from `flock -s`. Only Linux tells. */
function arrivedShared(fd: number): boolean {
  try {
    const info = process.getBuiltinModule('node:fs').readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1');
    return /^lock:.* FLOCK +\w+ +READ /m.test(info);
  } catch {
    return false;
  }
}

/**
 * The lock of one descriptor. The system gives a shared lock up before it tries for the exclusive one, and does not
 * bring it back if that fails, so this does. The other direction cannot be refused, and has no gap.
 */
export class FileLock {
  readonly #descriptor: Descriptor;
  /** `undefined` until the first lock or unlock of a descriptor from elsewhere. */
  #holdsShared: boolean | undefined;

  constructor(descriptor: Descriptor) {
    this.#descriptor = descriptor;
    this.#holdsShared = descriptor.ownership === 'engine' ? false : undefined;
  }

  /** Gives whether it got the lock. With `waiting`, it waits until it has or that scope is cancelled. */
  *take(shared: boolean, cancel: Cancel, waiting: Cancel): Task<boolean> {
    const descriptor = this.#descriptor;
    const options = shared ? Option.Shared : 0;
    const upgrades = !shared && (this.#holdsShared ?? arrivedShared(descriptor.fd));
    let taken: boolean;
    try {
      taken = (yield* descriptor.lock(options, cancel)) === 1;
      if (!taken && waiting) taken = (yield* descriptor.lock(options | Option.Wait, waiting)) === 1;
    } catch (error) {
      if (upgrades) yield* this.#regain(error);
      throw error;
    }
    if (taken) this.#holdsShared = shared;
    else if (upgrades) yield* this.#regain(undefined);
    return taken;
  }

  *release(cancel: Cancel): Task<void> {
    yield* this.#descriptor.unlock(cancel);
    this.#holdsShared = false;
  }

  /** `failure` is what ended the upgrade, unless it was simply refused. */
  *#regain(failure: unknown): Task<void> {
    const { path, fd } = this.#descriptor;
    let cause = failure;
    try {
      if ((yield* this.#descriptor.lock(Option.Shared, undefined)) === 1) return;
    } catch (error) {
      cause = error;
    }
    this.#holdsShared = false;
    const message = `Cannot make the lock on ${quoteName(path ?? fd)} exclusive, and the shared lock was lost in the attempt. Lock the file again, and read it anew`;
    throw withCode(new Error(message, { cause }), 'ERR_LOCK_LOST');
  }
}
