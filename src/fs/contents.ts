// Reading and writing everything on an open file, for the module's functions and a handle's methods alike.

import { flushIfExiting } from '../engine/exit.js';
import { checkBytes } from '../errors/arguments.js';
import type { Task } from '../task/future.js';
import { follow } from '../task/outside.js';
import type { Chunks, WholeFileOptions } from './arguments.js';
import type { HandleCore } from './handle-core.js';

export function* readContents(
  core: HandleCore,
  { encoding, cancel }: WholeFileOptions,
): Task<Buffer | string> {
  const bytes = yield* core.readAll(false, cancel);
  return encoding ? bytes.toString(encoding) : bytes;
}

/** A real `for await`, so that the caller's iterator runs in the caller's async context. */
async function writeChunks(core: HandleCore, chunks: Chunks, options: WholeFileOptions): Promise<void> {
  const { encoding, cancel } = options;
  cancel?.throwIfCancelled();
  for await (const chunk of chunks) {
    const bytes = ArrayBuffer.isView(chunk)
      ? checkBytes(chunk, 'data')
      : Buffer.from(chunk as string, encoding);
    const writing = core.writeAll(bytes, cancel);
    flushIfExiting();
    await writing.promise();
  }
}

export function* writeContents(
  core: HandleCore,
  content: Uint8Array | Chunks,
  options: WholeFileOptions,
): Task<void> {
  yield* ArrayBuffer.isView(content)
    ? core.writeAll(content, options.cancel)
    : follow(writeChunks(core, content, options));
  if (options.flush) yield* core.sync(false);
}
