import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkOneOf,
  checkOptions,
  checkPath,
  type Path,
  type PathLike,
} from '../../errors/arguments.js';
import type { SystemError } from '../../errors/system.js';
import { Future, promiseOf, spawn, type Task } from '../../task/future.js';
import type { TreeEntry, TreeEntryWithStats } from '../base/entry.js';
import { Walker, type WalkSettings } from './walker.js';

export interface WalkOptions<Entry = TreeEntry> extends CancelOptions {
  /** Gives each entry its `lstat`, as `stats`. */
  stats?: boolean | undefined;
  /** The depth of the deepest entries to give: 1 lists the root alone. */
  maxDepth?: number | undefined;
  /** Whether to go into this folder. The folder itself is given either way. */
  enter?: ((entry: Entry) => boolean | PromiseLike<boolean>) | undefined;
  /** Goes through links to folders, but not into a folder that it is already inside. */
  followSymlinks?: boolean | undefined;
  /** `'buffer'` gives names and paths as bytes. */
  encoding?: 'utf8' | 'utf-8' | 'buffer' | undefined;
  /** Told of a folder that cannot be read, and the walk goes on. Without it, the walk rejects. */
  onError?: ((error: SystemError) => void) | undefined;
}

type Found = TreeEntry<Path>;

/** Closes the folders of a walk that was dropped half-way. */
const dropped = new FinalizationRegistry<Walker>((walker) => void spawn(walker.close()));

function settingsOf(root: PathLike, options: WalkOptions<never> | undefined): WalkSettings {
  const given = checkOptions(options);
  const { maxDepth = Infinity, encoding = 'utf8' } = given;
  return {
    root: checkPath(root, 'root'),
    withStats: checkBoolean(given.stats, 'options.stats', false),
    asBytes: checkOneOf(encoding, 'options.encoding', ['utf8', 'utf-8', 'buffer']) === 'buffer',
    followLinks: checkBoolean(given.followSymlinks, 'options.followSymlinks', false),
    maxDepth: maxDepth === Infinity ? maxDepth : checkInteger(maxDepth, 'options.maxDepth'),
    enter: checkFunction(given.enter, 'options.enter') as WalkSettings['enter'],
    onError: checkFunction(given.onError, 'options.onError'),
    cancel: cancelOf(given),
  };
}

/** Written by hand: an async generator takes several promises for each entry, and could not be left while it waits. */
class Walk<T> implements AsyncIterableIterator<T> {
  readonly #walker: Walker;
  readonly #cancel: Cancel;
  readonly #inBatches: boolean;
  #entries: Found[] = [];
  #next = 0;
  #ended = false;
  /** The calls that have not settled, and the end of the last of them. */
  #busy = 0;
  #last: Future<void> = Future.resolve(undefined);

  constructor(settings: WalkSettings, inBatches: boolean) {
    this.#walker = new Walker(settings);
    this.#cancel = settings.cancel;
    this.#inBatches = inBatches;
    dropped.register(this, this.#walker, this);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#next < this.#entries.length && this.#busy === 0 && !this.#cancel?.cancelled)
      return Promise.resolve({ done: false, value: this.#entries[this.#next++] as T });
    return promiseOf(this.#inTurn(this.#step()));
  }

  return(value?: unknown): Promise<IteratorResult<T>> {
    this.#ended = true;
    this.#walker.scope.cancel('The walk has been left');
    return promiseOf(this.#inTurn(this.#end(value)));
  }

  *#inTurn(call: Task<IteratorResult<T>>): Task<IteratorResult<T>> {
    const [before, own] = [this.#last, new Future<void>()];
    this.#last = own;
    this.#busy++;
    try {
      yield* before;
      return yield* call;
    } finally {
      this.#busy--;
      // From a microtask, so that a long line of calls does not nest.
      if (this.#busy === 0) own.resolve();
      else void Promise.resolve().then(() => own.resolve());
    }
  }

  *#step(): Task<IteratorResult<T>> {
    if (this.#ended) return yield* this.#end(undefined);
    try {
      this.#cancel?.throwIfCancelled();
      if (this.#next === this.#entries.length) {
        const entries = yield* this.#walker.next();
        if (entries === undefined) return yield* this.#end(undefined);
        if (this.#inBatches) return { done: false, value: entries as T };
        this.#entries = entries;
        this.#next = 0;
      }
      return { done: false, value: this.#entries[this.#next++] as T };
    } catch (error) {
      const wasLeft = this.#ended;
      const end = yield* this.#end(undefined);
      if (wasLeft) return end;
      throw error;
    }
  }

  *#end(value: unknown): Task<IteratorResult<T>> {
    this.#ended = true;
    this.#entries = [];
    dropped.unregister(this);
    yield* this.#walker.close();
    return { done: true, value };
  }
}

/**
 * Every entry below `root`: a folder before its contents, and otherwise in no fixed order. It reads only a little
 * ahead of the loop, and leaving the loop ends the work. An entry that vanishes meanwhile is skipped.
 *
 * @example
 * for await (const entry of walk('src', { stats: true })) if (entry.isFile()) total += entry.stats.size;
 */
export function walk(
  root: PathLike,
  options: WalkOptions<TreeEntryWithStats<Buffer>> & { stats: true; encoding: 'buffer' },
): AsyncIterableIterator<TreeEntryWithStats<Buffer>>;
export function walk(
  root: PathLike,
  options: WalkOptions<TreeEntry<Buffer>> & { encoding: 'buffer' },
): AsyncIterableIterator<TreeEntry<Buffer>>;
export function walk(
  root: PathLike,
  options: WalkOptions<TreeEntryWithStats> & { stats: true },
): AsyncIterableIterator<TreeEntryWithStats>;
export function walk(root: PathLike, options?: WalkOptions): AsyncIterableIterator<TreeEntry>;
export function walk(root: PathLike, options?: WalkOptions<never>): AsyncIterableIterator<Found> {
  return new Walk(settingsOf(root, options), false);
}

/**
 * As `walk`, in arrays that are never empty. It saves a promise for each entry.
 *
 * @example
 * for await (const entries of walkBatches('src')) count += entries.length;
 */
export function walkBatches(
  root: PathLike,
  options: WalkOptions<TreeEntryWithStats<Buffer>> & { stats: true; encoding: 'buffer' },
): AsyncIterableIterator<TreeEntryWithStats<Buffer>[]>;
export function walkBatches(
  root: PathLike,
  options: WalkOptions<TreeEntry<Buffer>> & { encoding: 'buffer' },
): AsyncIterableIterator<TreeEntry<Buffer>[]>;
export function walkBatches(
  root: PathLike,
  options: WalkOptions<TreeEntryWithStats> & { stats: true },
): AsyncIterableIterator<TreeEntryWithStats[]>;
export function walkBatches(root: PathLike, options?: WalkOptions): AsyncIterableIterator<TreeEntry[]>;
export function walkBatches(root: PathLike, options?: WalkOptions<never>): AsyncIterableIterator<Found[]> {
  return new Walk(settingsOf(root, options), true);
}
