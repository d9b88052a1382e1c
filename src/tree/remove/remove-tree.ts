import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { checkFunction, checkOptions, checkPath, type PathLike } from '../../errors/arguments.js';
import { promiseOf, type Task } from '../../task/future.js';
import type { TreeProgress } from '../base/tree.js';
import { removeAll } from './remove.js';

export interface RemoveTreeOptions extends CancelOptions {
  /** Called now and then, and with the totals at the end. Counting the bytes takes an `lstat` of each entry. */
  onProgress?: ((progress: TreeProgress) => void) | undefined;
}

function* remove(path: PathLike, options: RemoveTreeOptions | undefined): Task<void> {
  const given = checkOptions(options);
  yield* removeAll(checkPath(path), checkFunction(given.onProgress, 'options.onProgress'), cancelOf(given));
}

/**
 * Removes a folder with all that is in it, or a file or link. It never follows a link, not even one that takes a
 * folder's place meanwhile. A missing path is no error.
 *
 * @example
 * await removeTree('node_modules', { signal });
 */
export function removeTree(path: PathLike, options?: RemoveTreeOptions): Promise<void> {
  return promiseOf(remove(path, options));
}
