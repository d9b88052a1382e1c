// Reading line by line, for files of bytes and of text alike.

import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { checkBoolean, checkInteger, checkOptions, invalidType, withCode } from '../../errors/arguments.js';
import { type FileName, quoteName } from '../../errors/file.js';
import type { Future, Task } from '../../task/future.js';
import type { YieldBudget } from '../scheduling/yield-budget.js';
import { keepWhile } from './closing.js';
import type { FileCore } from './core.js';
import { demand, Need, promiseOfWrite, refuseWrite } from './file-object.js';

export interface LineOptions extends CancelOptions {
  /** Leaves the ending on each line. */
  keepEnds?: boolean | undefined;
  /** Takes at most this many bytes (text: code points), the ending included. The next call gives the rest. */
  limit?: number | undefined;
}

/** @internal */
export interface LineRequest {
  keepEnds: boolean;
  limit: number;
}

/** @internal */
export interface LineCore<T> extends FileCore {
  /** The next line, if it is in the buffer and no call is ahead. */
  tryLine(keepEnds: boolean): T | undefined;
  readLine(request: LineRequest, cancel: Cancel): Future<T | null>;
  /** At least one line. */
  readLines(request: LineRequest, cancel: Cancel): Future<T[] | null>;
  writeLines(items: Iterable<unknown> | AsyncIterable<unknown>, cancel: Cancel): Future<number>;
}

/** @internal */
export interface LineReader<T> {
  readLine(request: LineRequest, cancel: Cancel): Task<T | null>;
  tryLines(keepEnds: boolean, lines: T[]): T[];
}

type Line = string | Buffer;

const WHOLE_LINE: LineRequest = { keepEnds: false, limit: Infinity };

/** @internal */
export function lineTooLong(name: FileName, maxLength: number, unit: string): Error {
  const message = `Cannot read a line of ${quoteName(name)}: it is longer than ${maxLength} ${unit}. Raise "maxLineLength", or read it in parts with "limit"`;
  return withCode(new RangeError(message), 'ERR_LINE_TOO_LONG');
}

/** @internal Waits for one line, and adds those that came with it. */
export function* batchOf<T>(reader: LineReader<T>, request: LineRequest, cancel: Cancel): Task<T[] | null> {
  const first = yield* reader.readLine(request, cancel);
  if (first === null) return null;
  return request.limit === Infinity ? reader.tryLines(request.keepEnds, [first]) : [first];
}

function requestOf(options: LineOptions | undefined, minLimit: number): LineRequest {
  if (options === undefined) return WHOLE_LINE;
  const { keepEnds, limit = Infinity } = checkOptions(options);
  return {
    keepEnds: checkBoolean(keepEnds, 'options.keepEnds', false),
    limit: limit === Infinity ? limit : checkInteger(limit, 'options.limit', minLimit),
  };
}

/** @internal The line methods of a public file. It holds the file, so that is not dropped while a loop runs over it. */
export class Lines<T extends Line> {
  readonly core: LineCore<T>;
  readonly budget: YieldBudget;
  readonly #file: object;

  constructor(file: object, core: LineCore<T>, budget: YieldBudget) {
    this.#file = file;
    this.budget = budget;
    this.core = core;
  }

  readLine(options: LineOptions | undefined): Promise<T | null> {
    try {
      const request = requestOf(options, 0);
      const cancel = cancelOf(options);
      const line = this.tryLine(request, cancel);
      return line === undefined ? this.wait(false, request, cancel) : this.budget.resolve(line, line.length);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  tryLine(request: LineRequest, cancel: Cancel): T | undefined {
    return request.limit !== Infinity || cancel?.cancelled ? undefined : this.core.tryLine(request.keepEnds);
  }

  wait(batch: false, request: LineRequest, cancel: Cancel): Promise<T | null>;
  wait(batch: boolean, request: LineRequest, cancel: Cancel): Promise<T | T[] | null>;
  wait(batch: boolean, request: LineRequest, cancel: Cancel): Promise<T | T[] | null> {
    const { core } = this;
    demand(core, 'read', Need.Readable);
    const call: Future<T | T[] | null> = batch
      ? core.readLines(request, cancel)
      : core.readLine(request, cancel);
    keepWhile(this.#file, call);
    return this.budget.follow(call);
  }

  each(options: LineOptions | undefined): AsyncIterableIterator<T> {
    return new LineIterator<T, T>(this, options, false);
  }

  batches(options: LineOptions | undefined): AsyncIterableIterator<T[]> {
    return new LineIterator<T, T[]>(this, options, true);
  }

  write(lines: unknown, options: CancelOptions | undefined): Promise<number> {
    try {
      demand(this.core, 'write to', Need.Writable);
      if (!(Symbol.iterator in Object(lines) || Symbol.asyncIterator in Object(lines))) {
        throw invalidType('lines', 'an iterable or an async iterable', lines);
      }
      return promiseOfWrite(this.core.writeLines(lines as Iterable<unknown>, cancelOf(options)));
    } catch (error) {
      return refuseWrite(error);
    }
  }
}

/** Written by hand, as an async generator costs several promises for each line. It never reads beyond its caller. */
class LineIterator<T extends Line, Item> implements AsyncIterableIterator<Item> {
  readonly #lines: Lines<T>;
  readonly #options: LineOptions | undefined;
  readonly #batch: boolean;
  /** Checked by the first `next`, which can reject. */
  #request: LineRequest | undefined;
  #cancel: Cancel;
  #done = false;

  static {
    // Gives it whatever this Node's own async iterators have, such as `Symbol.asyncDispose`.
    const generatorPrototype: object = Object.getPrototypeOf(async function* () {}.prototype);
    Object.setPrototypeOf(LineIterator.prototype, Object.getPrototypeOf(generatorPrototype));
  }

  constructor(lines: Lines<T>, options: LineOptions | undefined, batch: boolean) {
    this.#lines = lines;
    this.#options = options;
    this.#batch = batch;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Item>> {
    const request = this.#request;
    const line =
      request === undefined || this.#batch ? undefined : this.#lines.tryLine(request, this.#cancel);
    if (line === undefined) return this.#wait();
    return this.#lines.budget.resolve({ value: line as unknown as Item, done: false }, line.length);
  }

  return(): Promise<IteratorResult<Item>> {
    return Promise.resolve(this.#end());
  }

  async #wait(): Promise<IteratorResult<Item>> {
    if (this.#done) return this.#end();
    if (this.#request === undefined) {
      this.#cancel = cancelOf(this.#options);
      this.#request = requestOf(this.#options, 1);
    }
    const value = await this.#lines.wait(this.#batch, this.#request, this.#cancel);
    return value === null ? this.#end() : { value: value as Item, done: false };
  }

  #end(): IteratorResult<Item> {
    this.#done = true;
    this.#request = undefined;
    return { value: undefined, done: true };
  }
}
