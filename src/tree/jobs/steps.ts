// A step is one change to one entry of a tree, such as a copy or an unlink. Steps go to the workers in batches.

import type { Scope } from '../../cancel/scope.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import type { Operation } from '../../engine/contract/operation.js';
import { Code } from '../../engine/contract/protocol.js';
import { Action, Side } from '../../engine/contract/tree-protocol.js';
import { errorOf, submit } from '../../engine/scheduler/submit.js';
import { type SystemError, systemError } from '../../errors/system.js';
import { Future, spawn, type Task } from '../../task/future.js';
import { nextTurn } from '../../task/outside.js';
import { depthOf, packed, pathBelow } from '../base/paths.js';
import { isOutOfDescriptors, type Tree, withDescriptors } from '../base/tree.js';
import { NodeSteps } from '../fallback/node-steps.js';
import type { NodeTree } from '../fallback/node-tree.js';
import { NativeTree } from './scan.js';

const STEPS_IN_A_JOB = 128;
/** How many folders are sorted or queued before the event loop gets a turn. */
const FOLDERS_IN_A_TURN = 4096;

/** A step that was not simply done: it failed, was declined or was not needed. */
export interface StepOutcome {
  readonly action: Action;
  readonly path: BytePath;
  /** A `Done`, an error number or `Outcome.Declined`. */
  readonly result: number;
  readonly side: Side;
}

export interface StepSettings {
  readonly from: Tree;
  /** For a removal, `from` again. */
  readonly to: Tree;
  /** The `Option` bits of `Code.ChangeEntries`. */
  readonly options: number;
  /** A failure cancels it. */
  readonly scope: Scope;
  /** What this or `onAdvance` throws is the failure of all the steps. */
  onNotDone(step: StepOutcome): void;
  /** Called after each batch. */
  onAdvance(): void;
}

const SYSCALLS: Record<Action, string> = {
  [Action.Unlink]: 'unlink',
  [Action.RemoveFolder]: 'rmdir',
  [Action.MakeFolder]: 'mkdir',
  [Action.CopyFile]: 'copyfile',
  [Action.CopyLink]: 'symlink',
  [Action.FinishFolder]: 'chmod',
  [Action.CopySpecial]: 'mknod',
};

/** The error of a step. That of a copy names the source as its `path` and the target as its `dest`. */
export function stepError({ from, to }: StepSettings, { action, path, result }: StepOutcome): SystemError {
  const dest = from === to ? undefined : String(pathBelow(to.root, path));
  return systemError(result, SYSCALLS[action], String(pathBelow(from.root, path)), dest);
}

function finish(operation: Operation<Int32Array>, result: number): void {
  if (result < 0) operation.reject(errorOf(operation, result));
  else operation.resolve(new Int32Array(new Uint8Array(operation.contents as Buffer).buffer));
}

/** Takes steps on up to `jobsAtOnce` workers at a time. With one, they are taken in order. */
export class Steps {
  /** The steps that were done, whose result was 0. */
  doneCount = 0;

  readonly #settings: StepSettings;
  readonly #jobsAtOnce: number;
  /** Each is an `Action` as one character, and a path. Those before `#head` have been given to jobs. */
  #queue: string[] = [];
  #head = 0;
  /** For each job under way, the bytes that it has copied. */
  readonly #jobs = new Set<Float64Array>();
  #endedBytes = 0;
  #failure: { error: unknown } | undefined;
  #jobEnded: Future<void> | undefined;

  constructor(settings: StepSettings, jobsAtOnce: number) {
    this.#settings = settings;
    this.#jobsAtOnce = jobsAtOnce;
  }

