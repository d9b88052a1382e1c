import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { unlessCancelled } from '../../cancel/unless-cancelled.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { openPath } from '../../engine/calls/paths.js';
import { Trait, Whence } from '../../engine/contract/protocol.js';
import {
  checkBoolean,
  checkFunction,
  checkInteger,
  checkOptions,
  checkPath,
  invalidValue,
  type Path,
  type PathLike,
} from '../../errors/arguments.js';
import { errnoOf, systemError } from '../../errors/system.js';
import { type Future, promiseOf, type Task } from '../../task/future.js';
import { follow } from '../../task/outside.js';
import { ignore } from '../../task/steps.js';
import { checkPermissions, modeOfTraits, type OpenMode, type ParsedMode, parseMode } from '../base/mode.js';
import { RawCore } from './raw-core.js';
import { RawFile } from './raw-file.js';

/** A path, a `file:` URL, or a descriptor that is already open. */
export type OpenTarget = PathLike | number;

/** What all the opening functions take. `signal` cancels the opening alone. */
export interface BaseOpenOptions extends CancelOptions {
  /** For a file that is created, before the umask; `0o666` by default. */
  permissions?: number | string | undefined;
  /** With `false`, closing the file leaves the descriptor that was passed in open. */
  closeFd?: boolean | undefined;
  /** Opens the path in ringio's stead, and gives a descriptor that the file then owns. */
  opener?: ((path: string | Buffer, flags: number) => number | PromiseLike<number>) | undefined;
}

export interface RawOpenOptions extends BaseOpenOptions {
  /** Bypasses the page cache. Views (see `allocAligned`), positions and lengths must then be aligned. */
  direct?: boolean | undefined;
}

const MAX_FD = 2 ** 31 - 1;
const { O_APPEND, O_DIRECT } = process.getBuiltinModule('node:fs').constants;

/** An opener cannot be told to stop, so a descriptor that it gives after a cancel is closed. */
function* awaitOpener(opening: Future<number>, cancel: Cancel): Task<number> {
  try {
    return yield* unlessCancelled(opening, cancel);
  } catch (error) {
    opening.subscribe((fd) => {
      if (Number.isInteger(fd) && fd >= 0 && fd <= MAX_FD)
        process.getBuiltinModule('node:fs').close(fd, ignore);
    }, ignore);
    throw error;
  }
}

function* openByName(
  path: Path,
  mode: ParsedMode,
  options: RawOpenOptions,
  cancel: Cancel,
): Task<Descriptor> {
  const permissions = checkPermissions(options.permissions, 'options.permissions');
  const direct = checkBoolean(options.direct, 'options.direct', false);
  const opener = checkFunction(options.opener, 'options.opener');
  if (opener === undefined) return yield* openPath({ path, flags: mode.flags, permissions }, direct, cancel);
  cancel?.throwIfCancelled();
  const fd = yield* awaitOpener(
    follow(opener(path, direct ? mode.flags | (O_DIRECT ?? 0) : mode.flags)),
    cancel,
  );
  return yield* Descriptor.adopt(
    checkInteger(fd, 'the result of opener', 0, MAX_FD),
    String(path),
    'adopted',
    undefined,
  );
}

function* prepare(descriptor: Descriptor, mode: ParsedMode): Task<RawCore> {
  if (descriptor.is(Trait.Directory)) throw systemError(errnoOf('EISDIR'), 'open', descriptor.path);
  if (
    (mode.readable && !descriptor.is(Trait.Readable)) ||
    (mode.writable && !descriptor.is(Trait.Writable))
  ) {
    throw systemError(errnoOf('EBADF'), 'open', descriptor.path);
  }
  if (mode.flags & O_APPEND && descriptor.is(Trait.Disk)) yield* descriptor.seek(0, Whence.End, undefined);
  return new RawCore(descriptor, mode, descriptor.ownership !== 'engine' || descriptor.is(Trait.Append));
}

/** @internal Opens the core of a raw file. `content` is what the public function gives in the end. */
export function* openRawCore(
  target: OpenTarget,
  mode: OpenMode | undefined,
  options: RawOpenOptions,
  content: 'bytes' | 'text',
): Task<RawCore> {
  const cancel = cancelOf(options);
  const parsed = parseMode(mode ?? 'r', content);
  const closeFd = checkBoolean(options.closeFd, 'options.closeFd', true);
  if (typeof target === 'number') {
    checkInteger(target, 'target', 0, MAX_FD);
    if (options.direct)
      throw invalidValue('options.direct', 'needs a path; open the descriptor with O_DIRECT', true);
    // If this fails, the descriptor is still the caller's.
    const descriptor = yield* Descriptor.adopt(target, undefined, closeFd ? 'adopted' : 'borrowed', cancel);
    const writeOnly = mode === undefined && !descriptor.is(Trait.Readable);
    return yield* prepare(descriptor, writeOnly ? modeOfTraits(descriptor.traits) : parsed);
  }
  const path = checkPath(target);
  if (!closeFd) throw invalidValue('options.closeFd', 'can only be false for a descriptor', closeFd);
  const descriptor = yield* openByName(path, parsed, options, cancel);
  try {
    return yield* prepare(descriptor, parsed);
  } catch (error) {
    yield* descriptor.close().ended();
    throw error;
  }
}

function* openRawFile(
  target: OpenTarget,
  mode: OpenMode | undefined,
  options: RawOpenOptions | undefined,
): Task<RawFile> {
  const given = checkOptions(options);
  const { encoding } = given as { encoding?: unknown };
  if (encoding !== undefined) throw invalidValue('options.encoding', 'is for text; use openText', encoding);
  return new RawFile(yield* openRawCore(target, mode, given, 'bytes'));
}

/**
 * Opens a file without a buffer, like Python's `FileIO`. In an append mode the position starts at the end.
 *
 * @example
 * await using file = await openRaw('table.db', 'r+');
 * await file.writeAt(page, 4096);
 */
export function openRaw(target: OpenTarget, mode?: OpenMode, options?: RawOpenOptions): Promise<RawFile> {
  return promiseOf(openRawFile(target, mode, options));
}
