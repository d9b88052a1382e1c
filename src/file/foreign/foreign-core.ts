import type { Cancel } from '../../cancel/scope.js';
import { optionsOf } from '../../cancel/token.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import { Whence } from '../../engine/contract/protocol.js';
import { checkBytes, checkInteger, detachedBuffer, invalidType } from '../../errors/arguments.js';
import { bytesWrittenOf, type FileName, isAbortError, withBytesWritten } from '../../errors/file.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { follow, isPromise } from '../../task/outside.js';
import { ignore, mapped } from '../../task/steps.js';
import { ByteFile } from '../base/byte-file.js';
import { demand, FileObject, Need, type SeekOrigin } from '../base/file-object.js';
import type { Lower } from '../base/lower.js';
import { VirtualCore } from '../base/virtual-core.js';
import { copyOf, NO_BYTES } from '../bytes/allocate.js';
import { CallQueue } from '../scheduling/call-queue.js';
import type { ByteIO, IOOptions, RawIO } from './interfaces.js';

type Foreign = RawIO & ByteIO;

const ORIGINS: Record<Whence, SeekOrigin> = {
  [Whence.Start]: 'start',
  [Whence.Current]: 'current',
  [Whence.End]: 'end',
};
const MAX_READ_BYTES = 1024 * 1024;

/** Calls the program's code. A plain result is taken at once, so that it can be had while the process exits. */
function* invoke<T>(method: (options: IOOptions) => T | PromiseLike<T>, cancel: Cancel): Task<T> {
  cancel?.throwIfCancelled();
  const options = optionsOf(cancel);
  try {
    const result = method({ signal: options.signal });
    return isPromise(result) ? yield* follow<T>(result) : result;
  } catch (error) {
    // `signal.throwIfAborted()` throws the bare reason, which all the calls of that signal share.
    const aborted = cancel?.cancelled && (error === cancel.reason || isAbortError(error));
    throw aborted
      ? withBytesWritten(cancel.error(), error === cancel.reason ? 0 : bytesWrittenOf(error))
      : error;
  } finally {
    options[Symbol.dispose]();
  }
}

/** Makes a program's own `RawIO` or `ByteIO` a layer to build on: it orders the calls and checks their results. */
class ForeignCore extends VirtualCore implements Lower {
  readonly name: FileName;
  readonly mode: string;
  readonly readable: boolean;
  readonly writable: boolean;
  readonly seekable: boolean;
  readonly isTTY: boolean;
  readonly isStream: boolean;

  readonly #io: Foreign;
  readonly #calls = new CallQueue();
  /** A read that outlived its cancelled caller; the next one gets its bytes. */
  #reading: Future<Uint8Array> | undefined;
  /** Bytes that came and did not fit. */
  #surplus: Uint8Array = NO_BYTES;

  constructor(io: Foreign) {
    super();
    const has = (name: keyof Foreign): boolean => typeof io[name] === 'function';
    this.#io = io;
    this.name = io.name ?? `<${io.constructor?.name ?? 'Object'}>`;
    this.readable = io.readable !== false && (has('readSomeInto') || has('readSome'));
    this.writable = io.writable !== false && (has('writeSome') || has('write'));
    this.seekable = io.seekable !== false && has('seek');
    this.isTTY = io.isTTY === true;
    this.isStream = !this.seekable;
    this.mode = this.writable ? (this.readable ? 'r+' : 'w') : 'r';
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> {
    const task = this.#readSomeInto(view, cancel);
    return this.isStream ? spawn(task) : this.#calls.run(task, cancel);
  }

  readAt(view: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.#calls.run(this.#at(position, this.#readInto(view, cancel), cancel), cancel);
  }

  writev(views: Uint8Array[], cancel: Cancel): Future<number> {
    return this.#calls.run(this.#write(views, cancel), cancel);
  }

  writeAt(data: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return this.#calls.run(this.#at(position, this.#write([data], cancel), cancel), cancel);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return this.#calls.run(this.#seek(offset, whence, cancel), cancel);
  }

  tell(cancel: Cancel): Future<number> {
    return this.seek(0, Whence.Current, cancel);
  }

  truncate(sizeBytes: number | undefined, cancel: Cancel): Future<number> {
    if (!this.#io.truncate) return this.refuse('truncate', 'it has no truncate method');
    return this.#calls.run(this.#truncate(sizeBytes, cancel), cancel);
  }

  flush(cancel: Cancel): Future<void> {
    return this.#command((options) => this.#io.flush?.(options), cancel);
  }

  sync(_dataOnly: boolean, cancel: Cancel): Future<void> {
    return this.#io.sync ? this.#command((options) => this.#io.sync?.(options), cancel) : this.flush(cancel);
  }

  close(): Future<void> {
    this.closed = true;
    return this.#command(() => this.#io.close?.(), undefined);
  }

  #command(method: (options: IOOptions) => unknown, cancel: Cancel): Future<void> {
    return this.#calls.run(mapped(invoke(method, cancel), ignore), cancel);
  }

  /** Into memory of its own, since a read that ignores its signal may fill it long after the caller has left. */
  *#fetch(max: number, cancel: Cancel): Task<Uint8Array> {
    const io = this.#io;
    if (!io.readSomeInto) {
      const bytes = yield* invoke((options) => io.readSome?.(max, options), cancel);
      return bytes === null ? NO_BYTES : checkBytes(bytes, 'the result of readSome');
    }
    const scratch = Buffer.alloc(max);
    const count = yield* invoke((options) => io.readSomeInto?.(scratch, options), cancel);
    return scratch.subarray(0, checkInteger(count, 'the result of readSomeInto', 0, max));
  }

