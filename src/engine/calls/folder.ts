import { isSandboxed } from '../../addon/addon.js';
import type { Cancel } from '../../cancel/scope.js';
import { unsupported } from '../../errors/file.js';
import { codeOf, type SystemError, systemError } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';
import { type BytePath, bytesOf, nameStart } from '../contract/byte-path.js';
import { isSameFile, newStatRecord, type StatRecord } from '../contract/stats.js';
import { engine } from '../scheduler/engine.js';
import type { Descriptor } from './descriptor.js';
import { createLike, openOnDisk, renamePath, statPath, unlinkPath } from './paths.js';

const fs = process.getBuiltinModule('node:fs');
const { O_DIRECTORY = 0 } = fs.constants;
/** Linux's value on every processor that Node runs on. `fs.constants` lacks it. */
export const O_PATH = 0o10000000;
const IS_LINUX = process.platform === 'linux';
const IS_WINDOWS = process.platform === 'win32';
const DENIALS = new Set(['EACCES', 'EPERM', 'ERR_ACCESS_DENIED']);

function* leadsTo(prefix: BytePath, status: StatRecord): Task<boolean> {
  try {
    return isSameFile(status, yield* statPath(bytesOf(`${prefix}.`), true, undefined));
  } catch {
    return false;
  }
}

/** The system's own answer, with a separator at its end; nothing where it has none. */
function* absolutePrefixes(prefix: BytePath): Task<BytePath[]> {
  try {
    const real = yield* callNode<BytePath>('realpath', bytesOf(`${prefix}.`), 'latin1');
    return [nameStart(real) === real.length ? real : `${real}${IS_WINDOWS ? '\\' : '/'}`];
  } catch {
    return [];
  }
}

/**
 * One folder, which stays the same whatever is renamed meanwhile and wherever the working directory goes.
 *
 * On Linux its names are reached through its descriptor's entry in /proc. Elsewhere, and where that is missing or
 * forbidden, each call uses the absolute path or the given one, after a check that it still leads to this folder.
 */
export class Folder {
  /** As the caller spelled it, for errors. */
  readonly #spelling: BytePath;
  readonly #status: StatRecord;
  readonly #descriptor: Descriptor | undefined;
  /** The descriptor can be synced, which one opened with `O_PATH` cannot. */
  readonly #syncs: boolean;
  /** What may be put before a name to reach it, best first. */
  #prefixes: BytePath[] = [];
  /** The one prefix is the descriptor's entry in /proc, which needs no check. */
  #held = false;

  private constructor(
    spelling: BytePath,
    status: StatRecord,
    descriptor: Descriptor | undefined,
    syncs: boolean,
  ) {
    this.#spelling = spelling;
    this.#status = status;
    this.#descriptor = descriptor;
    this.#syncs = syncs;
  }

  /** `spelling` is the part of a path before `nameStart`. A relative one starts at `base`, if that is given. */
  static *open(spelling: BytePath, base: Folder | undefined, cancel: Cancel): Task<Folder> {
    const from = process.getBuiltinModule('node:path').isAbsolute(spelling) ? undefined : base;
    const prefix = from === undefined ? spelling : (yield* from.#prefix()) + spelling;
    const folder = yield* Folder.#take(
      prefix,
      from === undefined ? spelling : from.#spelling + spelling,
      cancel,
    );
    const entry = `/proc/self/fd/${folder.#descriptor?.fd}/`;
    folder.#held =
      IS_LINUX &&
      !isSandboxed() &&
      folder.#descriptor !== undefined &&
      (yield* leadsTo(entry, folder.#status));
    folder.#prefixes = folder.#held ? [entry] : [...(yield* absolutePrefixes(prefix)), folder.#spelling];
    return folder;
  }

  /** A folder that may be written and not listed cannot be synced, and only Linux can hold it. */
  static *#take(prefix: BytePath, spelling: BytePath, cancel: Cancel): Task<Folder> {
    const path = bytesOf(`${prefix}.`);
    const status = newStatRecord();
    for (const flags of IS_LINUX ? [O_DIRECTORY, O_DIRECTORY | O_PATH] : [O_DIRECTORY]) {
      try {
        const descriptor = yield* openOnDisk({ path, flags, permissions: 0 }, status, cancel);
        if (descriptor !== undefined) return new Folder(spelling, status, descriptor, flags === O_DIRECTORY);
      } catch (error) {
        if (!DENIALS.has(codeOf(error) ?? '')) throw error;
      }
    }
    return new Folder(spelling, yield* statPath(path, true, cancel), undefined, false);
  }

  /** As `openOnDisk`. */
  openFile(name: BytePath, flags: number, permissions: number, cancel: Cancel): Task<Descriptor | undefined> {
    return this.#at(name, undefined, (path) => openOnDisk({ path, flags, permissions }, undefined, cancel));
  }

  /** As `createLike`, with a `model` in this folder. */
  createLike(
    name: BytePath,
    flags: number,
    permissions: number,
    model: BytePath,
  ): Task<Descriptor | undefined> {
    return this.#at(name, undefined, (path, prefix) =>
      createLike({ path, flags, permissions }, bytesOf(prefix + model)),
    );
  }

