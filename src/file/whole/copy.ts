// Copying a whole file, for `ringio`, `ringio/fs` and the command alike.

import type { Descriptor } from '../../engine/calls/descriptor.js';
import { statPath, unlinkPath } from '../../engine/calls/paths.js';
import { Code, Outcome, StatField, Trait, Whence } from '../../engine/contract/protocol.js';
import { isSameFile, type StatRecord, statField } from '../../engine/contract/stats.js';
import { invalidValue, type Path } from '../../errors/arguments.js';
import { isAbortError, unsupported } from '../../errors/file.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { spawn, type Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';
import { isExiting } from '../../task/outside.js';
import { DISK_CHUNK_BYTES } from '../bytes/limits.js';
import type { Change } from './change.js';
import { closingAfter } from './closing-after.js';
import { lacksDescriptors } from './descriptor-gate.js';
import { type Destination, findDestination, isRegular } from './destination.js';
import { channelOf, type OpenedFile, openWithStatus } from './opening.js';
import { Sink } from './sink.js';

export interface Copying {
  readonly change: Change;
  readonly from: Path;
  readonly to: Path;
  readonly onProgress?: ((copiedBytes: number, totalBytes: number) => void) | undefined;
}

/** Takes the descriptors that a target needs, and gives the rest of the copy, which closes them. */
export type OpenTarget = (source: OpenedFile, copying: Copying) => Task<Task<void>>;

const BUFFER_BYTES = 1024 * 1024;
const { O_WRONLY, O_CREAT } = process.getBuiltinModule('node:fs').constants;

/** The kernel copies what it will; reading decides where the file ends. */
export function* copyBytes(source: Descriptor, sink: Sink, { change, onProgress }: Copying): Task<void> {
  const { sizeHint } = source;
  const { cancel } = change;
  const reader = channelOf(source);
  let copied = 0;
  const advance = (count: number): void => {
    copied += count;
    onProgress?.(copied, Math.max(sizeHint, copied));
  };
  while (copied < sizeHint && !sink.descriptor.is(Trait.Stream) && change.ticket.overtakings === 0) {
    if (copied > 0) cancel?.throwIfCancelled();
    const count = yield* source.copyTo(sink.descriptor, copied, DISK_CHUNK_BYTES, undefined);
    if (count === 0 || count === Outcome.Declined) break;
    advance(count);
  }
  if (copied > 0) {
    if ((yield* source.transfer(Code.Read, Buffer.allocUnsafe(1), 0, 1, copied, cancel)) === 0) return;
    yield* reader.seek(copied, Whence.Start, undefined);
    yield* sink.skip(copied);
  }
  let buffer = Buffer.allocUnsafe(copied < sizeHint ? Math.min(sizeHint, BUFFER_BYTES) : 1024);
  for (;;) {
    const reading = reader.readSomeInto(buffer, cancel);
    const count = yield* source.is(Trait.Stream) ? change.awaitData(spawn(reading)) : reading;
    if (count === 0) break;
    yield* sink.write(buffer, count);
    advance(count);
    if (count === buffer.length && count < BUFFER_BYTES) buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  }
  if (copied === 0) advance(0);
}

/** The permissions that a copy takes from its source. A pipe or device has none to give. */
export function permissionsOf({ descriptor, status }: OpenedFile): number | undefined {
  return descriptor.is(Trait.Stream) ? undefined : statField(status, StatField.Mode) & 0o777;
}

export function refuseSameFile(source: OpenedFile, target: StatRecord, { from, to }: Copying): void {
  if (isSameFile(source.status, target))
    throw invalidValue('to', `is the same file as '${from}'`, String(to));
}

/** Not truncated yet, as it may be the source under another name. */
export function openInPlace({ to, change }: Copying, permissions: number, flags = 0): Task<OpenedFile> {
  return openWithStatus({ path: to, flags: O_WRONLY | O_CREAT | flags, permissions }, change.cancel);
}

