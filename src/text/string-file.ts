import type { CancelOptions } from '../cancel/token.js';
import { checkOptions, invalidType } from '../errors/arguments.js';
import { Need } from '../file/base/file-object.js';
import { BufferedCore } from '../file/buffered/buffered-core.js';
import { checkBufferOptions, refuseOption } from '../file/buffered/options.js';
import { MemoryCore } from '../file/memory/memory-core.js';
import { spawn } from '../task/future.js';
import { codePoints } from './codecs/unicode.js';
import { Encoding } from './encoding.js';
import { checkTextOptions, type TextOptions } from './options.js';
import { TextCore } from './text-core.js';
import { TextObject } from './text-object.js';

export type StringFileOptions = Pick<TextOptions, 'newline' | 'maxLineLength'>;

const CODE_POINT_BYTES = 4;

function checkStringOptions(options: StringFileOptions | undefined): ReturnType<typeof checkTextOptions> {
  const given = checkOptions(options);
  refuseOption(given, 'encoding', 'has no meaning for a string; put a TextFile over a MemoryFile');
  return checkTextOptions({ newline: given.newline, maxLineLength: given.maxLineLength });
}

/**
 * A text file in memory, like Python's `StringIO`. It starts with `text`, at position 0, and needs no closing.
 * Positions count code points.
 *
 * @example
 * const file = new StringFile('one\r\ntwo\r\n');
 * await file.readLine(); // 'one'
 */
export class StringFile extends TextObject {
  readonly #core: TextCore;
  readonly #memory: MemoryCore;

  constructor(text: string = '', options?: StringFileOptions) {
    if (typeof text !== 'string') throw invalidType('text', 'of type string', text);
    const settings = { ...checkStringOptions(options), encoding: new Encoding(codePoints.name, codePoints) };
    const memory = new MemoryCore('<string>', codePoints.encode(text) as Buffer);
    const bytes = new BufferedCore(memory, undefined, checkBufferOptions({ bufferSize: 0 }, false));
    const core = new TextCore(bytes, settings, true, CODE_POINT_BYTES);
    super(core);
    this.#core = core;
    this.#memory = memory;
  }

  /** The whole content, wherever the position is, with its line endings as stored. It works after `close` too. */
  getValue(): string {
    const { order, buffers } = this.#core.bytes;
    if (order.calls.idle) {
      // Half of a surrogate pair that waits for the other is part of the value too.
      buffers.output.lendTo(undefined);
      spawn(buffers.output.drain(undefined));
    }
    return codePoints.decode(this.#memory.view()) as string;
  }

  /** Changes the given options from this position on. */
  reconfigure(options: StringFileOptions & CancelOptions): Promise<void> {
    return this.call('reconfigure', Need.Open, options, (cancel) =>
      this.#core.reconfigure(checkStringOptions(options), cancel),
    );
  }
}
