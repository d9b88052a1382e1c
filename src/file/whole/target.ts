import type { FileHandle } from 'node:fs/promises';
import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/descriptor.js';
import { type OpenRequest, openOnDisk, openPath } from '../../engine/paths.js';
import { Trait } from '../../engine/protocol.js';
import { checkInteger, type PathLike } from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { modeOfTraits } from '../mode.js';
import { RawCore } from '../raw/raw-core.js';

/** A path, or something open, which is used from its position and left open. */
export type WholeFileTarget = PathLike | FileHandle | number;

/** @internal The descriptor of a target that is already open. */
export function descriptorOf(target: WholeFileTarget): number | undefined {
  if (typeof target === 'string') return undefined;
  const fd = typeof target === 'number' ? target : (target as Partial<FileHandle> | null | undefined)?.fd;
  if (fd === -1 && typeof target === 'object') throw systemError(errnoOf('EBADF'), 'fstat');
  return fd === undefined ? undefined : checkInteger(fd, 'fd', 0, 2 ** 31 - 1);
}

/** An open that cannot wait for a peer comes first, since only that kind goes on while the process exits. */
function* openAnything(request: OpenRequest, cancel: Cancel): Task<Descriptor> {
  return (yield* openOnDisk(request, undefined, cancel)) ?? (yield* openPath(request, false, cancel));
}

/** @internal A raw core for the length of one helper's work. */
export function* openTarget(target: OpenRequest | Descriptor | number, cancel: Cancel): Task<RawCore> {
  let descriptor: Descriptor;
  if (typeof target === 'number') descriptor = yield* Descriptor.adopt(target, undefined, 'borrowed', cancel);
  else descriptor = target instanceof Descriptor ? target : yield* openAnything(target, cancel);
  const sharesPosition = typeof target === 'number' || descriptor.is(Trait.Append);
  return new RawCore(descriptor, modeOfTraits(descriptor.traits), sharesPosition);
}
