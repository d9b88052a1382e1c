import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import type { BytePath } from '../../engine/contract/byte-path.js';
import type { StatRecord } from '../../engine/contract/stats.js';
import { atExit, finishBeforeExit } from '../../engine/scheduler/exit.js';
import type { Path } from '../../errors/arguments.js';
import { isAbortError } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { asOpenError, type Destination, findDestination, ifThere, isRegular } from '../whole/destination.js';
import type { Ticket } from '../whole/path-order.js';
import { advancePast, inherit, unlessRefused } from './metadata.js';

const { O_RDWR, O_CREAT, O_EXCL } = process.getBuiltinModule('node:fs').constants;
const NEW_FILE = O_RDWR | O_CREAT | O_EXCL;
/** Nobody else may open the file before it has the old one's owner and permissions. */
const PRIVATE = 0o600;
const MAX_NAME_ATTEMPTS = 10;
/** Leaves room for the rest of a temporary name in the 255 bytes that a name may have. */
const MAX_STEM_BYTES = 100;

export interface ReplacementOptions {
  /** For a target that does not exist yet, before the umask. */
  permissions: number;
  /** The exact permissions of the result, instead of those of the old file. */
  finalPermissions?: number | undefined;
  advanceMtime?: boolean | undefined;
  /** Takes over when the rename fails, with a way to open the finished temporary file. It may throw `error`. */
  insteadOfRename?: (error: unknown, reopen: () => Task<Descriptor | undefined>) => Task<void>;
}

/** A new hidden name, which shows whose it is if a crash leaves it behind. */
export function temporaryName(name: BytePath): BytePath {
  // Never cut inside a character.
  const stem =
    name.length > MAX_STEM_BYTES ? name.slice(0, MAX_STEM_BYTES).replace(/[\x80-\xff]+$/, '') : name;
  return `.${stem}.${process.pid.toString(36)}-${Math.random().toString(36).slice(2, 10)}.tmp`;
}

/** A temporary file beside a target, which either takes the target's place or is removed, at the exit at the latest. */
export class Replacement {
  /** The temporary file, under the target's name. `commitAfter` or `discard` closes it. */
  readonly descriptor: Descriptor;

  readonly #destination: Destination;
  readonly #temporary: BytePath;
  readonly #options: ReplacementOptions;
  readonly #forgetAtExit: () => void;
  #closing: Future<number> | undefined;

  private constructor(
    descriptor: Descriptor,
    destination: Destination,
    temporary: BytePath,
    options: ReplacementOptions,
    forgetAtExit: () => void,
  ) {
    this.descriptor = descriptor;
    this.#destination = destination;
    this.#temporary = temporary;
    this.#options = options;
    this.#forgetAtExit = forgetAtExit;
  }

  /** Takes every descriptor that the commit needs, so that running out of them is a clean failure. */
  static *open(target: Path, options: ReplacementOptions, cancel: Cancel): Task<Replacement> {
    const destination = yield* findDestination(target, cancel);
    const { folder } = destination;
    for (let attempt = 1; ; attempt++) {
      const name = temporaryName(destination.name);
      const forgetAtExit = atExit(() => folder.unlinkNow(name));
      try {
        cancel?.throwIfCancelled();
        // It takes no cancel: an open that is interrupted may have made the file all the same.
        const opening = spawn(
          destination.status === undefined
            ? folder.openFile(name, NEW_FILE, options.permissions, undefined)
            : folder.createLike(name, NEW_FILE, PRIVATE, destination.name),
        );
        // Or the file could appear after the exit has removed it.
        finishBeforeExit(opening.ended());
        const { fd, traits } = (yield* opening) as Descriptor;
        const descriptor = new Descriptor(fd, { traits, sizeBytes: 0 }, String(target), 'engine');
        return new Replacement(descriptor, destination, name, options, forgetAtExit);
      } catch (error) {
        forgetAtExit();
        if (codeOf(error) === 'EEXIST' && attempt < MAX_NAME_ATTEMPTS) continue;
        yield* folder.close();
        throw asOpenError(error, target);
      }
    }
  }

  /** Of the target, at the start; `undefined` if there was none. */
  get oldStatus(): StatRecord | undefined {
    return this.#destination.status;
  }

  /** Runs `write`, and commits if it succeeds. Whatever fails before the rename leaves the target as it was. */
  *commitAfter(write: Task<unknown>, ticket: Ticket, cancel: Cancel): Task<void> {
    const { folder } = this.#destination;
    let renamed: boolean;
    try {
      yield* write;
      yield* ticket.wait(cancel);
      renamed = (yield* this.#seal(ticket, cancel)) && (yield* this.#rename(cancel));
    } catch (error) {
      yield* spawn(this.discard()).ended();
      throw error;
    }
    if (!renamed) return yield* spawn(this.discard()).ended();
    this.#forgetAtExit();
    ticket.noteReplaced();
    ticket.end();
    try {
      yield* unlessRefused(spawn(folder.sync()));
    } finally {
      yield* folder.close();
    }
  }

  *discard(): Task<void> {
    const { folder } = this.#destination;
    yield* this.#close().ended();
    try {
      yield* folder.unlink(this.#temporary);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    } finally {
      this.#forgetAtExit();
      yield* folder.close();
    }
  }

  #close(): Future<number> {
    this.#closing ??= this.descriptor.close();
    return this.#closing;
  }

  /**
   * Makes the temporary file all that the target is going to be, on the disk, and closes it. Gives `false` if a
   * later call has replaced the target already.
   */
  *#seal(ticket: Ticket, cancel: Cancel): Task<boolean> {
    const { descriptor } = this;
    const { folder, name, status } = this.#destination;
    const { finalPermissions, advanceMtime } = this.#options;
    // Looked at again, as it may have changed while this file was being written.
    const current = yield* ifThere(folder.stat(name, false, cancel));
    if (current && (yield* ticket.isSuperseded(current))) return false;
    const old = current && isRegular(current) ? current : status;
    yield* inherit(descriptor, old, finalPermissions);
    if (old && old === current) yield* folder.passOnAttributes(name, descriptor);
    if (advanceMtime && old) yield* advancePast(descriptor, old);
    cancel?.throwIfCancelled();
    yield* descriptor.sync(false, undefined);
    yield* this.#close();
    cancel?.throwIfCancelled();
    return true;
  }

  *#rename(cancel: Cancel): Task<boolean> {
    const { folder, name } = this.#destination;
    const { insteadOfRename } = this.#options;
    try {
      yield* folder.rename(this.#temporary, name, cancel);
      return true;
    } catch (error) {
      if (insteadOfRename === undefined || isAbortError(error)) throw error;
      yield* insteadOfRename(error, () => folder.openFile(this.#temporary, 0, 0, undefined));
      return false;
    }
  }
}
