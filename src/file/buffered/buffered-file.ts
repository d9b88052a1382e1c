import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { checkOptions } from '../../errors/arguments.js';
import { unsupported } from '../../errors/file.js';
import { promiseOf, type Task } from '../../task/future.js';
import { closeOnce, closeWhenDropped } from '../base/closing.js';
import { demand, Need } from '../base/file-object.js';
import { lowerOf } from '../foreign/foreign-core.js';
import type { RawIO } from '../foreign/interfaces.js';
import type { RawFile } from '../raw/raw-file.js';
import { BufferedBytes } from './buffered-bytes.js';
import { BufferedCore } from './buffered-core.js';
import { type BufferedFileOptions, checkBufferOptions, refuseOption } from './options.js';

function coreOver(raw: unknown, options: BufferedFileOptions | undefined): BufferedCore {
  const given = checkOptions(options);
  refuseOption(given, 'encoding', 'is for text; use TextFile');
  const lower = lowerOf(raw, 'raw');
  return new BufferedCore(lower, raw, checkBufferOptions(given, lower.isTTY));
}

/** @internal Throws if detaching `core` would lose bytes that it has read ahead. */
export function demandDetachable(core: BufferedCore): void {
  const { input, lower } = core.buffers;
  if (input.rewindable || lower.unread || !core.order.reads.idle) return;
  input.collect();
  if (input.held === 0) return;
  throw unsupported(
    'detach',
    core.name,
    `it cannot take back the ${input.held} bytes read ahead; read them first`,
  );
}

/**
 * A file of bytes with a buffer for each direction, like Python's `BufferedReader`, `BufferedWriter` and
 * `BufferedRandom` in one. Get one from `open`, or put one over a `RawFile` or a `RawIO` of your own.
 *
 * A write may resolve before its bytes reach the system. If they then fail to, the next write, flush or close rejects.
 *
 * @example
 * await using file = new BufferedFile(await openRaw('data.bin'), { bufferSize: 4096 });
 * const magic = await file.peek(4);
 */
export class BufferedFile<Raw extends RawIO = RawFile> extends BufferedBytes {
  readonly #core: BufferedCore;

  constructor(raw: Raw, options?: BufferedFileOptions);
  /** @internal */
  constructor(core: BufferedCore);
  constructor(raw: Raw | BufferedCore, options?: BufferedFileOptions) {
    const core = raw instanceof BufferedCore ? raw : coreOver(raw, options);
    super(core);
    this.#core = core;
    closeWhenDropped(this, core);
  }

  /** The layer below. `flush` first, to find it at this file's position. */
  get raw(): Raw {
    return this.#core.inner as Raw;
  }

  /** Closes this layer alone, and gives the one below: flushed, open, and at this file's position. */
  detach(options?: CancelOptions): Promise<Raw> {
    return promiseOf(this.#detach(options));
  }

  *#detach(options: CancelOptions | undefined): Task<Raw> {
    const core = this.#core;
    const cancel = cancelOf(options);
    demand(core, 'detach', Need.Open);
    cancel?.throwIfCancelled();
    demandDetachable(core);
    core.closeInner = false;
    yield* closeOnce(core, cancel);
    return this.raw;
  }
}
