/** A computation that waits with `yield* future`, and is run by `spawn`. */
export type Task<T> = Generator<Future<unknown>, T, unknown>;

/** Neither callback may throw. */
export interface Listener<T> {
  onValue(value: T): void;
  onError(error: unknown): void;
}

const enum State {
  Pending,
  Fulfilled,
  Rejected,
}

/**
 * A promise whose callbacks run at once, not in a microtask.
 *
 * Everything below the public classes is written with futures and tasks instead of `async` functions, because no
 * microtask runs after `process.exit()`. With futures, the exit hook only has to turn the engine, and the same code
 * that serves a running program writes out what is queued, in order.
 */
export class Future<T> {
  #state: State = State.Pending;
  #outcome: unknown;
  // Typed by `never`, so that a `Future<T>` is also a `Future<unknown>`.
  #onValue: ((value: never) => void) | undefined;
  #onError: ((error: unknown) => void) | undefined;
  /** Nearly every future has one subscriber, in the two fields above. These come after it; a write often has one. */
  #others: Listener<never> | Set<Listener<never>> | undefined;

  static resolve<T>(value: T): Future<T> {
    const future = new Future<T>();
    future.resolve(value);
    return future;
  }

  static reject<T = never>(error: unknown): Future<T> {
    const future = new Future<T>();
    future.reject(error);
    return future;
  }

  get settled(): boolean {
    return this.#state !== State.Pending;
  }

  resolve(value: T): void {
    if (this.#state !== State.Pending) return;
    const onValue = this.#onValue;
    this.#settle(State.Fulfilled, value);
    onValue?.(value as never);
    if (this.#others !== undefined) this.#tellOthers(this.#others);
  }

  reject(error: unknown): void {
    if (this.#state !== State.Pending) return;
    const onError = this.#onError;
    this.#settle(State.Rejected, error);
    onError?.(error);
    if (this.#others !== undefined) this.#tellOthers(this.#others);
  }

  /** Neither callback may throw. A rejection that nobody subscribes to is silent. */
  subscribe(onValue: (value: T) => void, onError: (error: unknown) => void): void {
    if (this.#state === State.Fulfilled) onValue(this.#outcome as T);
    else if (this.#state === State.Rejected) onError(this.#outcome);
    else if (this.#onValue !== undefined || this.#others !== undefined) this.listen({ onValue, onError });
    else {
      this.#onValue = onValue;
      this.#onError = onError;
    }
  }

  /** As `subscribe` on a future that is pending, for a waiter that may give up and `unlisten`. */
  listen(listener: Listener<T>): void {
    const others = this.#others;
    if (others instanceof Set) others.add(listener);
    else this.#others = others === undefined ? listener : new Set([others, listener]);
  }

  unlisten(listener: Listener<T>): void {
    if (this.#others instanceof Set) this.#others.delete(listener);
    else if (this.#others === listener) this.#others = undefined;
  }

  /** Resolves when this one settles, either way. */
  ended(): Future<void> {
    const ended = new Future<void>();
    const end = (): void => ended.resolve();
    this.subscribe(end, end);
    return ended;
  }

  promise(): Promise<T> {
    if (this.#state === State.Fulfilled) return Promise.resolve(this.#outcome as T);
    return new Promise((resolve, reject) => this.subscribe(resolve, reject));
  }

  *[Symbol.iterator](): Task<T> {
    if (this.#state === State.Pending) yield this;
    if (this.#state === State.Rejected) throw this.#outcome;
    return this.#outcome as T;
  }

  #tellOthers(others: Listener<never> | Set<Listener<never>>): void {
    this.#others = undefined;
    if (others instanceof Set) for (const listener of others) this.#tell(listener);
    else this.#tell(others);
  }

  #tell(listener: Listener<never>): void {
    if (this.#state === State.Fulfilled) listener.onValue(this.#outcome as never);
    else listener.onError(this.#outcome);
  }

  #settle(state: State, outcome: unknown): void {
    this.#state = state;
    this.#outcome = outcome;
    this.#onValue = undefined;
    this.#onError = undefined;
  }
}

/** Runs `task` at once, up to its first wait, and from there on whenever what it waits for settles. */
export function drive<T>(
  task: Task<T>,
  onValue: (value: T) => void,
  onError: (error: unknown) => void,
): void {
  const step = (): void => {
    let next: IteratorResult<Future<unknown>, T>;
    try {
      next = task.next();
    } catch (error) {
      onError(error);
      return;
    }
    if (next.done) onValue(next.value);
    else next.value.subscribe(step, step);
  };
  step();
}

export function spawn<T>(task: Task<T>): Future<T> {
  const future = new Future<T>();
  drive(
    task,
    (value) => future.resolve(value),
    (error) => future.reject(error),
  );
  return future;
}

/** The promise of a task, for public functions: what its first lines throw becomes a rejection. */
export function promiseOf<T>(task: Task<T>): Promise<T> {
  return new Promise((resolve, reject) => drive(task, resolve, reject));
}
