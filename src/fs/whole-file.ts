import type { Cancel } from '../cancel/scope.js';
import type { Descriptor } from '../engine/descriptor.js';
import { type OpenRequest, readSmallFile, writeSmallFile } from '../engine/paths.js';
import { DISK_CHUNK_BYTES } from '../file/raw/transfer-at.js';
import { descriptorGate } from '../file/whole/descriptor-gate.js';
import { closingAfter } from '../file/whole/options.js';
import { promiseOf, spawn, type Task } from '../task/future.js';
import { type Chunks, plainContent, plainOptions, plainRequest, type WholeFileOptions } from './arguments.js';
import { writeContents } from './contents.js';
import { HandleCore } from './handle-core.js';
import { asNodeError, promiseOfChange } from './node.js';
import { isEngineHandle } from './open.js';

export function* readPath(request: OpenRequest, cancel: Cancel): Task<Buffer> {
  let found: Buffer | Descriptor | undefined;
  try {
    if (request.flags === 0) found = yield* readSmallFile(request.path, cancel);
  } catch (error) {
    throw asNodeError(error);
  }
  if (ArrayBuffer.isView(found)) return found;
  const core = found === undefined ? yield* HandleCore.open(request, cancel) : new HandleCore(found);
  return yield* closingAfter(core.readAll(true, cancel)[Symbol.iterator](), () => core.close());
}

export function readFile(path: unknown, options: unknown): Promise<unknown> {
  if (isEngineHandle(path)) return path.readFile(options);
  const { encoding, flag, cancel } = plainOptions(options);
  const request = plainRequest(path, flag || 'r', undefined);
  const reading = promiseOf(descriptorGate.run(() => readPath(request, cancel), cancel));
  return encoding ? reading.then((bytes) => bytes.toString(encoding)) : reading;
}

function* writeBytes(request: OpenRequest, bytes: Uint8Array, options: WholeFileOptions): Task<void> {
  try {
    const small = bytes.length <= DISK_CHUNK_BYTES && !options.flush;
    if (small && (yield* writeSmallFile(request, bytes, options.cancel))) return;
  } catch (error) {
    throw asNodeError(error);
  }
  const core = yield* HandleCore.open(request, options.cancel);
  yield* closingAfter(writeContents(core, bytes, options), () => core.close());
}

/** An iterable cannot be run twice, and may itself wait for a whole-file call, so only its open takes the gate. */
async function writeIterable(request: OpenRequest, chunks: Chunks, options: WholeFileOptions): Promise<void> {
  const { cancel } = options;
  const core = await promiseOf(descriptorGate.run(() => HandleCore.open(request, cancel), cancel));
  await promiseOf(closingAfter(writeContents(core, chunks, options), () => core.close()));
}

function write(path: unknown, data: unknown, options: unknown, defaultFlag: string): Promise<unknown> {
  if (isEngineHandle(path)) return path.writeFile(data, options);
  const given = plainOptions(options);
  const request = plainRequest(path, given.flag || defaultFlag, given.mode);
  const content = plainContent(data, given.encoding);
  if (!ArrayBuffer.isView(content)) return writeIterable(request, content, given);
  return promiseOfChange(spawn(descriptorGate.run(() => writeBytes(request, content, given), given.cancel)));
}

export function writeFile(path: unknown, data: unknown, options: unknown): Promise<unknown> {
  return write(path, data, options, 'w');
}

export function appendFile(path: unknown, data: unknown, options: unknown): Promise<unknown> {
  return write(path, data, options, 'a');
}
