import { type CancelOptions, cancelOf } from '../cancel/token.js';
import { checkBoolean, checkOptions } from '../errors/arguments.js';
import { closeOnce } from '../file/base/closing.js';
import { demand, Need } from '../file/base/file-object.js';
import { BufferedBytes } from '../file/buffered/buffered-bytes.js';
import type { BufferedCore } from '../file/buffered/buffered-core.js';
import { BufferedFile, demandDetachable } from '../file/buffered/buffered-file.js';
import { lowerOf } from '../file/foreign/foreign-core.js';
import type { ByteIO } from '../file/foreign/interfaces.js';
import { promiseOf, type Task } from '../task/future.js';
import { checkTextOptions, type TextFileOptions, type TextOptions } from './options.js';
import { TextCore } from './text-core.js';
import { TextObject } from './text-object.js';

/**
 * Text over a file of bytes, like Python's `TextIOWrapper`. Get one from `openText`, or put one over any of our byte
 * files or a `ByteIO` of your own.
 *
 * Over a buffered file the two share one position and one order of calls, so text and bytes can be mixed freely.
 *
 * @example
 * await using text = new TextFile(await open('legacy.csv'), { encoding: 'windows-1252' });
 * for await (const line of text) console.log(line);
 */
export class TextFile<Bytes extends ByteIO = BufferedFile> extends TextObject {
  readonly #core: TextCore;
  readonly #buffer: Bytes;
  /** `#buffer`, or a buffer of this file's own over it. It is closed when it is dropped, and text and all with it. */
  readonly #buffered: object;

  constructor(bytes: Bytes, options?: TextFileOptions) {
    const given = checkOptions(options);
    const settings = checkTextOptions(given);
    const closeInner = checkBoolean(given.closeInner, 'options.closeInner', true);
    const shared = lowerOf(bytes, 'bytes') === BufferedBytes.coreOf(bytes);
    const buffered = shared ? bytes : new BufferedFile(bytes, { closeInner });
    const core = new TextCore(
      BufferedBytes.coreOf(buffered) as BufferedCore,
      settings,
      closeInner || !shared,
      1,
    );
    super(core);
    this.#core = core;
    this.#buffer = bytes;
    this.#buffered = buffered;
  }

  /** The layer below. */
  get buffer(): Bytes {
    return this.#buffer;
  }

  /** Flushes, and changes the given options from this position on. The encoding can change after reads too. */
  reconfigure(options: TextOptions & CancelOptions): Promise<void> {
    return this.call('reconfigure', Need.Open, options, (cancel) =>
      this.#core.reconfigure(checkTextOptions(checkOptions(options)), cancel),
    );
  }

  /** Closes this layer alone, and gives the one below: flushed, open, and just after the last text given. */
  detach(options?: CancelOptions): Promise<Bytes> {
    return promiseOf(this.#detach(options));
  }

  *#detach(options: CancelOptions | undefined): Task<Bytes> {
    const core = this.#core;
    const cancel = cancelOf(options);
    demand(core, 'detach', Need.Open);
    cancel?.throwIfCancelled();
    const shared = this.#buffered === this.#buffer;
    if (!shared) demandDetachable(core.bytes);
    (shared ? core : core.bytes).closeInner = false;
    yield* closeOnce(core, cancel);
    return this.#buffer;
  }
}
