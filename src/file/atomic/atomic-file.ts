import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { flushIfExiting } from '../../engine/scheduler/exit.js';
import {
  checkBoolean,
  checkOptions,
  checkPath,
  type Path,
  type PathLike,
  withCode,
} from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { Future, promiseOf, spawn, type Task } from '../../task/future.js';
import { closeOnce } from '../base/closing.js';
import { demand, Need } from '../base/file-object.js';
import { checkPermissions, parseMode } from '../base/mode.js';
import { BufferedCore } from '../buffered/buffered-core.js';
import { BufferedFile } from '../buffered/buffered-file.js';
import {
  type BufferOptions,
  type BufferSettings,
  checkBufferOptions,
  refuseOption,
} from '../buffered/options.js';
import { RawCore } from '../raw/raw-core.js';
import { RawFile } from '../raw/raw-file.js';
import { Ticket } from '../whole/path-order.js';
import { Replacement } from './replacement.js';

export interface AtomicOptions extends CancelOptions, BufferOptions {
  /** For a target that does not exist yet, before the umask; `0o666` by default. An old file's are kept. */
  permissions?: number | string | undefined;
  /** Makes sure that the new file's mtime is in a later second than the old one's, for caches that compare them. */
  advanceMtime?: boolean | undefined;
}

/** The temporary file, as the layers above see it. The replacement syncs and closes it once they are done. */
class LentDescriptor extends Descriptor {
  override close(): Future<number> {
    return Future.resolve(0);
  }
}

function* both(first: Future<void>, second: Future<void>): Task<void> {
  yield* first;
  yield* second;
}

/** Closing is the one way out of a core, so a commit is a close that was announced. */
class AtomicCore extends BufferedCore {
  readonly #path: Path;
  readonly #replacement: Replacement;
  readonly #raw: RawCore;
  /** The first write that rejected, after which the content cannot be trusted. */
  readonly #failures: unknown[] = [];
  /** The commit's place among the writes to the path. */
  #ticket: Ticket | undefined;

  constructor(path: Path, replacement: Replacement, settings: BufferSettings) {
    const { fd, traits } = replacement.descriptor;
    const lent = new LentDescriptor(fd, { traits, sizeBytes: 0 }, String(path), 'engine');
    const raw = new RawCore(lent, parseMode('w+', 'bytes'), false);
    super(raw, new RawFile(raw), settings);
    this.#path = path;
    this.#replacement = replacement;
    this.#raw = raw;
    this.order.onWriteFailure = (error) => {
      if (this.#failures.length === 0) this.#failures.push(error);
    };
  }

  commit(cancel: Cancel): Future<void> {
    const ticket = new Ticket(this.#path);
    this.#ticket = ticket;
    // Earlier calls on this file may be waiting for an iterable.
    ticket.pause();
    const committing = closeOnce(this, cancel);
    const end = (): void => ticket.end();
    committing.subscribe(end, end);
    flushIfExiting();
    return committing;
  }

  override flushForExit(): Future<unknown> | undefined {
    return this.#ticket ? super.flushForExit() : undefined;
  }

  protected override *shut(cancel: Cancel): Task<void> {
    const finishing = spawn(this.#finishWhole(cancel));
    yield* finishing.ended();
    const closing = closeOnce(this.#raw, undefined);
    yield* closing.ended();
    if (this.#ticket === undefined) return yield* this.#replacement.discard();
    yield* this.#replacement.commitAfter(both(finishing, closing), this.#ticket, cancel);
  }

  *#finishWhole(cancel: Cancel): Task<void> {
    yield* this.finish(cancel);
    if (this.#failures.length > 0) throw this.#failures[0];
    demand(this.#raw, 'commit', Need.Open);
  }
}

/**
 * A buffered file that takes its target's place in one step, or not at all. Get one from `openAtomic`.
 *
 * Until `commit` it is a temporary file beside the target. Closing it, dropping it or exiting without a commit
 * removes that file and leaves the old one. For text, put a `TextFile` over it; `commit` takes that text in too.
 *
 * @example
 * await using file = await openAtomic('state.bin');
 * await file.write(snapshot);
 * await file.commit();
 */
export class AtomicFile extends BufferedFile {
  readonly #core: AtomicCore;

  /** @internal */
  constructor(core: AtomicCore) {
    if (!(core instanceof AtomicCore)) {
      throw withCode(
        new TypeError('An AtomicFile cannot be constructed; use openAtomic()'),
        'ERR_ILLEGAL_CONSTRUCTOR',
      );
    }
    super(core);
    this.#core = core;
  }

  /**
   * Closes the file, syncs it, renames it over the target and syncs the folder. If this is cancelled or fails before
   * the rename, or if any earlier write was cancelled or failed, it rejects and the old file stays.
   */
  commit(options?: CancelOptions): Promise<void> {
    return this.call('commit', Need.Open, options, (cancel) => this.#core.commit(cancel));
  }

  /** Closes and removes the temporary file. It is what `close` does, and harmless after a commit. */
  discard(): Promise<void> {
    return this.close();
  }

  /** Always rejects: the temporary file cannot outlive this object. */
  override detach(): Promise<RawFile> {
    return Promise.reject(unsupported('detach', this.name, 'an atomic file ends with commit() or discard()'));
  }
}

function* openAtomicFile(path: PathLike, options: AtomicOptions | undefined): Task<AtomicFile> {
  const given = checkOptions(options);
  refuseOption(given, 'encoding', 'is for text; put a TextFile over the atomic file');
  const settings = checkBufferOptions({ ...given, closeInner: true }, false);
  const permissions = checkPermissions(given.permissions, 'options.permissions');
  const advanceMtime = checkBoolean(given.advanceMtime, 'options.advanceMtime', false);
  const target = checkPath(path);
  const replacement = yield* Replacement.open(target, { permissions, advanceMtime }, cancelOf(given));
  return new AtomicFile(new AtomicCore(target, replacement, settings));
}

/**
 * Starts to replace `path`, or what it links to. The new file keeps the old one's permissions and, as far as this
 * user may, its owner.
 *
 * @example
 * await using file = await openAtomic('config.json');
 * await file.write(Buffer.from(JSON.stringify(config)));
 * await file.commit();
 */
export function openAtomic(path: PathLike, options?: AtomicOptions): Promise<AtomicFile> {
  return promiseOf(openAtomicFile(path, options));
}
