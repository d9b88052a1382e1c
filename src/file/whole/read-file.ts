import type { Cancel } from '../../cancel/scope.js';
import { type CancelOptions, cancelOf } from '../../cancel/token.js';
import { Descriptor } from '../../engine/descriptor.js';
import { engine } from '../../engine/engine.js';
import { type OpenRequest, readSmallFile } from '../../engine/paths.js';
import { checkPath, type Path } from '../../errors/arguments.js';
import { drive, Future, type Task } from '../../task/future.js';
import { type OpenMode, parseMode } from '../mode.js';
import { descriptorGate, lacksDescriptors } from './descriptor-gate.js';
import { optionsOrEncoding, thenClose } from './options.js';
import { descriptorOf, openTarget, type WholeFileTarget } from './target.js';

export interface ReadFileOptions extends CancelOptions {
  encoding?: BufferEncoding | null | undefined;
  /** `'r'` by default. */
  flag?: OpenMode | undefined;
}

function* readStepByStep(target: OpenRequest | Descriptor | number, cancel: Cancel): Task<Buffer> {
  const core = yield* openTarget(target, cancel);
  return yield* thenClose(core, core.readAll(cancel)[Symbol.iterator]());
}

function* readPath(request: OpenRequest, cancel: Cancel): Task<Buffer> {
  const small = request.flags === 0 ? yield* readSmallFile(request.path, cancel) : undefined;
  if (small instanceof Descriptor || small === undefined)
    return yield* readStepByStep(small ?? request, cancel);
  return small;
}

/** @internal All the bytes of `target`. */
export function readBytes(target: WholeFileTarget, flag: OpenMode | undefined, cancel: Cancel): Task<Buffer> {
  const fd = descriptorOf(target);
  if (fd !== undefined) return readStepByStep(fd, cancel);
  const flags = flag === undefined || flag === null ? 0 : parseMode(flag, 'bytes', 'flags').flags;
  const request = { path: checkPath(target), flags, permissions: 0o666 };
  return descriptorGate.run(() => readPath(request, cancel), cancel);
}

/** Gives `bytes` to `result`, or the error of a text that is too long for a string. */
function deliver(
  result: Future<Buffer | string>,
  bytes: Buffer,
  encoding: ReadFileOptions['encoding'],
): void {
  try {
    result.resolve(encoding ? bytes.toString(encoding) : bytes);
  } catch (error) {
    result.reject(error);
  }
}

function* readRest(opened: Descriptor | undefined, path: Path, cancel: Cancel): Task<Buffer> {
  try {
    if (opened !== undefined) return yield* readStepByStep(opened, cancel);
  } finally {
    descriptorGate.leave();
  }
  return yield* descriptorGate.run(() => readStepByStep({ path, flags: 0, permissions: 0 }, cancel), cancel);
}

/** A small file by its path is a hot path, and takes no task. */
function read(target: WholeFileTarget, options: ReadFileOptions): Future<Buffer | string> {
  const { flag, encoding } = options;
  const cancel = cancelOf(options);
  const result = new Future<Buffer | string>();
  const succeed = (bytes: Buffer): void => deliver(result, bytes, encoding);
  const fail = (error: unknown): void => result.reject(error);
  const path =
    typeof target === 'string' && (flag === undefined || flag === 'r') ? checkPath(target) : undefined;
  // Starting the engine is the one thing below that can throw.
  engine();
  if (path === undefined || !descriptorGate.tryEnter()) {
    drive(readBytes(target, flag, cancel), succeed, fail);
    return result;
  }
  readSmallFile(path, cancel).subscribe(
    (small) => {
      if (small instanceof Descriptor || small === undefined)
        return drive(readRest(small, path, cancel), succeed, fail);
      descriptorGate.leave();
      succeed(small);
    },
    (error) => {
      if (lacksDescriptors(error)) return drive(readRest(undefined, path, cancel), succeed, fail);
      descriptorGate.leave();
      fail(error);
    },
  );
  return result;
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
  try {
    return read(target, optionsOrEncoding(options)).promise();
  } catch (error) {
    return Promise.reject(error);
  }
}
