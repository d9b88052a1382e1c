import { Descriptor } from '../engine/calls/descriptor.js';
import { Trait } from '../engine/contract/protocol.js';
import { parseMode } from '../file/base/mode.js';
import { BufferedCore } from '../file/buffered/buffered-core.js';
import { BufferedFile } from '../file/buffered/buffered-file.js';
import type { BufferOptions } from '../file/buffered/options.js';
import { RawCore } from '../file/raw/raw-core.js';
import { RawFile } from '../file/raw/raw-file.js';
import type { Future } from '../task/future.js';
import type { TextOptions } from '../text/options.js';
import { TextFile } from '../text/text-file.js';

let input: TextFile | undefined;
let output: TextFile | undefined;
let errors: TextFile | undefined;
let prompting: Future<void> | undefined;

function openStandard(fd: number, options: BufferOptions & TextOptions = {}): TextFile {
  const descriptor = Descriptor.borrowNow(fd);
  const mode = fd === 0 ? 'r' : descriptor.is(Trait.Append) ? 'a' : 'w';
  const raw = new RawFile(new RawCore(descriptor, parseMode(mode, 'bytes'), true));
  return new TextFile(new BufferedFile(raw, options), options);
}

function bufferOf(file: TextFile | undefined): BufferedCore | undefined {
  const core = file && BufferedFile.coreOf(file.buffer);
  return core instanceof BufferedCore && !core.closed ? core : undefined;
}

/**
 * The read does not wait for this. The output may be held up by a reader that first wants to finish writing to us,
 * or by a `writeLines` whose lines come from this very read.
 */
function showPrompt(): undefined {
  if (prompting?.settled !== false) prompting = bufferOf(output)?.flush(undefined);
}

/**
 * This thread's standard input, as text; `.buffer` has its bytes. Before it waits for input, `stdout()` is flushed.
 * Closing it leaves descriptor 0 open, and the next call gives a new file.
 *
 * @example
 * await stdout().write('Name? ');
 * const name = await stdin().readLine();
 */
export function stdin(): TextFile {
  if (input?.closed === false) return input;
  input = openStandard(0);
  const core = bufferOf(input);
  if (core?.isStream) core.buffers.input.beforeRead = showPrompt;
  return input;
}

/**
 * This thread's standard output, as text; `.buffer` takes bytes. It is line-buffered on a terminal and block-buffered
 * elsewhere, and flushed at the exit. Closing it leaves descriptor 1 open, and the next call gives a new file.
 *
 * @example
 * for (const row of rows) await stdout().write(`${row.join('\t')}\n`);
 */
export function stdout(): TextFile {
  if (output?.closed !== false) output = openStandard(1);
  return output;
}

/**
 * This thread's standard error, as text. It holds nothing back, and escapes what it cannot encode instead of failing.
 * Closing it leaves descriptor 2 open, and the next call gives a new file.
 *
 * @example
 * await stderr().write('Nothing to do\n');
 */
export function stderr(): TextFile {
  if (errors?.closed !== false) {
    errors = openStandard(2, { bufferSize: 0, writeThrough: true, errors: 'backslashreplace' });
  }
  return errors;
}