  /** Gives `file` the ACL and extended attributes of the file `name`. */
  passOnAttributes(name: BytePath, file: Descriptor): Task<number> {
    return this.#at(name, undefined, (path) => file.inheritAttributes(path));
  }

  stat(name: BytePath, followLinks: boolean, cancel: Cancel): Task<StatRecord> {
    return this.#at(name, undefined, (path) => spawn(statPath(path, followLinks, cancel)));
  }

  readlink(name: BytePath): Task<BytePath> {
    return this.#at(name, undefined, (path) => callNode<BytePath>('readlink', path, 'latin1'));
  }

  /** `cancel` ends only the wait that Windows has between attempts, for a target that is held open. */
  rename(name: BytePath, newName: BytePath, cancel: Cancel): Task<number> {
    const endsWait = engine().backend.name === 'iocp' ? cancel : undefined;
    return this.#at(name, newName, (path, prefix) => renamePath(path, bytesOf(prefix + newName), endsWait));
  }

  unlink(name: BytePath): Task<number> {
    return this.#at(name, undefined, (path) => unlinkPath(path, undefined));
  }

  /** For the exit's last step. `name` must be one that no other folder has. */
  unlinkNow(name: BytePath): void {
    for (const prefix of this.#prefixes) {
      try {
        fs.unlinkSync(bytesOf(prefix + name));
        return;
      } catch {
        // It was renamed or never made, or the exit can do nothing about it.
      }
    }
  }

  *sync(): Task<void> {
    if (this.#syncs && this.#descriptor) yield* this.#descriptor.sync(false, undefined);
  }

  /** Nothing was written through the descriptor, so its close has no failure to tell. */
  *close(): Task<void> {
    this.#prefixes = [];
    if (this.#descriptor) yield* this.#descriptor.close().ended();
  }

  *#prefix(): Task<BytePath> {
    for (const prefix of this.#prefixes) {
      if (this.#held || (yield* leadsTo(prefix, this.#status))) return prefix;
    }
    const why = 'it was moved or removed while a file in it was being written. Write the file again';
    throw unsupported('reach the folder', this.#shown('.'), why);
  }

  #shown(name: BytePath): string {
    return String(bytesOf(this.#spelling + name));
  }

  /** Makes `call` on `name`. Its error shows `name`, and `second`, as the caller would spell them. */
  *#at<T>(
    name: BytePath,
    second: BytePath | undefined,
    call: (path: Buffer, prefix: BytePath) => Future<T>,
  ): Task<T> {
    const prefix = yield* this.#prefix();
    try {
      return yield* call(bytesOf(prefix + name), prefix);
    } catch (error) {
      const { errno, syscall } = error as SystemError;
      if (errno === undefined) throw error;
      throw systemError(errno, syscall, this.#shown(name), second && this.#shown(second));
    }
  }
}