  *#nextBytes(max: number, cancel: Cancel): Task<Uint8Array> {
    for (;;) {
      const inherited = this.#reading !== undefined;
      const reading = this.#reading ?? spawn(this.#fetch(max, cancel));
      this.#reading = reading;
      yield* unlessCancelled(reading.ended(), this.isStream ? cancel : undefined);
      this.#reading = undefined;
      try {
        return yield* reading;
      } catch (error) {
        if (!inherited || !isAbortError(error)) throw error;
      }
    }
  }

  *#readSomeInto(view: Uint8Array, cancel: Cancel): Task<number> {
    const { length } = view;
    if (this.#surplus.length === 0)
      this.#surplus = yield* this.#nextBytes(Math.min(length, MAX_READ_BYTES), cancel);
    if (view.length < length) throw detachedBuffer('view');
    const count = Math.min(length, this.#surplus.length);
    view.set(this.#surplus.subarray(0, count));
    this.#surplus = count < this.#surplus.length ? this.#surplus.subarray(count) : NO_BYTES;
    return count;
  }

  *#readInto(view: Uint8Array, cancel: Cancel): Task<number> {
    let done = 0;
    for (let count = -1; count !== 0 && done < view.length; done += count) {
      count = yield* this.#readSomeInto(view.subarray(done), cancel);
    }
    return done;
  }

  *#write(views: Uint8Array[], cancel: Cancel): Task<number> {
    const io = this.#io;
    let done = 0;
    try {
      for (let rest of views) {
        while (rest.length > 0) {
          let count = rest.length;
          if (io.writeSome) {
            const taken = yield* invoke((options) => io.writeSome?.(rest, options), cancel);
            count = checkInteger(taken, 'the result of writeSome', 1, count);
          } else yield* invoke((options) => io.write?.(copyOf(rest), options), cancel);
          done += count;
          rest = rest.subarray(count);
        }
      }
      return done;
    } catch (error) {
      throw withBytesWritten(errorObject(error), done + (io.writeSome ? 0 : bytesWrittenOf(error)));
    }
  }

  *#seek(offset: number, whence: Whence, cancel: Cancel): Task<number> {
    const target = whence === Whence.Current ? offset - this.#surplus.length : offset;
    const position = yield* invoke((options) => this.#io.seek?.(target, ORIGINS[whence], options), cancel);
    this.#surplus = NO_BYTES;
    return checkInteger(position, 'the result of seek');
  }

  *#at(position: number, transfer: Task<number>, cancel: Cancel): Task<number> {
    const cursor = yield* this.#seek(0, Whence.Current, cancel);
    yield* this.#seek(position, Whence.Start, cancel);
    try {
      return yield* transfer;
    } finally {
      yield* this.#seek(cursor, Whence.Start, undefined);
    }
  }

  *#truncate(sizeBytes: number | undefined, cancel: Cancel): Task<number> {
    const size = sizeBytes ?? (yield* this.#seek(0, Whence.Current, cancel));
    yield* invoke((options) => this.#io.truncate?.(size, options), cancel);
    return size;
  }
}

/** Something that can carry `bytesWritten`, without which the bytes before a failure would be written twice. */
function errorObject(thrown: unknown): object {
  return Object.isExtensible(thrown) ? (thrown as object) : new Error(String(thrown), { cause: thrown });
}

/** The core of one of our byte files, or one made for the program's own object. `name` is the argument's. */
export function lowerOf(file: unknown, name: string): Lower {
  if (typeof file === 'object' && file !== null) {
    const own = ByteFile.coreOf(file);
    if (own !== undefined) {
      demand(own, 'wrap', Need.Open);
      return own;
    }
    // The `write` of a Node stream or `FileHandle` means something else, and a text file takes no bytes.
    const alien = FileObject.coreOf(file) !== undefined || 'pipe' in file || 'createReadStream' in file;
    const core = alien ? undefined : new ForeignCore(file);
    if (core?.readable || core?.writable) return core;
  }
  throw invalidType(
    name,
    'a file of bytes, or an object with readSomeInto, readSome, writeSome or write',
    file,
  );
}
