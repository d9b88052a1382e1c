import type { Cancel } from '../../cancel/scope.js';
import { Whence } from '../../engine/contract/protocol.js';
import { outOfRange } from '../../errors/arguments.js';
import type { FileName } from '../../errors/file.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { Future } from '../../task/future.js';
import type { Lower } from '../base/lower.js';
import { VirtualCore } from '../base/virtual-core.js';
import { maxBufferBytes, totalBytes } from '../bytes/allocate.js';

const MIN_CAPACITY_BYTES = 64;

/** A future of what `compute` gives or throws. */
function now<T>(compute: () => T, cancel: Cancel): Future<T> {
  try {
    cancel?.throwIfCancelled();
    return Future.resolve(compute());
  } catch (error) {
    return Future.reject(error);
  }
}

/** A file in one growing Buffer. Every call is done when it returns, so there is no order to keep. */
export class MemoryCore extends VirtualCore implements Lower {
  readonly name: FileName;
  readonly mode = 'r+';
  readonly readable = true;
  readonly writable = true;
  readonly seekable = true;
  readonly isTTY = false;
  readonly isStream = false;

  /** All zeros beyond `#size`. */
  #bytes: Buffer;
  #size: number;
  #position = 0;

  /** It takes `initial` as its own. */
  constructor(name: FileName, initial: Buffer) {
    super();
    this.name = name;
    this.#bytes = initial;
    this.#size = initial.length;
  }

  view(): Buffer {
    return this.#bytes.subarray(0, this.#size);
  }

  lendRest(): Buffer {
    const rest = this.#bytes.subarray(this.#position, this.#size);
    this.#position += rest.length;
    return rest;
  }

  tryWrite(data: Uint8Array): boolean {
    if (this.#position + data.length > this.#bytes.length) return false;
    this.#position += this.#put(data, this.#position);
    return true;
  }

  readSomeInto(view: Uint8Array, cancel: Cancel): Future<number> {
    return now(() => {
      const count = this.#get(view, this.#position);
      this.#position += count;
      return count;
    }, cancel);
  }

  readAt(view: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return now(() => this.#get(view, position), cancel);
  }

  writev(views: Uint8Array[], cancel: Cancel): Future<number> {
    return now(() => {
      const start = this.#position;
      const length = totalBytes(views);
      if (length > 0) this.#reserve(start + length);
      for (const view of views) this.#position += this.#put(view, this.#position);
      return length;
    }, cancel);
  }

  writeAt(data: Uint8Array, position: number, cancel: Cancel): Future<number> {
    return now(() => this.#put(data, position), cancel);
  }

  seek(offset: number, whence: Whence, cancel: Cancel): Future<number> {
    return now(() => {
      const base = whence === Whence.Start ? 0 : whence === Whence.End ? this.#size : this.#position;
      if (base + offset < 0 || base + offset > Number.MAX_SAFE_INTEGER) {
        throw systemError(errnoOf('EINVAL'), 'lseek', String(this.name));
      }
      this.#position = base + offset;
      return this.#position;
    }, cancel);
  }

  tell(): Future<number> {
    return Future.resolve(this.#position);
  }

  truncate(sizeBytes: number | undefined, cancel: Cancel): Future<number> {
    return now(() => {
      const size = sizeBytes ?? this.#position;
      if (size < this.#size) this.#bytes.fill(0, size, this.#size);
      else this.#reserve(size);
      this.#size = size;
      return size;
    }, cancel);
  }

  flush(): Future<void> {
    return Future.resolve(undefined);
  }

  sync(): Future<void> {
    return this.flush();
  }

  close(): Future<void> {
    this.closed = true;
    return this.flush();
  }

  #get(view: Uint8Array, position: number): number {
    return position < this.#size ? this.#bytes.copy(view, 0, position, this.#size) : 0;
  }

  #put(data: Uint8Array, position: number): number {
    if (data.length === 0) return 0;
    this.#reserve(position + data.length);
    this.#bytes.set(data, position);
    this.#size = Math.max(this.#size, position + data.length);
    return data.length;
  }

  #reserve(size: number): void {
    if (size <= this.#bytes.length) return;
    if (size > maxBufferBytes())
      throw outOfRange('size', `<= ${maxBufferBytes()} for a file in memory`, size);
    const doubled = Math.min(Math.max(2 * this.#bytes.length, MIN_CAPACITY_BYTES), maxBufferBytes());
    const larger = Buffer.alloc(Math.max(size, doubled));
    this.#bytes.copy(larger, 0, 0, this.#size);
    this.#bytes = larger;
  }
}
