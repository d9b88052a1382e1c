import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import {
  checkBoolean,
  checkFunction,
  checkOptions,
  checkPath,
  type Path,
  type PathLike,
} from '../../errors/arguments.js';
import { promiseOf, type Task } from '../../task/future.js';
import { answerOf } from '../base/answers.js';
import { EntryMaker, type TreeEntry } from '../base/entry.js';
import type { TreeProgress } from '../base/tree.js';
import { type CopySettings, copyFolder } from './copy.js';

export interface CopyTreeOptions extends CancelOptions {
  /** Whether a file or link that is in the way is replaced, as it is by default, or kept. */
  overwrite?: boolean | undefined;
  /** Gives the copies the access and modification times of their sources. */
  preserveTimestamps?: boolean | undefined;
  /** Whether to copy this entry of the source. A folder that it refuses is not read. */
  filter?: ((entry: TreeEntry) => boolean | PromiseLike<boolean>) | undefined;
  /** Called now and then, and with the totals at the end. */
  onProgress?: ((progress: TreeProgress) => void) | undefined;
}

function filterOf(root: Path, filter: (entry: TreeEntry) => unknown): CopySettings['filter'] {
  const maker = new EntryMaker(root, false, false);
  let entries: TreeEntry[] = [];
  return (listing, index) => {
    if (index === 0) {
      entries = [];
      maker.addTo(entries, listing);
    }
    return answerOf(filter(entries[index] as TreeEntry));
  };
}

function* copy(source: PathLike, target: PathLike, options: CopyTreeOptions | undefined): Task<void> {
  const [from, to] = [checkPath(source, 'from'), checkPath(target, 'to')];
  const given = checkOptions(options);
  const filter = checkFunction(given.filter, 'options.filter');
  const settings: CopySettings = {
    overwrite: checkBoolean(given.overwrite, 'options.overwrite', true),
    keepTimes: checkBoolean(given.preserveTimestamps, 'options.preserveTimestamps', false),
    filter: filter && filterOf(from, filter),
    onProgress: checkFunction(given.onProgress, 'options.onProgress'),
  };
  yield* copyFolder(from, to, settings, cancelOf(given));
}

/**
 * Copies the folder `from` to `to`: files, folders, links as they are, and permissions. `to` is made if it is
 * missing, and added to if it is there. Copying a folder into itself is refused. A cancel, a failure or
 * `process.exit()` leaves only whole files.
 *
 * @example
 * await copyTree('site', 'backup/site', { filter: (entry) => entry.name !== '.git' });
 */
export function copyTree(from: PathLike, to: PathLike, options?: CopyTreeOptions): Promise<void> {
  return promiseOf(copy(from, to, options));
}
