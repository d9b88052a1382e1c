import { isSandboxed } from '../../addon/addon.js';
import type { Cancel } from '../../cancel/scope.js';
import { unsupported } from '../../errors/file.js';
import { codeOf, type SystemError, systemError } from '../../errors/system.js';
import { type Future, spawn, type Task } from '../../task/future.js';
import { callNode } from '../../task/node-call.js';
import { isSameFile, newStatRecord, type StatRecord } from '../contract/stats.js';
import { engine } from '../scheduler/engine.js';
import type { Descriptor } from './descriptor.js';
import { createLike, openOnDisk, renamePath, statPath, unlinkPath } from './paths.js';

/** A path with one character for each byte, so that a name which is not UTF-8 survives. */
export type BytePath = string;

export const toBytePath = (path: string | Buffer): BytePath => Buffer.from(path).toString('latin1');
const toPath = (path: BytePath): Buffer => Buffer.from(path, 'latin1');

const fs = process.getBuiltinModule('node:fs');
const { O_DIRECTORY = 0 } = fs.constants;
/** Linux's value on every processor that Node runs on. `fs.constants` lacks it. */
const O_PATH = 0o10000000;
const IS_LINUX = process.platform === 'linux';
const IS_WINDOWS = process.platform === 'win32';
const DENIALS = new Set(['EACCES', 'EPERM', 'ERR_ACCESS_DENIED']);

/** Where the last name of `path` starts. What comes before it is the folder, or nothing. */
export function nameStart(path: string): number {
  const afterSlash = path.lastIndexOf('/') + 1;
  if (!IS_WINDOWS) return afterSlash;
  return Math.max(afterSlash, path.lastIndexOf('\\') + 1, /^[a-z]:/i.test(path) ? 2 : 0);
}

function* leadsTo(prefix: BytePath, status: StatRecord): Task<boolean> {
  try {
    return isSameFile(status, yield* statPath(toPath(`${prefix}.`), true, undefined));
  } catch {
    return false;
  }
}

/** The system's own answer, with a separator at its end; nothing where it has none. */
function* absoluteRoutes(prefix: BytePath): Task<BytePath[]> {
  try {
    const real = yield* callNode<BytePath>('realpath', toPath(`${prefix}.`), 'latin1');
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
  readonly #prefix: BytePath;
  readonly #status: StatRecord;
  readonly #descriptor: Descriptor | undefined;
  readonly #syncs: boolean;
  /** What may be put before a name. */
  #routes: BytePath[] = [];
  #held = false;

  private constructor(
    prefix: BytePath,
    status: StatRecord,
    descriptor: Descriptor | undefined,
    syncs: boolean,
  ) {
    this.#prefix = prefix;
    this.#status = status;
    this.#descriptor = descriptor;
    this.#syncs = syncs;
  }

  /** `prefix` is the part of a path before `nameStart`. A relative one starts at `base`, if that is given. */
  static *open(prefix: BytePath, base: Folder | undefined, cancel: Cancel): Task<Folder> {
    const from = process.getBuiltinModule('node:path').isAbsolute(prefix) ? undefined : base;
    const route = from === undefined ? prefix : (yield* from.#route()) + prefix;
    const folder = yield* Folder.#take(route, from === undefined ? prefix : from.#prefix + prefix, cancel);
    const entry = `/proc/self/fd/${folder.#descriptor?.fd}/`;
    folder.#held =
      IS_LINUX &&
      !isSandboxed() &&
      folder.#descriptor !== undefined &&
      (yield* leadsTo(entry, folder.#status));
    folder.#routes = folder.#held ? [entry] : [...(yield* absoluteRoutes(route)), folder.#prefix];
    return folder;
  }

  /** A folder that may be written and not listed cannot be synced, and only Linux can hold it. */
  static *#take(route: BytePath, prefix: BytePath, cancel: Cancel): Task<Folder> {
    const path = toPath(`${route}.`);
    const status = newStatRecord();
    for (const flags of IS_LINUX ? [O_DIRECTORY, O_DIRECTORY | O_PATH] : [O_DIRECTORY]) {
      try {
        const descriptor = yield* openOnDisk({ path, flags, permissions: 0 }, status, cancel);
        if (descriptor !== undefined) return new Folder(prefix, status, descriptor, flags === O_DIRECTORY);
      } catch (error) {
        if (!DENIALS.has(codeOf(error) ?? '')) throw error;
      }
    }
    return new Folder(prefix, yield* statPath(path, true, cancel), undefined, false);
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
    return this.#at(name, undefined, (path, route) =>
      createLike({ path, flags, permissions }, toPath(route + model)),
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
    return this.#at(name, newName, (path, route) => renamePath(path, toPath(route + newName), endsWait));
  }

  unlink(name: BytePath): Task<number> {
    return this.#at(name, undefined, (path) => unlinkPath(path, undefined));
  }

  /** For the exit's last step. `name` must be one that no other folder has. */
  unlinkNow(name: BytePath): void {
    for (const route of this.#routes) {
      try {
        fs.unlinkSync(toPath(route + name));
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
    this.#routes = [];
    if (this.#descriptor) yield* this.#descriptor.close().ended();
  }

  *#route(): Task<BytePath> {
    for (const route of this.#routes) {
      if (this.#held || (yield* leadsTo(route, this.#status))) return route;
    }
    const why = 'it was moved or removed while a file in it was being written. Write the file again';
    throw unsupported('reach the folder', this.#shown('.'), why);
  }

  #shown(name: BytePath): string {
    return String(toPath(this.#prefix + name));
  }

  *#at<T>(
    name: BytePath,
    second: BytePath | undefined,
    call: (path: Buffer, route: BytePath) => Future<T>,
  ): Task<T> {
    const route = yield* this.#route();
    try {
      return yield* call(toPath(route + name), route);
    } catch (error) {
      const { errno, syscall } = error as SystemError;
      if (errno === undefined) throw error;
      throw systemError(errno, syscall, this.#shown(name), second && this.#shown(second));
    }
  }
}
