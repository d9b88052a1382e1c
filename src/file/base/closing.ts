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
 * Flushes and closes `core`, with a warning, if `file` is collected first. The core must not refer to its wrapper. It
 * should hold the wrapper of the layer below, so that the top layer goes first and there is one warning.
 */
export function closeWhenDropped(file: object, core: FileCore): void {
  dropped.register(file, core, core);
}

function forgetDropped(core: FileCore): void {
  dropped.unregister(core);
}

const busyFiles = new Map<object, number>();

/** Keeps `file` from counting as dropped until `call` settles: a program that awaits a call still uses the file. */
export function keepWhile(file: object, call: Future<unknown>): void {
  if (call.settled) return;
  busyFiles.set(file, (busyFiles.get(file) ?? 0) + 1);
  const release = (): void => {
    const calls = busyFiles.get(file) ?? 1;
    if (calls > 1) busyFiles.set(file, calls - 1);
    else busyFiles.delete(file);
  };
  call.subscribe(release, release);
}
