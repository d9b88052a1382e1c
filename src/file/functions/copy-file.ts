import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { engine } from '../../engine/scheduler/engine.js';
import { flushIfExiting } from '../../engine/scheduler/exit.js';
import {
  checkBoolean,
  checkFunction,
  checkOptions,
  checkPath,
  type PathLike,
} from '../../errors/arguments.js';
import type { Task } from '../../task/future.js';
import { openAtomicTarget } from '../atomic/whole.js';
import { Change } from '../whole/change.js';
import { type Copying, copy, openInPlace, overwrite, permissionsOf } from '../whole/copy.js';
import type { OpenedFile } from '../whole/opening.js';

export interface CopyFileOptions extends CancelOptions {
  /** Called after each part. `totalBytes` is the size that the source had at open, or `copiedBytes` if that is more. */
  onProgress?: ((copiedBytes: number, totalBytes: number) => void) | undefined;
  /** Replaces `to` in one step, as `openAtomic` does: a failure, a cancel or a crash leaves the old one. */
  atomic?: boolean | undefined;
}

function* openPlainTarget(source: OpenedFile, copying: Copying): Task<Task<void>> {
  return overwrite(source, yield* openInPlace(copying, permissionsOf(source) ?? 0o666), copying);
}

function start(source: PathLike, target: PathLike, given: CopyFileOptions): Change {
  const [from, to] = [checkPath(source, 'from'), checkPath(target, 'to')];
  const onProgress = checkFunction(given.onProgress, 'options.onProgress');
  const cancel = cancelOf(given);
  const atomic = checkBoolean(given.atomic, 'options.atomic', false);
  engine();
  const change = new Change(to, cancel);
  return change.run(copy({ change, from, to, onProgress }, atomic ? openAtomicTarget : openPlainTarget));
}

/**
 * Copies a file with its permissions, inside the kernel where it can. A copy that fails or is cancelled removes
 * its partial target; with `atomic`, it leaves the old one. Copying a file onto itself is refused.
 *
 * @example
 * await copyFile('disk.img', 'backup.img', { onProgress: (done, total) => console.log(done / total) });
 */
export function copyFile(from: PathLike, to: PathLike, options?: CopyFileOptions): Promise<void> {
  try {
    const change = start(from, to, checkOptions(options));
    flushIfExiting();
    return change.promise();
  } catch (error) {
    return Promise.reject(error);
  }
}
