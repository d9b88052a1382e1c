import type { Cancel, Scope, Watcher } from '../cancel/scope.js';
import { Fifo, type Linked } from '../task/fifo.js';
import { drive, Future, type Task } from '../task/future.js';

interface Waiter extends Linked<Waiter>, Watcher {
  shared: boolean;
  cancel: Cancel;
  offer: object | undefined;
  start(): void;
}

/**
 * Applies the calls on one file in call order. An exclusive call runs alone; shared calls that follow each other
 * run together. A call that is cancelled before its turn rejects, and its task never starts.
 */
export class CallQueue {
  readonly #waiting = new Fifo<Waiter>();
  /** How many shared calls are running, or -1 for an exclusive one. */
  #running = 0;
  #advancing = false;

  /** Nothing runs or waits, so a caller may do synchronous work without taking a turn. */
  get idle(): boolean {
    return this.#running === 0 && this.#waiting.first === undefined;
  }

  /** `offer` describes the call to the one before it, which may do its work too; see `offers`. */
  run<T>(task: Task<T>, cancel?: Cancel, offer?: object): Future<T> {
    return this.#enqueue(task, cancel, false, offer);
  }

  runShared<T>(task: Task<T>, cancel?: Cancel): Future<T> {
    return this.#enqueue(task, cancel, true, undefined);
  }

  /** Takes a shared turn if one is free now, for hot paths that have no task. Pair it with `leave` and `advance`. */
  tryShare(): boolean {
    if (this.#running < 0 || this.#waiting.first !== undefined) return false;
    this.#running++;
    return true;
  }

  /** Ends a turn. The call settles between this and `advance`, so that calls settle in the order they ran. */
  leave(): void {
    this.#running = this.#running < 0 ? 0 : this.#running - 1;
  }

  /** Starts the calls whose turn has come. A loop, so that a long line of synchronous calls uses no stack. */
  advance(): void {
    if (this.#advancing || this.#waiting.first === undefined) return;
    this.#advancing = true;
    let waiter: Waiter | undefined = this.#waiting.first;
    while (waiter !== undefined && this.#admits(waiter.shared)) {
      this.#waiting.remove(waiter);
      waiter.start();
      waiter = this.#waiting.first;
    }
    this.#advancing = false;
  }

  /** The offers of the calls that are next in line, up to the first call that made none. */
  *offers(): Iterable<object> {
    for (let waiter = this.#waiting.first; waiter?.offer !== undefined; waiter = waiter.next)
      yield waiter.offer;
  }

  /** The running call takes up the first `count` offers. Their tasks never start, and their futures never settle. */
  takeOver(count: number): void {
    for (let taken = 0; taken < count; taken++) {
      const waiter = this.#waiting.first as Waiter;
      this.#waiting.remove(waiter);
      waiter.cancel?.unwatch(waiter);
    }
  }

  #admits(shared: boolean): boolean {
    return shared ? this.#running >= 0 : this.#running === 0;
  }

  #enqueue<T>(task: Task<T>, cancel: Cancel, shared: boolean, offer: object | undefined): Future<T> {
    if (cancel?.cancelled) return Future.reject(cancel.error());
    const future = new Future<T>();
    if (this.#waiting.first === undefined && this.#admits(shared)) {
      this.#start(task, future, shared);
      return future;
    }
    const waiter: Waiter = {
      previous: undefined,
      next: undefined,
      shared,
      cancel,
      offer,
      start: () => {
        cancel?.unwatch(waiter);
        if (cancel?.cancelled) future.reject(cancel.error());
        else this.#start(task, future, shared);
      },
      onCancel: (scope: Scope) => {
        this.#waiting.remove(waiter);
        future.reject(scope.error());
        this.advance();
      },
    };
    this.#waiting.push(waiter);
    cancel?.watch(waiter);
    return future;
  }

  #start<T>(task: Task<T>, future: Future<T>, shared: boolean): void {
    this.#running = shared ? this.#running + 1 : -1;
    drive(
      task,
      (value) => {
        this.leave();
        future.resolve(value);
        this.advance();
      },
      (error) => {
        this.leave();
        future.reject(error);
        this.advance();
      },
    );
  }
}
