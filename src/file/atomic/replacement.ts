import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/descriptor.js';
import { atExit, finishBeforeExit } from '../../engine/exit.js';
import { openOnDisk, renamePath, unlinkPath } from '../../engine/paths.js';
import type { StatRecord } from '../../engine/stats.js';
import type { Path } from '../../errors/arguments.js';
import { codeOf, type SystemError, systemError } from '../../errors/system.js';
import { spawn, type Task } from '../../task/future.js';
import { closeOnce } from '../closing.js';
import { demand, Need } from '../file-object.js';
import { parseMode } from '../mode.js';
import { RawCore } from '../raw/raw-core.js';
import { type Destination, findDestination, isRegular, statIfThere, temporaryPath } from './destination.js';
import { advancePast, inherit, unlessRefused } from './metadata.js';

const fs = process.getBuiltinModule('node:fs');
const MAX_NAME_ATTEMPTS = 10;

export interface ReplacementOptions {
  /** For a target that does not exist yet, before the umask. */
  permissions: number;
  /** The exact permissions of the result, instead of those of the old file. */
  finalPermissions?: number | undefined;
  advanceMtime?: boolean | undefined;
}

function removeNow(path: Path): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // It was renamed or never made, or the exit can do nothing about it.
  }
}

/** A temporary file beside a target, which either takes the target's place or is removed, at the exit at the latest. */
export class Replacement {
  /** The temporary file, under the target's name. */
  readonly core: RawCore;

  readonly #destination: Destination;
  readonly #temporary: Buffer;
  readonly #options: ReplacementOptions;
  readonly #forgetAtExit: () => void;

  private constructor(
    core: RawCore,
    destination: Destination,
    temporary: Buffer,
    options: ReplacementOptions,
    forgetAtExit: () => void,
  ) {
    this.core = core;
    this.#destination = destination;
    this.#temporary = temporary;
    this.#options = options;
    this.#forgetAtExit = forgetAtExit;
  }

  static *open(target: Path, options: ReplacementOptions, cancel: Cancel): Task<Replacement> {
    const destination = yield* findDestination(target, cancel);
    const { flags } = parseMode('wx+', 'bytes');
    // Nobody else may open it before it has the old file's owner and permissions.
    const permissions = destination.status === undefined ? options.permissions : 0o600;
    for (let attempt = 1; ; attempt++) {
      const path = temporaryPath(destination);
      const forgetAtExit = atExit(() => removeNow(path));
      try {
        const opening = openOnDisk({ path, flags, permissions }, undefined, cancel);
        // Or the file could appear after the exit has removed it.
        finishBeforeExit(opening.ended());
        const { fd, traits } = (yield* opening) as Descriptor;
        const descriptor = new Descriptor(fd, { traits, sizeBytes: 0 }, String(target), 'engine');
        const core = new RawCore(descriptor, parseMode('w+', 'bytes'), false);
        return new Replacement(core, destination, path, options, forgetAtExit);
      } catch (error) {
        forgetAtExit();
        if (codeOf(error) === 'EEXIST' && attempt < MAX_NAME_ATTEMPTS) continue;
        const { errno } = error as Partial<SystemError>;
        throw errno === undefined ? error : systemError(errno, 'open', String(target));
      }
    }
  }

  /** Of the target, at the start; `undefined` if there was none. */
  get oldStatus(): StatRecord | undefined {
    return this.#destination.status;
  }

  /** Runs `write`, and commits if it succeeds. Whatever fails before the rename leaves the target as it was. */
  *commitAfter(write: Task<unknown>, cancel: Cancel): Task<void> {
    let folder: Descriptor | undefined;
    try {
      yield* write;
      yield* this.#seal(cancel);
      folder = yield* this.#openFolder(cancel);
      yield* renamePath(this.#temporary, this.#destination.path, cancel);
    } catch (error) {
      if (folder) yield* folder.close().ended();
      yield* spawn(this.discard()).ended();
      throw error;
    }
    this.#forgetAtExit();
    if (folder === undefined) return;
    try {
      yield* unlessRefused(folder.sync(false, undefined));
    } finally {
      yield* folder.close().ended();
    }
  }

  *discard(): Task<void> {
    yield* closeOnce(this.core, undefined).ended();
    try {
      yield* unlinkPath(this.#temporary, undefined);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
    this.#forgetAtExit();
  }

  /** Makes the temporary file all that the target is going to be, on the disk, and closes it. */
  *#seal(cancel: Cancel): Task<void> {
    const { core } = this;
    const { finalPermissions, advanceMtime } = this.#options;
    // Looked at again, as it may have changed while this file was being written.
    const current = yield* statIfThere(this.#destination.path, cancel);
    const old = current && isRegular(current) ? current : this.#destination.status;
    demand(core, 'commit', Need.Open);
    yield* core.flush(cancel);
    yield* inherit(core.descriptor, old, finalPermissions);
    if (advanceMtime && old) yield* advancePast(core.descriptor, old);
    yield* core.sync(false, cancel);
    yield* closeOnce(core, undefined);
  }

  /** Before the rename, so that running out of descriptors is still a clean failure. */
  *#openFolder(cancel: Cancel): Task<Descriptor | undefined> {
    const opening = openOnDisk(
      { path: this.#destination.folder, flags: 0, permissions: 0 },
      undefined,
      cancel,
    );
    // A folder that may be written and not listed cannot be synced.
    return (yield* unlessRefused(opening)) ? yield* opening : undefined;
  }
}
