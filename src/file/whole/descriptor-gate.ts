import type { Cancel } from '../../cancel/scope.js';
import { codeOf } from '../../errors/system.js';
import { clock } from '../../task/clock.js';
import { Fifo, type Linked } from '../../task/fifo.js';
import { Future, type Task } from '../../task/future.js';

const RETRY_MS = 50;

interface Waiter extends Linked<Waiter> {
  admit(): void;
}

export function lacksDescriptors(error: unknown): boolean {
  return codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE';
}

/**
 * Lets the whole-file calls wait for each other when the process runs out of descriptors.
 *
 * There is no limit until the system refuses one, since calls may wait on FIFOs for each other. From then on, a
 * call starts only when another has ended or a moment has passed, until none is waiting.
 */
class DescriptorGate {
  readonly #waiting = new Fifo<Waiter>();
  #running = 0;
  /** Counts the calls that ended, so that one which was refused can tell whether a descriptor came free since. */
  #ended = 0;
  #admissions = 0;
  #admitting = false;
  #retrying = false;

  /** Enters if nobody waits, for a hot path that has no task. Pair it with `leave`. */
  tryEnter(): boolean {
    if (this.#waiting.first !== undefined) return false;
    this.#running++;
    return true;
  }

  /**
   * Runs `attempt`, and again whenever it fails for want of a descriptor that another call will give back. Once it
   * has succeeded, the caller is inside until it calls `leave`.
   */
  *enter<T>(attempt: () => Task<T>, cancel: Cancel): Task<T> {
    if (!this.tryEnter()) yield* this.#wait(cancel);
    for (let alone = false; ; ) {
      const endedBefore = this.#ended;
      try {
        return yield* attempt();
      } catch (error) {
        if (!lacksDescriptors(error) || (alone && this.#running === 1 && this.#ended === endedBefore)) {
          this.leave();
          throw error;
        }
      }
      // The last one running tries once more, as the others may have been in its way; if that fails, none was.
      alone = this.#running === 1;
      if (alone) continue;
      this.#running--;
      yield* this.#wait(cancel);
    }
  }

  #wait(cancel: Cancel): Future<void> {
    if (cancel?.cancelled) return Future.reject(cancel.error());
    const admitted = new Future<void>();
    const waiter = {
      previous: undefined,
      next: undefined,
      admit: (): void => {
        cancel?.unwatch(waiter);
        admitted.resolve();
      },
      onCancel: (): void => {
        this.#waiting.remove(waiter);
        admitted.reject(cancel?.error());
      },
    };
    this.#waiting.push(waiter);
    this.#retrySoon();
    cancel?.watch(waiter);
    return admitted;
  }

  /** The rest of the program frees descriptors too, and the calls that are running may wait for ever. */
  #retrySoon(): void {
    if (this.#retrying) return;
    this.#retrying = true;
    const retry = (): void => {
      this.#retrying = false;
      this.#admit(1);
      if (this.#waiting.first !== undefined) this.#retrySoon();
    };
    clock.setTimeout(retry, RETRY_MS).unref();
  }

  /** Now and then it admits two for one, to find the room that has come free meanwhile. */
  leave(): void {
    this.#running--;
    this.#admit(++this.#ended % 8 === 0 ? 2 : 1);
  }

  #admit(count: number): void {
    this.#admissions += count;
    if (this.#admitting) return;
    this.#admitting = true;
    for (let next = this.#waiting.first; next && this.#admissions > 0; next = this.#waiting.first) {
      this.#admissions--;
      this.#running++;
      this.#waiting.remove(next);
      next.admit();
    }
    this.#admissions = 0;
    this.#admitting = false;
  }
}

export const descriptorGate = new DescriptorGate();