  /** With the parts of the files that are still being copied. */
  get copiedBytes(): number {
    let total = this.#endedBytes;
    for (const job of this.#jobs) total += job[0] as number;
    return total;
  }

  /** The first failure, which cancelled the scope. */
  get failure(): { error: unknown } | undefined {
    return this.#failure;
  }

  /** It is started by the next `run`. */
  add(action: Action, path: BytePath): void {
    this.#queue.push(String.fromCharCode(action) + path);
  }

  /** Starts what has been added, and waits until at most `backlog` steps are left to start. */
  *run(backlog: number): Task<void> {
    this.#startJobs();
    while (this.#jobs.size > 0 && this.#queue.length - this.#head > backlog) yield* this.#nextJobEnd();
    if (this.#failure) throw this.#failure.error;
    this.#settings.scope.throwIfCancelled();
  }

  /** Takes every step that has been added. */
  finish(): Task<void> {
    return this.run(-1);
  }

  /** Takes one step on each of `folders`, and on none before those below it. */
  *finishDeepestFirst(action: Action, folders: Iterable<BytePath>): Task<void> {
    const levels: (BytePath[] | undefined)[] = [];
    let count = 0;
    for (const folder of folders) {
      if (++count % FOLDERS_IN_A_TURN === 0) yield* nextTurn();
      const depth = depthOf(folder);
      levels[depth] ??= [];
      levels[depth].push(folder);
    }
    for (const level of levels.reverse()) {
      for (const folder of level ?? []) {
        this.add(action, folder);
        if (++count % FOLDERS_IN_A_TURN === 0) yield* this.run(FOLDERS_IN_A_TURN);
      }
      yield* this.finish();
    }
  }

  /** Waits for the jobs under way, after the scope has been cancelled. It never fails. */
  *ended(): Task<void> {
    while (this.#jobs.size > 0) yield* this.#nextJobEnd();
  }

  #nextJobEnd(): Future<void> {
    this.#jobEnded ??= new Future();
    return this.#jobEnded;
  }

  #startJobs(): void {
    const { scope } = this.#settings;
    while (this.#jobs.size < this.#jobsAtOnce && this.#head < this.#queue.length && !scope.cancelled) {
      const waiting = this.#queue.length - this.#head;
      const share = Math.min(Math.ceil(waiting / (this.#jobsAtOnce - this.#jobs.size)), STEPS_IN_A_JOB);
      const steps = this.#queue.slice(this.#head, this.#head + share);
      this.#head += share;
      if (this.#head * 2 > this.#queue.length) {
        this.#queue = this.#queue.slice(this.#head);
        this.#head = 0;
      }
      const copiedBytes = new Float64Array(new ArrayBuffer(8));
      this.#jobs.add(copiedBytes);
      spawn(this.#job(steps, copiedBytes));
    }
  }

  *#job(steps: string[], copiedBytes: Float64Array): Task<void> {
    const settings = this.#settings;
    try {
      for (let left = steps; left.length > 0; ) {
        settings.scope.throwIfCancelled();
        const results = yield* withDescriptors(() => this.#take(left, copiedBytes), settings.scope);
        this.#endedBytes += copiedBytes[0] as number;
        copiedBytes[0] = 0;
        let index = 0;
        for (; index * 2 < results.length; index++) {
          const result = results[index * 2] as number;
          if (result === 0) this.doneCount++;
          else if (isOutOfDescriptors(result)) break;
          else settings.onNotDone(outcomeAt(left, results, index));
        }
        settings.onAdvance();
        left = left.slice(index);
        // What a slow step has held up is shared out again.
        if (this.#jobs.size < this.#jobsAtOnce && this.#jobsAtOnce > 1) this.#queue.push(...left.splice(0));
      }
    } catch (error) {
      if (!settings.scope.cancelled) this.#failure = { error };
      settings.scope.cancel(error);
    }
    this.#jobs.delete(copiedBytes);
    this.#startJobs();
    const jobEnded = this.#jobEnded;
    this.#jobEnded = undefined;
    jobEnded?.resolve();
  }

  /** Takes at least the first of `steps`, and gives two numbers for each that it took: its result and its `Side`. */
  *#take(steps: string[], copiedBytes: Float64Array): Task<ArrayLike<number>> {
    const { from, to, options, scope } = this.#settings;
    let results: ArrayLike<number>;
    if (from instanceof NativeTree && to instanceof NativeTree) {
      const request = {
        code: Code.ChangeEntries,
        steps: packed(steps),
        targetFd: to.descriptor.fd,
        progress: new Uint8Array(copiedBytes.buffer),
      } as const;
      const operation = from.descriptor.operation(request, finish, scope);
      operation.options = options;
      results = yield* submit(operation);
    } else {
      results = yield* new NodeSteps(from as NodeTree, to as NodeTree, options, copiedBytes, scope).take(
        steps,
      );
    }
    if (isOutOfDescriptors(results[0] ?? 0)) throw stepError(this.#settings, outcomeAt(steps, results, 0));
    return results;
  }
}

function outcomeAt(steps: string[], results: ArrayLike<number>, index: number): StepOutcome {
  const step = steps[index] as string;
  const side = results[index * 2 + 1] ?? Side.Source;
  return { action: step.charCodeAt(0), path: step.slice(1), result: results[index * 2] as number, side };
}
