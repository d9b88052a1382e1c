import type { Descriptor } from '../../engine/calls/descriptor.js';
import { Trait, Whence } from '../../engine/contract/protocol.js';
import { detachedBuffer } from '../../errors/arguments.js';
import { bytesWrittenOf } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';
import type { Channel } from '../raw/channel.js';
import { DiskChannel } from '../raw/disk-channel.js';
import type { Change } from './change.js';
import { channelOf } from './opening.js';

/** Where a whole-file call puts its bytes. It counts them on the call. */
export class Sink {
  readonly descriptor: Descriptor;
  readonly #change: Change;
  /** The call has emptied the file that its path names, and fills it from the start. */
  readonly #replacesInPlace: boolean;
  #channel: Channel;
  #overtakings = 0;
  #superseded = false;

  constructor(descriptor: Descriptor, change: Change, replacesInPlace: boolean) {
    this.descriptor = descriptor;
    this.#change = change;
    this.#replacesInPlace = replacesInPlace && descriptor.is(Trait.Disk) && !descriptor.is(Trait.Append);
    this.#channel = channelOf(descriptor);
  }

  /** On a disk no write is interrupted: a cancel is seen only between two parts, and never before the first. */
  *write(bytes: Uint8Array, length: number): Task<void> {
    const { cancel, ticket } = this.#change;
    if (this.#replacesInPlace && ticket.overtakings > this.#overtakings) yield* this.#catchUp();
    if (this.#superseded) return;
    const partBytes = this.descriptor.is(Trait.Stream) ? length : DISK_CHUNK_BYTES;
    for (let start = 0; start < length; start += partBytes) {
      if (start > 0) cancel?.throwIfCancelled();
      if (bytes.length < length) throw detachedBuffer('data');
      yield* this.#writePart(bytes.subarray(start, Math.min(start + partBytes, length)));
    }
  }

  /** Goes on after the first `count` bytes, which the kernel has copied. */
  *skip(count: number): Task<void> {
    yield* this.#channel.seek(count, Whence.Start, undefined);
  }

  *#writePart(part: Uint8Array): Task<void> {
    const change = this.#change;
    const isStream = this.descriptor.is(Trait.Stream);
    try {
      const count = yield* this.#channel.writev([part], part.length, isStream ? change.cancel : undefined);
      change.writtenBytes += count;
    } catch (error) {
      change.writtenBytes += bytesWrittenOf(error);
      if (codeOf(error) !== 'ESPIPE' || isStream || change.writtenBytes > 0) throw error;
      // Some files in /proc can seek, and yet refuse a write at a given place.
      this.#channel = new DiskChannel(this.descriptor, true);
      change.writtenBytes += yield* this.#channel.writev([part], part.length, undefined);
    }
  }

  /** Later calls have gone first. What they replaced stays replaced, and what they added is not written over. */
  *#catchUp(): Task<void> {
    const { ticket } = this.#change;
    this.#overtakings = ticket.overtakings;
    this.#superseded ||= yield* ticket.isSuperseded(yield* this.descriptor.stat(undefined));
    yield* this.#channel.seek(0, Whence.End, undefined);
  }
}
