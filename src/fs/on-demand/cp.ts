import { callOnName } from '../../engine/calls/names.js';
import { statPath } from '../../engine/calls/paths.js';
import { textOf } from '../../engine/contract/byte-path.js';
import { Code, StatField } from '../../engine/contract/protocol.js';
import { fileTypeOf, type StatRecord, statField } from '../../engine/contract/stats.js';
import { EntryType } from '../../engine/contract/tree-protocol.js';
import { codeOf } from '../../errors/system.js';
import { ifThere } from '../../file/whole/destination.js';
import type { Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';
import { prefixOf } from '../../tree/base/text-paths.js';
import { type CopySettings, copyFolder } from '../../tree/copy/copy.js';
import type { ByNode } from './by-node.js';
import { SET_GROUP_ID, Survey } from './cp-survey.js';

const { S_IFDIR, S_IFREG } = process.getBuiltinModule('node:fs').constants;
const { dirname, isAbsolute, join, resolve } = process.getBuiltinModule('node:path');

export interface CpOptions {
  readonly recursive: boolean;
  readonly force: boolean;
  readonly errorOnExist: boolean;
  readonly verbatimSymlinks: boolean;
  /** Whether this Node gives each file the owner of its source. */
  readonly copiesOwner: boolean;
  /** Whether, in a folder that this Node makes, a link to 'a/' or 'a/.' becomes one that ends with a slash. */
  readonly keepsLastSlash: boolean;
}

/** Whether what is made at `path` gets the group of a folder above it, and not the process's. */
function* inheritsGroup(path: string): Task<boolean> {
  for (let at = resolve(path); ; at = dirname(at)) {
    const status = yield* ifThere(statPath(at, true, undefined));
    if (status !== undefined) return (statField(status, StatField.Mode) & SET_GROUP_ID) !== 0;
  }
}

function* isPlainTree(
  from: string,
  to: string,
  survey: Survey,
  source: StatRecord,
  target: StatRecord | undefined,
  { recursive, errorOnExist, copiesOwner }: CpOptions,
): Task<boolean> {
  if (!recursive || fileTypeOf(source) !== S_IFDIR || `${resolve(to)}/`.startsWith(`${resolve(from)}/`))
    return false;
  if (copiesOwner && (yield* inheritsGroup(to))) return false;
  if (target === undefined) return yield* survey.isPlain();
  if (errorOnExist || fileTypeOf(target) !== S_IFDIR) return false;
  return yield* survey.isPlainMerge(source.readUInt32LE(StatField.Ino * 8));
}

/** Node has the copy of a relative link lead to where the link itself does. */
function* copyLinkAsAbsolute(from: string, to: string, keepsLastSlash: boolean): Task<void> {
  const text = (yield* callOnName({ code: Code.ReadLink, path: from }, true, undefined)) as string;
  const end = keepsLastSlash && /(^|\/)\.{0,2}$/.test(text) ? '/' : '';
  const path = isAbsolute(text) ? text : join(resolve(dirname(from), text), end);
  yield* callOnName({ code: Code.Symlink, path, newPath: to }, false, undefined);
}

/** `asFile` makes the call as a `copyFile` to a new name. */
export function* copy(
  from: string,
  to: string,
  options: CpOptions,
  asFile: ByNode,
  byNode: ByNode,
): Task<unknown> {
  const [fromPrefix, toPrefix] = [prefixOf(from), prefixOf(to)];
  if (fromPrefix === undefined || toPrefix === undefined) return byNode();
  const survey = new Survey(from, to, options.copiesOwner);
  try {
    const source = yield* statPath(from, false, undefined);
    const target = yield* ifThere(statPath(to, false, undefined));
    const isNewFile = target === undefined && (statField(source, StatField.Mode) & ~0o777) === S_IFREG;
    if (!isNewFile && !(yield* isPlainTree(from, to, survey, source, target, options))) return byNode();
    // The exit drives the engine for the last writes, and a copy that began now might land on top of them.
    if (isExiting()) return undefined;
    if (isNewFile) return asFile();
  } catch {
    // Nothing has changed, so Node meets the same failure.
    return byNode();
  }
  const takeOver: CopySettings['takeOver'] = (listing, index) => {
    if (options.verbatimSymlinks || listing.typeAt(index) !== EntryType.Link) return undefined;
    const path = textOf(listing.pathAt(index));
    return copyLinkAsAbsolute(
      fromPrefix + path,
      toPrefix + path,
      options.keepsLastSlash && !survey.sharedFolders.has(listing.folder),
    );
  };
  try {
    return yield* copyFolder(from, to, { overwrite: options.force, keepTimes: false, takeOver }, undefined);
  } catch (error) {
    // A copy into itself, by way of a link, which has been refused before any change.
    if (codeOf(error) === 'ERR_INVALID_ARG_VALUE') return byNode();
    throw error;
  }
}
