import { fileClosed } from '../../errors/file.js';
import type { ByteCore, FileCore } from './core.js';

type BulkRead = 'read' | 'readAll' | 'readSome' | 'readv';

/** What a buffer needs of the layer below it. Without the bulk reads, large reads go through the buffer too. */
export interface Lower extends Omit<ByteCore, BulkRead | 'write'>, Partial<Pick<ByteCore, BulkRead>> {
  /** Others may read on from where this file stops. */
  readonly sharesPosition?: boolean;
  /** Takes back bytes that were read and not used, where seeking cannot. No read is under way. */
  unread?(bytes: Buffer): void;
  /** In memory: the rest of the content itself, which then counts as read. */
  lendRest?(): Buffer;
  /** In memory: writes at once, or gives `false` to have `writev` do it. */
  tryWrite?(data: Uint8Array): boolean;
}

/** A program can close the layer below behind the buffer's back, and its descriptor may be another file's by now. */
export function stillOpen<T extends Lower>(lower: T): T {
  if (lower.closed) throw fileClosed('use', lower.name);
  return lower;
}

/** Whether writes go to the end of a file on a disk, where other writers may add theirs. */
export function appendsToDisk(core: FileCore): boolean {
  // The flag means nothing on a pipe or terminal. A stream without a descriptor has it from the disk that it writes to.
  return core.appends && (!core.isStream || core.fd < 0);
}
