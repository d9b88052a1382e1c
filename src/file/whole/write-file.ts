import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { finishBeforeExit } from '../../engine/exit.js';
import { type OpenRequest, writeSmallFile } from '../../engine/paths.js';
import { checkBoolean, checkBytes, checkPath, invalidType, invalidValue } from '../../errors/arguments.js';
import { bytesWrittenOf, withBytesWritten } from '../../errors/file.js';
import { spawn, type Task } from '../../task/future.js';
import { Replacement } from '../atomic/replacement.js';
import type { ByteCore } from '../core.js';
import { promiseOfWrite } from '../file-object.js';
import { forEachItem } from '../iterate.js';
import { checkPermissions, type OpenMode, parseMode } from '../mode.js';
import { DISK_CHUNK_BYTES } from '../raw/transfer-at.js';
import { descriptorGate } from './descriptor-gate.js';
import { optionsOrEncoding, thenClose } from './options.js';
import { descriptorOf, openTarget, type WholeFileTarget } from './target.js';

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

interface Writing {
  content: Uint8Array | Iterable<Chunk> | AsyncIterable<Chunk>;
  encoding: BufferEncoding;
  sync: boolean;
  cancel: Cancel;
}

function checkContent(data: unknown, encoding: BufferEncoding): Writing['content'] {
  if (typeof data === 'string') return Buffer.from(data, encoding);
  if (ArrayBuffer.isView(data)) return checkBytes(data, 'data');
  if (
    typeof data === 'object' &&
    data !== null &&
    (Symbol.iterator in data || Symbol.asyncIterator in data)
  ) {
    return data as Iterable<Chunk>;
  }
  throw invalidType(
    'data',
    'of type string or an instance of Buffer, TypedArray, DataView or an iterable',
    data,
  );
}

function* writeContent(core: ByteCore, { content, encoding, sync, cancel }: Writing): Task<void> {
  let written = 0;
  function* writeChunk(chunk: Chunk): Task<void> {
    const bytes = ArrayBuffer.isView(chunk) ? checkBytes(chunk, 'data') : Buffer.from(chunk, encoding);
    const count = yield* core.write(bytes, cancel);
    written += count;
  }
  try {
    if (content instanceof Uint8Array) {
      written = yield* core.write(content, cancel);
    } else yield* forEachItem(content, writeChunk, cancel);
    if (sync) yield* core.sync(false, cancel);
  } catch (error) {
    throw withBytesWritten(error, written + bytesWrittenOf(error));
  }
}

function* writeTo(target: OpenRequest | number, writing: Writing): Task<void> {
  const { content, cancel } = writing;
  if (
    typeof target !== 'number' &&
    content instanceof Uint8Array &&
    content.length <= DISK_CHUNK_BYTES &&
    !writing.sync
  ) {
    if (yield* writeSmallFile(target, content, cancel)) return;
  }
  const core = yield* openTarget(target, cancel);
  yield* thenClose(core, writeContent(core, writing));
}

function* writeAtomically({ path, permissions }: OpenRequest, writing: Writing): Task<void> {
  const { content, cancel } = writing;
  const open = (): Task<Replacement> => Replacement.open(path, { permissions }, cancel);
  const fill = (file: Replacement): Task<void> =>
    file.commitAfter(writeContent(file.core, { ...writing, sync: false }), cancel);
  if (!(content instanceof Uint8Array)) return yield* fill(yield* descriptorGate.run(open, cancel));
  yield* descriptorGate.run(function* () {
    yield* fill(yield* open());
  }, cancel);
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

function* write(
  target: WholeFileTarget,
  data: WriteFileData,
  options: WriteFileOptions | string | null | undefined,
  defaultFlag: string,
): Task<void> {
  const given = optionsOrEncoding(options);
  const encoding = given.encoding || 'utf8';
  const sync = checkBoolean(given.flush ?? undefined, 'options.flush', false);
  const writing = { content: checkContent(data, encoding), encoding, sync, cancel: cancelOf(given) };
  const fd = descriptorOf(target);
  const atomic = checkAtomic(given, given.flag || defaultFlag, fd);
  if (fd !== undefined) return yield* writeTo(fd, writing);
  const request = {
    path: checkPath(target),
    flags: parseMode(given.flag || defaultFlag, 'bytes', 'flags').flags,
    permissions: checkPermissions(given.mode, 'mode'),
  };
  if (atomic) return yield* writeAtomically(request, writing);
  const { content, cancel } = writing;
  if (content instanceof Uint8Array)
    return yield* descriptorGate.run(() => writeTo(request, writing), cancel);
  // An iterable cannot be run twice, and may itself wait for a whole-file call, so only its open takes the gate.
  const core = yield* descriptorGate.run(() => openTarget(request, cancel), cancel);
  yield* thenClose(core, writeContent(core, writing));
}

/**
 * Replaces a file's contents, as `writeFile` of `node:fs/promises` does. A rejection carries `bytesWritten`.
 *
 * @example
 * await writeFile('state.json', JSON.stringify(state));
 */
export function writeFile(
  target: WholeFileTarget,
  data: WriteFileData,
  options?: WriteFileOptions | BufferEncoding | null,
): Promise<void> {
  return promiseOfWrite(finishBeforeExit(spawn(write(target, data, options, 'w'))));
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
  return promiseOfWrite(finishBeforeExit(spawn(write(target, data, options, 'a'))));
}
