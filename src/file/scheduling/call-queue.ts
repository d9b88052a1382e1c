import type { Cancel, Scope, Watcher } from '../../cancel/scope.js';
import { Fifo, type Linked } from '../../task/fifo.js';
import { drive, Future, type Task } from '../../task/future.js';

interface Waiter extends Linked<Waiter>, Watcher {
  shared: boolean;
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
  /** How many calls have come, by which one can tell whether another has got in line behind it. */
  arrivals = 0;

  /** Nothing runs or waits, so a caller may do synchronous work without taking a turn. */
  get idle(): boolean {
    return this.#running === 0 && this.#waiting.first === undefined;
  }

  run<T>(task: Task<T>, cancel?: Cancel): Future<T> {
    return this.#enqueue(task, cancel, false);
  }

  runShared<T>(task: Task<T>, cancel?: Cancel): Future<T> {
    return this.#enqueue(task, cancel, true);
  }

  /** As `run` on a queue that is idle, for hot paths that have no task. */
  runNow<T>(start: () => Future<T>): Future<T> {
    const future = new Future<T>();
    this.arrivals++;
    this.#running = -1;
    start().subscribe(
      (value) => this.#succeed(future, value),
      (error) => this.#fail(future, error),
    );
    return future;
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

  #admits(shared: boolean): boolean {
    return shared ? this.#running >= 0 : this.#running === 0;
  }

  #enqueue<T>(task: Task<T>, cancel: Cancel, shared: boolean): Future<T> {
    if (cancel?.cancelled) return Future.reject(cancel.error());
    const future = new Future<T>();
    this.arrivals++;
    if (this.#waiting.first === undefined && this.#admits(shared)) {
      this.#start(task, future, shared);
      return future;
    }
    const waiter: Waiter = {
      previous: undefined,
      next: undefined,
      shared,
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
      (value) => this.#succeed(future, value),
      (error) => this.#fail(future, error),
    );
  }

  #succeed<T>(future: Future<T>, value: T): void {
    this.leave();
    future.resolve(value);
    this.advance();
  }

  #fail(future: Future<unknown>, error: unknown): void {
    this.leave();
    future.reject(error);
    this.advance();
  }
}
