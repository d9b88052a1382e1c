import { checkBytes, checkOptions } from '../../errors/arguments.js';
import { BufferedBytes } from '../buffered/buffered-bytes.js';
import { BufferedCore } from '../buffered/buffered-core.js';
import { checkBufferOptions, type LineLimitOptions } from '../buffered/options.js';
import { copyOf, NO_BYTES } from '../bytes/allocate.js';
import { MemoryCore } from './memory-core.js';

/**
 * A file of bytes in memory, like Python's `BytesIO`. It starts with a copy of `bytes`, at position 0, and needs
 * no closing.
 *
 * @example
 * const file = new MemoryFile();
 * await file.write(Buffer.from('abc'));
 * file.getValue(); // <Buffer 61 62 63>
 */
export class MemoryFile extends BufferedBytes {
  readonly #memory: MemoryCore;

  constructor(bytes?: ArrayBufferView, options?: LineLimitOptions) {
    const { maxLineLength } = checkOptions(options);
    const memory = new MemoryCore(
      '<memory>',
      copyOf(bytes === undefined ? NO_BYTES : checkBytes(bytes, 'bytes')),
    );
    super(new BufferedCore(memory, undefined, checkBufferOptions({ bufferSize: 0, maxLineLength }, false)));
    this.#memory = memory;
  }

  /** A copy of the whole content, wherever the position is. It works after `close` too. */
  getValue(): Buffer {
    return copyOf(this.#memory.view());
  }

  /** The content itself, not a copy: changes show both ways, until the file grows and moves to other memory. */
  view(): Buffer {
    return this.#memory.view();
  }
}
