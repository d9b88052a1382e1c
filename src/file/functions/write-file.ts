import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { flushIfExiting } from '../../engine/scheduler/exit.js';
import { checkBoolean, checkBytes, checkPath, invalidType, invalidValue } from '../../errors/arguments.js';
import { withBytesWritten } from '../../errors/file.js';
import { startAtomicWrite } from '../atomic/whole.js';
import { checkPermissions, type OpenMode, parseMode } from '../base/mode.js';
import type { Change } from '../whole/change.js';
import { Chunks } from '../whole/chunks.js';
import { type Content, startWrite } from '../whole/write.js';
import { descriptorOf, optionsOrEncoding, type WholeFileTarget } from './options.js';

type Chunk = string | ArrayBufferView;

/** A stream counts as an async iterable. */
export type WriteFileData = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

export interface AppendFileOptions extends CancelOptions {
  /** For strings; `'utf8'` by default. */
  encoding?: BufferEncoding | null | undefined;
  /** The permissions of a file that is created, before the umask; `0o666` by default. */
  mode?: number | string | undefined;
  flag?: OpenMode | undefined;
  /** Syncs the file before it is closed. */
  flush?: boolean | undefined;
}

export interface WriteFileOptions extends AppendFileOptions {
  /** Replaces the file in one step, as `openAtomic` does: a failure, a cancel or a crash leaves the old one. */
  atomic?: boolean | undefined;
}

function checkContent(data: unknown, encoding: BufferEncoding): Content {
  if (typeof data === 'string') return Buffer.from(data, encoding);
  if (ArrayBuffer.isView(data)) return checkBytes(data, 'data');
  if (
    typeof data === 'object' &&
    data !== null &&
    (Symbol.iterator in data || Symbol.asyncIterator in data)
  ) {
    return new Chunks(data as Iterable<Chunk>, encoding);
  }
  throw invalidType(
    'data',
    'of type string or an instance of Buffer, TypedArray, DataView or an iterable',
    data,
  );
}

function checkAtomic(options: WriteFileOptions, flag: OpenMode, fd: number | undefined): boolean {
  if (!checkBoolean(options.atomic, 'options.atomic', false)) return false;
  if (fd !== undefined) throw invalidValue('options.atomic', 'needs a path, not an open file', true);
  if (flag === 'w' || flag === 'w+') return true;
  throw invalidValue(
    'options.atomic',
    `replaces the whole file, so it cannot go with the flag '${flag}'`,
    true,
  );
}

function start(target: WholeFileTarget, data: unknown, given: WriteFileOptions, defaultFlag: string): Change {
  const sync = checkBoolean(given.flush ?? undefined, 'options.flush', false);
  const content = checkContent(data, given.encoding || 'utf8');
  const cancel = cancelOf(given);
  const fd = descriptorOf(target);
  const atomic = checkAtomic(given, given.flag || defaultFlag, fd);
  const request = fd ?? {
    path: checkPath(target),
    flags: parseMode(given.flag || defaultFlag, 'bytes', 'flags').flags,
    permissions: checkPermissions(given.mode, 'mode'),
  };
  const change =
    atomic && typeof request !== 'number'
      ? startAtomicWrite(request, content, cancel)
      : startWrite(request, content, sync, cancel);
  change.needsLoop = content instanceof Chunks;
  return change;
}

function write(
  target: WholeFileTarget,
  data: WriteFileData,
  options: WriteFileOptions | string | null | undefined,
  defaultFlag: string,
): Promise<void> {
  let change: Change;
  try {
    change = start(target, data, optionsOrEncoding(options), defaultFlag);
  } catch (error) {
    return Promise.reject(withBytesWritten(error, 0));
  }
  flushIfExiting();
  return new Promise((resolve, reject) => {
    change.subscribe(resolve, (error) => reject(withBytesWritten(error, change.writtenBytes)));
  });
}

/**
 * Replaces a file's contents, as `writeFile` of `node:fs/promises` does. A rejection carries `bytesWritten`.
 * Writes to one path apply in call order, and are finished before the process exits.
 *
 * @example
 * await writeFile('state.json', JSON.stringify(state));
 */
export function writeFile(
  target: WholeFileTarget,
  data: WriteFileData,
  options?: WriteFileOptions | BufferEncoding | null,
): Promise<void> {
  return write(target, data, options, 'w');
}

/**
 * Adds to the end of a file, which it creates if need be, as `appendFile` of `node:fs/promises` does.
 *
 * @example
 * await appendFile('audit.log', `${entry}\n`);
 */
export function appendFile(
  target: WholeFileTarget,
  data: WriteFileData,
  options?: AppendFileOptions | BufferEncoding | null,
): Promise<void> {
  return write(target, data, options, 'a');
}
