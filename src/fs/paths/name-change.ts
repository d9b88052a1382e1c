// Node starts a call such as `rename` at once, and its threads finish it before the process ends. The engine starts
// one from a microtask, and none runs after `process.exit()`. So the exit makes the calls that were not started.

import { callOnName } from '../../engine/calls/names.js';
import { nameStart } from '../../engine/contract/byte-path.js';
import { type AnyOperation, Stage } from '../../engine/contract/operation.js';
import type { NameCall } from '../../engine/contract/request.js';
import { engine } from '../../engine/scheduler/engine.js';
import { flushIfExiting, holdExit, releaseExit, type Unwritten } from '../../engine/scheduler/exit.js';
import type { Path } from '../../errors/arguments.js';
import { Ticket } from '../../file/whole/path-order.js';
import { drive, Future, type Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';

/** The calls under way that the exit has not yet tried to take back, in call order. */
const unseenByExit = new Set<NameChange>();

function lastName(path: Path): string {
  const text = String(path).toLowerCase();
  return text.slice(nameStart(text));
}

/**
 * One call that changes a name or what it stands for, and the future of its end.
 *
 * Later whole-file writes to its paths wait for it, so `unlink` and then `writeFile` leaves the file. It waits for
 * earlier ones only at the exit, since until then such a write may be waiting for a FIFO, or for this very call.
 */
export class NameChange extends Future<unknown> implements Unwritten {
  readonly #paths: Path[];
  readonly #tickets: Ticket[];
  readonly #blocking: () => unknown;
  readonly #operation: AnyOperation;
  #takenBack = false;

  /** `blocking` is Node's synchronous form of the call. With `outcomeOf`, `request` is only its first step. */
  constructor(
    request: NameCall,
    paths: Path[],
    blocking: () => unknown,
    outcomeOf?: (first: Future<unknown>) => Future<unknown>,
  ) {
    super();
    this.#paths = paths;
    this.#tickets = paths.map((path) => new Ticket(path));
    this.#blocking = blocking;
    this.#operation = callOnName(request, false, undefined) as AnyOperation;
    unseenByExit.add(this);
    holdExit(this);
    (outcomeOf?.(this.#operation) ?? this.#operation).subscribe(
      (value) => this.#succeed(value),
      (error) => this.#takenBack || this.#fail(error),
    );
    flushIfExiting();
  }

  /** As in Node, a failure that nobody awaits does not change how the process exits. */
  flushForExit(): Future<void> | undefined {
    if (!isExiting()) return undefined;
    for (const change of unseenByExit) change.#takeBack();
    return this.ended();
  }

  /**
   * Makes a call that has not started in its blocking form instead. The engine would run it beside the calls that came
   * after it, such as a write into the folder that it makes.
   */
  #takeBack(): void {
    unseenByExit.delete(this);
    if (this.#operation.stage !== Stage.Queued) return;
    this.#takenBack = true;
    engine().cancel(this.#operation);
    drive(
      this.#runBlocking(),
      (value) => this.#succeed(value),
      (error) => this.#fail(error),
    );
  }

  *#runBlocking(): Task<unknown> {
    // Two paths that end alike may be one, and then the second turn would wait for the first.
    const awaited = new Set(this.#paths.map(lastName)).size;
    for (const ticket of this.#tickets.slice(0, awaited)) yield* ticket.wait(undefined);
    return this.#blocking();
  }

  #succeed(value: unknown): void {
    this.#end();
    this.resolve(value);
  }

  #fail(error: unknown): void {
    this.#end();
    this.reject(error);
  }

  #end(): void {
    unseenByExit.delete(this);
    releaseExit(this);
    for (const ticket of this.#tickets) ticket.end();
  }
}
