import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import type { Descriptor } from '../../engine/descriptor.js';
import { type OpenRequest, readSmallFile } from '../../engine/paths.js';
import { checkPath } from '../../errors/arguments.js';
import { promiseOf, type Task } from '../../task/future.js';
import { type OpenMode, parseMode } from '../mode.js';
import { descriptorGate } from './descriptor-gate.js';
import { optionsOrEncoding, thenClose } from './options.js';
import { descriptorOf, openTarget, type WholeFileTarget } from './target.js';

export interface ReadFileOptions extends CancelOptions {
  encoding?: BufferEncoding | null | undefined;
  /** `'r'` by default. */
  flag?: OpenMode | undefined;
}

function* readStepByStep(target: OpenRequest | Descriptor | number, cancel: Cancel): Task<Buffer> {
  const core = yield* openTarget(target, cancel);
  return yield* thenClose(core, core.readAll(cancel)[Symbol.iterator](), undefined);
}

function* readPath(request: OpenRequest, cancel: Cancel): Task<Buffer> {
  const small = request.flags === 0 ? yield* readSmallFile(request.path, cancel) : undefined;
  return small instanceof Buffer
    ? small
    : yield* readStepByStep((small as Descriptor | undefined) ?? request, cancel);
}

/** @internal All the bytes of `target`. */
export function readBytes(target: WholeFileTarget, flag: OpenMode | undefined, cancel: Cancel): Task<Buffer> {
  const fd = descriptorOf(target);
  if (fd !== undefined) return readStepByStep(fd, cancel);
  const flags = flag === undefined || flag === null ? 0 : parseMode(flag, 'bytes', 'flags').flags;
  const request = { path: checkPath(target), flags, permissions: 0o666 };
  return descriptorGate.run(() => readPath(request, cancel), cancel);
}

function* read(
  target: WholeFileTarget,
  options: ReadFileOptions | string | null | undefined,
): Task<Buffer | string> {
  const given = optionsOrEncoding(options);
  const bytes = yield* readBytes(target, given.flag, cancelOf(given));
  return given.encoding ? bytes.toString(given.encoding) : bytes;
}

/**
 * Reads a whole file, as `readFile` of `node:fs/promises` does. It reads to the real end whatever size the file
 * claims, and waits for other whole-file calls instead of failing when descriptors run out.
 *
 * @example
 * const config = JSON.parse(await readFile('config.json', 'utf8'));
 */
export function readFile(
  target: WholeFileTarget,
  options?: (ReadFileOptions & { encoding?: null | undefined }) | null,
): Promise<Buffer>;
export function readFile(
  target: WholeFileTarget,
  options: (ReadFileOptions & { encoding: BufferEncoding }) | BufferEncoding,
): Promise<string>;
export function readFile(
  target: WholeFileTarget,
  options?: ReadFileOptions | BufferEncoding | null,
): Promise<Buffer | string>;
export function readFile(
  target: WholeFileTarget,
  options?: ReadFileOptions | string | null,
): Promise<Buffer | string> {
  return promiseOf(read(target, options));
}