/** Empties a regular file for its new content. Gives `false`, and leaves it alone, if a later call has filled it. */
export function* empty(
  source: OpenedFile,
  { descriptor, status }: OpenedFile,
  copying: Copying,
): Task<boolean> {
  const { ticket, cancel } = copying.change;
  refuseSameFile(source, status, copying);
  if (yield* ticket.isSuperseded(status)) return false;
  if (statField(status, StatField.Size) > 0) {
    cancel?.throwIfCancelled();
    yield* descriptor.truncate(0, undefined);
  }
  ticket.noteReplaced();
  return true;
}

/** Removes the file that was written, not a link to it, and not another that has taken its name since. */
function* removePartial(to: Path, written: StatRecord): Task<void> {
  try {
    yield* removeInFolder(yield* findDestination(to, undefined), written);
  } catch (error) {
    if (!lacksDescriptors(error)) throw error;
    // The folder cannot be held open, so its path has to do.
    const real = yield* callNode<Buffer>('realpath', to, 'buffer');
    if (isSameFile(yield* statPath(real, false, undefined), written)) yield* unlinkPath(real, undefined);
  }
}

function* removeInFolder({ folder, name, status }: Destination, written: StatRecord): Task<void> {
  try {
    if (status !== undefined && isSameFile(status, written)) yield* folder.unlink(name);
  } finally {
    yield* folder.close();
  }
}

/** Writes over `target`, gives it the source's permissions and closes it. A failure removes the partial file. */
export function* overwrite(source: OpenedFile, target: OpenedFile, copying: Copying): Task<void> {
  const { change } = copying;
  const { descriptor, status } = target;
  const permissions = permissionsOf(source);
  let emptiedAt: number | undefined;
  function* fill(): Task<void> {
    if (isRegular(status) && (yield* empty(source, target, copying))) {
      emptiedAt = change.ticket.overtakings;
      // Some mounts, such as CIFS and FAT, refuse; the copy is whole all the same.
      if (permissions !== undefined && (statField(status, StatField.Mode) & 0o7777) !== permissions)
        yield* callNode('fchmod', descriptor.fd, permissions).ended();
    }
    yield* copyBytes(source.descriptor, new Sink(descriptor, change, true), copying);
  }
  try {
    yield* closingAfter(fill(), () => descriptor.close());
  } catch (error) {
    // If a later call has gone first, the file holds that call's bytes too.
    if (emptiedAt === change.ticket.overtakings) {
      yield* change.ticket.wait(undefined);
      yield* spawn(removePartial(copying.to, status)).ended();
    }
    throw error;
  }
}

function* openSource({ change, from, to }: Copying): Task<OpenedFile> {
  const request = { path: from, flags: 0, permissions: 0 };
  const source = yield* openWithStatus(request, change.cancel, () => change.ticket.pause());
  try {
    yield* change.ticket.wait(change.cancel);
    if (!source.descriptor.is(Trait.Directory)) return source;
    throw systemError(errnoOf('EISDIR'), 'copyfile', String(from), String(to));
  } catch (error) {
    yield* source.descriptor.close().ended();
    throw error;
  }
}

/** All of a copy, from the wait for its turn on. */
export function* copy(copying: Copying, openTarget: OpenTarget): Task<void> {
  const { change, from } = copying;
  let source: OpenedFile | undefined;
  function* openBoth(): Task<Task<void>> {
    source ??= yield* openSource(copying);
    try {
      return yield* openTarget(source, copying);
    } catch (error) {
      // A stream cannot be opened twice, so it is kept for the next attempt.
      if (source.descriptor.is(Trait.Stream)) throw error;
      yield* source.descriptor.close().ended();
      source = undefined;
      throw error;
    }
  }
  try {
    const rest = yield* change.begin(openBoth);
    yield* rest;
  } catch (error) {
    if (!isAbortError(error) || !isExiting() || change.cancel?.cancelled) throw error;
    throw unsupported('copy', String(from), 'it is a pipe or device that had not ended at the exit');
  } finally {
    if (source) yield* source.descriptor.close().ended();
  }
}
