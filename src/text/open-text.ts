import type { Cancel } from '../cancel/scope.js';
import { cancelOf } from '../cancel/token.js';
import { openOnDisk } from '../engine/calls/paths.js';
import { Code } from '../engine/contract/protocol.js';
import { checkOptions, checkPath, type Path } from '../errors/arguments.js';
import { closeOnce } from '../file/base/closing.js';
import type { OpenMode } from '../file/base/mode.js';
import { BufferedCore } from '../file/buffered/buffered-core.js';
import { type OpenOptions, openBuffered } from '../file/buffered/open.js';
import { checkBufferOptions } from '../file/buffered/options.js';
import { readBytes } from '../file/functions/read-file.js';
import { MemoryCore } from '../file/memory/memory-core.js';
import { type BaseOpenOptions, type OpenTarget, openRawCore } from '../file/raw/open-raw.js';
import { RawCore } from '../file/raw/raw-core.js';
import { closingAfter } from '../file/whole/closing-after.js';
import { promiseOf, spawn, type Task } from '../task/future.js';
import { type Encoding, MAX_BOM_BYTES } from './encoding.js';
import { checkTextOptions, type TextFormatOptions, type TextOptions } from './options.js';
import { TextCore } from './text-core.js';
import { TextFile } from './text-file.js';

export interface OpenTextOptions extends OpenOptions, TextOptions {}

export interface ReadTextOptions extends Pick<BaseOpenOptions, 'signal' | 'opener'>, TextFormatOptions {}

/** A file that is open only to append cannot be read, yet what is added must be in the encoding of its BOM. */
function* detectByPath(path: Path, encoding: Encoding): Task<void> {
  const descriptor = yield* openOnDisk({ path, flags: 0, permissions: 0 }, undefined, undefined);
  if (descriptor === undefined) return;
  try {
    const head = Buffer.alloc(MAX_BOM_BYTES);
    encoding.detect(
      head.subarray(0, yield* descriptor.transfer(Code.Read, head, 0, head.length, 0, undefined)),
    );
  } finally {
    yield* descriptor.close().ended();
  }
}

function* openTextFile(
  target: OpenTarget,
  mode: OpenMode | undefined,
  options: OpenTextOptions | undefined,
): Task<TextFile> {
  const given = checkOptions(options);
  // Before the open, which may truncate the file.
  checkTextOptions(given);
  const file = new TextFile(yield* openBuffered(target, mode, given, 'text'), { ...given, closeInner: true });
  const { settings, bytes } = TextFile.coreOf(file) as TextCore;
  const { lower } = bytes.buffers;
  const hasContent = lower instanceof RawCore && !lower.isStream && lower.descriptor.sizeHint > 0;
  if (
    hasContent &&
    !file.readable &&
    !settings.encoding.known &&
    typeof target !== 'number' &&
    !given.opener
  ) {
    // A log that may be written and not read is appended to all the same.
    yield* spawn(detectByPath(checkPath(target), settings.encoding)).ended();
  }
  return file;
}

/**
 * Opens a text file. `mode` is `'r'` by default. With no options it reads UTF-8, or what a byte-order mark says,
 * and takes CR, LF and CRLF as line endings.
 *
 * @example
 * await using log = await openText('access.log');
 * for await (const line of log) console.log(line);
 */
export function openText(target: OpenTarget, mode?: OpenMode, options?: OpenTextOptions): Promise<TextFile> {
  return promiseOf(openTextFile(target, mode, options));
}

function* readThroughOpener(target: OpenTarget, options: ReadTextOptions, cancel: Cancel): Task<Buffer> {
  const raw = yield* openRawCore(target, 'r', options, 'text');
  return yield* closingAfter(raw.readAll(cancel)[Symbol.iterator](), () => closeOnce(raw, undefined));
}

function* readWhole(target: OpenTarget, options: ReadTextOptions | string | undefined): Task<string> {
  const given: ReadTextOptions = typeof options === 'string' ? { encoding: options } : checkOptions(options);
  const settings = checkTextOptions(given);
  const cancel = cancelOf(given);
  const name = typeof target === 'number' ? target : String(checkPath(target));
  const bytes = yield* given.opener ? readThroughOpener(target, given, cancel) : readBytes(target, cancel);
  const memory = new BufferedCore(new MemoryCore(name, bytes), undefined, checkBufferOptions({}, false));
  return yield* new TextCore(memory, settings, true, 1).readAll(cancel);
}

/**
 * Reads a whole text file, as `openText` and `readAll` do. `options` may be just the encoding. A descriptor is read
 * from its position and left open.
 *
 * @example
 * const config = JSON.parse(await readText('config.json'));
 */
export function readText(target: OpenTarget, options?: ReadTextOptions | string): Promise<string> {
  return promiseOf(readWhole(target, options));
}
