import { checkOptions } from '../../errors/arguments.js';
import { promiseOf, type Task } from '../../task/future.js';
import type { OpenMode } from '../base/mode.js';
import { type BaseOpenOptions, type OpenTarget, openRawCore } from '../raw/open-raw.js';
import { RawFile } from '../raw/raw-file.js';
import { BufferedFile } from './buffered-file.js';
import { type BufferOptions, checkBufferOptions, refuseOption } from './options.js';

export interface OpenOptions extends BaseOpenOptions, BufferOptions {}

/** @internal `content` is what the public function gives in the end. */
export function* openBuffered(
  target: OpenTarget,
  mode: OpenMode | undefined,
  options: OpenOptions,
  content: 'bytes' | 'text',
): Task<BufferedFile> {
  const { bufferSize, lineBuffering, maxLineLength } = options;
  const buffering = { bufferSize, lineBuffering, maxLineLength };
  // Before the open, which may truncate the file.
  checkBufferOptions(buffering, false);
  refuseOption(options, 'direct', 'needs aligned transfers; use openRaw');
  return new BufferedFile(new RawFile(yield* openRawCore(target, mode, options, content)), buffering);
}

function* openBytes(
  target: OpenTarget,
  mode: OpenMode | undefined,
  options: OpenOptions | undefined,
): Task<BufferedFile> {
  const given = checkOptions(options);
  for (const name of ['encoding', 'errors', 'newline'])
    refuseOption(given, name, 'is for text; use openText');
  return yield* openBuffered(target, mode, given, 'bytes');
}

/**
 * Opens a file of bytes with a buffer. `mode` is `'r'` by default.
 *
 * @example
 * await using file = await open('image.png');
 * const signature = await file.read(8);
 */
export function open(target: OpenTarget, mode?: OpenMode, options?: OpenOptions): Promise<BufferedFile> {
  return promiseOf(openBytes(target, mode, options));
}
