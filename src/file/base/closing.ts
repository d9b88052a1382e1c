import type { Cancel } from '../../cancel/scope.js';
import { reportLoss } from '../../engine/scheduler/exit.js';
import { quoteName } from '../../errors/file.js';
import type { Future } from '../../task/future.js';
import type { FileCore } from './core.js';

const closings = new WeakMap<FileCore, Future<void>>();

const dropped = new FinalizationRegistry<FileCore>((core) => {
  if (core.closed) return;
  const message = `${quoteName(core.name)} was never closed; closing it on garbage collection. Call close(), or use "await using"`;
  process.emitWarning(message, { type: 'ResourceWarning', code: 'RINGIO_FILE_NOT_CLOSED' });
  closeOnce(core, undefined).subscribe(() => {}, reportLoss);
});

/** Closes `core` unless that has begun. Only the first caller hears of a failure; later ones just wait. */
export function closeOnce(core: FileCore, cancel: Cancel): Future<void> {
  const earlier = closings.get(core);
  if (earlier !== undefined) return earlier.ended();
  forgetDropped(core);
  const closing = core.close(cancel);
  closings.set(core, closing);
  return closing;
}

/**
 * Flushes and closes `core`, with a warning, if `face` is collected first. The core must not refer to its face. It
 * should hold the face of the layer below, so that the top layer goes first and there is one warning.
 */
export function closeWhenDropped(face: object, core: FileCore): void {
  dropped.register(face, core, core);
}

function forgetDropped(core: FileCore): void {
  dropped.unregister(core);
}

const busyFaces = new Map<object, number>();

/** Keeps `face` from counting as dropped until `call` settles: a program that awaits a call still uses the file. */
export function keepWhile(face: object, call: Future<unknown>): void {
  if (call.settled) return;
  busyFaces.set(face, (busyFaces.get(face) ?? 0) + 1);
  const release = (): void => {
    const calls = busyFaces.get(face) ?? 1;
    if (calls > 1) busyFaces.set(face, calls - 1);
    else busyFaces.delete(face);
  };
  call.subscribe(release, release);
}
