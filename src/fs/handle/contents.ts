// `readFile` and `writeFile` of a handle, which go through its own order of calls.

import { finishAtExit } from '../../engine/scheduler/exit.js';
import { Chunks } from '../../file/whole/chunks.js';
import type { Content } from '../../file/whole/write.js';
import { spawn, type Task } from '../../task/future.js';
import type { WholeFileOptions } from '../arguments.js';
import type { HandleCore } from './core.js';

/** Node starts to write this much within the call, so no later abort stops it. */
const NODE_CHUNK_BYTES = 512 * 1024;

export function* readContents(
  core: HandleCore,
  { encoding, cancel }: WholeFileOptions,
): Task<Buffer | string> {
  const bytes = yield* core.readAll(cancel);
  return encoding ? bytes.toString(encoding) : bytes;
}

function* write(core: HandleCore, content: Content, { cancel, flush }: WholeFileOptions): Task<void> {
  cancel?.throwIfCancelled();
  if (content instanceof Chunks) {
    yield* content.writeTo(
      (bytes) => core.writeAll(bytes, cancel),
      (data) => data,
      cancel,
    );
  } else {
    yield* core.writeAll(content, core.isStream || content.length > NODE_CHUNK_BYTES ? cancel : undefined);
  }
  if (flush) yield* core.sync(false);
}

/** The handle's queue holds the exit for one chunk; this holds it for the others, and for the sync. */
export function* writeContents(core: HandleCore, content: Content, options: WholeFileOptions): Task<void> {
  yield* finishAtExit(spawn(write(core, content, options)), options.cancel);
}
