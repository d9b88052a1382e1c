// What `atomic: true` does to `writeFile` and `copyFile`.

import type { Cancel } from '../../cancel/scope.js';
import { type OpenRequest, replaceSmallFile } from '../../engine/calls/paths.js';
import { bytesOf, nameStart, toBytePath } from '../../engine/contract/byte-path.js';
import { engine } from '../../engine/scheduler/engine.js';
import { bytesWrittenOf } from '../../errors/file.js';
import type { Task } from '../../task/future.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';
import { Change } from '../whole/change.js';
import { type Copying, copyBytes, permissionsOf, refuseSameFile } from '../whole/copy.js';
import type { OpenedFile } from '../whole/opening.js';
import { Sink } from '../whole/sink.js';
import { type Content, lengthOf, writeContent } from '../whole/write.js';
import { Replacement, temporaryName } from './replacement.js';

/** Gives the temporary file, or `undefined` if one operation has done it all. */
function* openOrReplace(
  change: Change,
  request: OpenRequest,
  content: Content,
  length: number,
): Task<Replacement | undefined> {
  const { path, permissions } = request;
  if (content instanceof Uint8Array && content.length === length && length <= DISK_CHUNK_BYTES) {
    const whole = toBytePath(path);
    const temporary = bytesOf(temporaryName(whole.slice(nameStart(whole))));
    try {
      if (yield* replaceSmallFile(request, temporary, content, change.cancel)) return undefined;
    } catch (error) {
      change.writtenBytes = bytesWrittenOf(error);
      throw error;
    }
  }
  return yield* Replacement.open(path, { permissions }, change.cancel);
}

function* writeAtomically(change: Change, request: OpenRequest, content: Content): Task<void> {
  const length = lengthOf(content);
  const file = yield* change.begin(() => openOrReplace(change, request, content, length));
  if (file === undefined) return change.ticket.noteReplaced();
  const sink = new Sink(file.descriptor, change, false);
  yield* file.commitAfter(writeContent(change, sink, content, length), change.ticket, change.cancel);
}

/** Throws if the engine cannot start. */
export function startAtomicWrite(request: OpenRequest, content: Content, cancel: Cancel): Change {
  engine();
  const change = new Change(request.path, cancel);
  return change.run(writeAtomically(change, request, content));
}

function* fill(source: OpenedFile, file: Replacement, copying: Copying): Task<void> {
  if (file.oldStatus) refuseSameFile(source, file.oldStatus, copying);
  yield* copyBytes(source.descriptor, new Sink(file.descriptor, copying.change, false), copying);
}

/** Copies `source` into `file`, and commits it. */
export function commitCopy(source: OpenedFile, file: Replacement, copying: Copying): Task<void> {
  return file.commitAfter(fill(source, file, copying), copying.change.ticket, copying.change.cancel);
}

export function* openAtomicTarget(source: OpenedFile, copying: Copying): Task<Task<void>> {
  const finalPermissions = permissionsOf(source);
  const options = { permissions: finalPermissions ?? 0o666, finalPermissions };
  return commitCopy(source, yield* Replacement.open(copying.to, options, copying.change.cancel), copying);
}
