import { abortError } from '../errors/file.js';
import type { Future } from '../task/future.js';

export interface Watcher {
  /** Called at most once, synchronously. Must not throw. */
  onCancel(scope: Scope): void;
}

/** What every internal call takes: the scope that may cancel it, if any. */
export type Cancel = Scope | undefined;

const NO_PARENTS: readonly Scope[] = [];
const scopesOfSignals = new WeakMap<AbortSignal, Scope>();

/**
 * The state behind a `CancelToken` or an `AbortSignal`.
 *
 * A scope is attached to its parents only while somebody watches it, and asks them otherwise. So a long-lived
 * parent keeps nothing of children that are idle or dropped, and an `AbortSignal` has at most one listener.
 */
export class Scope implements Watcher {
  /** The engine starts no operation of this scope until then, so that a cancel meanwhile finds nothing done. */
  notBefore: Future<void> | undefined;

  #cancelled = false;
  #reason: unknown;
  #parents: readonly Scope[];
  #signal: AbortSignal | undefined;
  #watchers: Set<Watcher> | undefined;

  constructor(parents: readonly Scope[] = NO_PARENTS) {
    this.#parents = parents;
  }

  static ofSignal(signal: AbortSignal): Scope {
    let scope = scopesOfSignals.get(signal);
    if (scope === undefined) {
      scope = new Scope();
      scope.#signal = signal;
      scopesOfSignals.set(signal, scope);
    }
    return scope;
  }

  /** A scope that is cancelled when either of the two is. */
  static either(first: Cancel, second: Scope): Scope {
    return first === undefined ? second : new Scope([first, second]);
  }

  get cancelled(): boolean {
    if (this.#cancelled) return true;
    if (this.#signal?.aborted) this.#fire(this.#signal.reason);
    for (const parent of this.#parents) {
      if (parent.cancelled) this.#fire(parent.#reason);
    }
    return this.#cancelled;
  }

  get reason(): unknown {
    return this.cancelled ? this.#reason : undefined;
  }

  cancel(reason: unknown): void {
    if (!this.cancelled) this.#fire(reason);
  }

  /** A new error for each call, since a write records its own count on it. */
  error(): Error {
    return abortError(this.reason);
  }

  throwIfCancelled(): void {
    if (this.cancelled) throw this.error();
  }

  /** The caller checks `cancelled` first: a scope that has fired tells nobody again. */
  watch(watcher: Watcher): void {
    this.#watchers ??= new Set();
    if (this.#watchers.size === 0) this.#attach();
    this.#watchers.add(watcher);
  }

  unwatch(watcher: Watcher): void {
    if (this.#watchers?.delete(watcher) && this.#watchers.size === 0) this.#detach();
  }

  /** Stops following the parents. */
  orphan(): void {
    if (this.cancelled) return;
    this.#detach();
    this.#parents = NO_PARENTS;
  }

  onCancel(parent: Scope): void {
    this.#fire(parent.#reason);
  }

  /** The `abort` listener. */
  handleEvent(): void {
    this.#fire(this.#signal?.reason);
  }

  #attach(): void {
    this.#signal?.addEventListener('abort', this);
    for (const parent of this.#parents) parent.watch(this);
  }

  #detach(): void {
    this.#signal?.removeEventListener('abort', this);
    for (const parent of this.#parents) parent.unwatch(this);
  }

  #fire(reason: unknown): void {
    if (this.#cancelled) return;
    this.#cancelled = true;
    this.#reason = reason;
    this.#detach();
    this.#parents = NO_PARENTS;
    // The live set, so that a watcher which an earlier one removes is not called.
    for (const watcher of this.#watchers ?? []) watcher.onCancel(this);
    this.#watchers = undefined;
  }
}
