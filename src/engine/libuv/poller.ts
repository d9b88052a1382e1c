import type { Scope } from '../../cancel/scope.js';
import { clock } from '../../task/clock.js';
import { Future } from '../../task/future.js';
import { Outcome } from '../contract/protocol.js';

/** Gives the operation's result, or `undefined` if the other side is not ready. It must not block. */
export type Attempt = () => number | undefined;

interface Waiter {
  readonly attempt: Attempt;
  readonly result: Future<number>;
  readonly sinceMs: number;
  dueMs: number;
}

/** A peer that is at work answers within this time, which is less than the shortest timer. */
const EAGER_MS = 0.2;
const MAX_INTERVAL_MS = 25;

export function nowMs(): number {
  return clock.uptime() * 1000;
}

/**
 * Waits by trying again, for what Node has no readiness event for. The longer a wait has lasted, the less often it
 * is tried. All waits share one timer, which holds the event loop open.
 */
export class Poller {
  readonly #waiters = new Set<Waiter>();
  #timer: NodeJS.Timeout | undefined;
  #timerDueMs = Infinity;
  #immediate = false;

  /** Tries at once, too. Whoever else settles the future ends the wait. */
  until(attempt: Attempt, scope: Scope): Future<number> {
    const first = scope.cancelled ? Outcome.Cancelled : attempt();
    if (first !== undefined) return Future.resolve(first);
    const sinceMs = nowMs();
    const waiter = { attempt, result: new Future<number>(), sinceMs, dueMs: sinceMs };
    const forget = (): void => {
      this.#waiters.delete(waiter);
      if (this.#waiters.size === 0) this.#stopTimer();
    };
    waiter.result.subscribe(forget, forget);
    scope.watch({ onCancel: () => waiter.result.resolve(Outcome.Cancelled) });
    this.#waiters.add(waiter);
    this.#wakeAt(sinceMs, sinceMs);
    return waiter.result;
  }

  /** Tries the waits that are due. The exit calls this in place of the timer. */
  poll(): void {
    const now = nowMs();
    // With thousands of waits, trying them all must still take a small share of the time.
    const longestMs = Math.max(MAX_INTERVAL_MS, this.#waiters.size);
    let nextMs = Infinity;
    for (const waiter of [...this.#waiters]) {
      if (waiter.dueMs <= now + EAGER_MS && !waiter.result.settled) {
        const ageMs = now - waiter.sinceMs;
        waiter.dueMs = ageMs < EAGER_MS ? now : now + Math.min(Math.max(ageMs / 2, 1), longestMs);
        this.#try(waiter);
      }
      if (!waiter.result.settled) nextMs = Math.min(nextMs, waiter.dueMs);
    }
    if (this.#waiters.size > 0) this.#wakeAt(nextMs, now);
  }

  #try({ attempt, result }: Waiter): void {
    try {
      const outcome = attempt();
      if (outcome !== undefined) result.resolve(outcome);
    } catch (error) {
      result.reject(error);
    }
  }

  #wakeAt(dueMs: number, now: number): void {
    if (this.#immediate || dueMs >= this.#timerDueMs) return;
    this.#stopTimer();
    const wake = (): void => {
      this.#immediate = false;
      this.#stopTimer();
      this.poll();
    };
    if (dueMs <= now) {
      this.#immediate = true;
      clock.setImmediate(wake);
    } else {
      this.#timerDueMs = dueMs;
      this.#timer = clock.setTimeout(wake, Math.ceil(dueMs - now));
    }
  }

  #stopTimer(): void {
    clock.clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#timerDueMs = Infinity;
  }
}
