// Reading a whole file, for `ringio` and `ringio/fs` alike.

import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { type OpenRequest, readSmallFile, type SmallFile } from '../../engine/calls/paths.js';
import { Limit } from '../../engine/contract/protocol.js';
import { engine } from '../../engine/scheduler/engine.js';
import { drive, Future, type Task } from '../../task/future.js';
import { closingAfter } from './closing-after.js';
import { descriptorGate, lacksDescriptors } from './descriptor-gate.js';
import { channelOf, openWhole } from './opening.js';

/** One operation's bytes are copied into their Buffer on this thread. A worker reads a larger file straight into it. */
const COPIED_BYTES = 64 * 1024;

/** Throws if a file of this size is not to be read. */
export type SizeCheck = (sizeBytes: number) => void;

interface Reading {
  readonly target: OpenRequest | number;
  readonly encoding: BufferEncoding | undefined;
  readonly cancel: Cancel;
  readonly checkSize: SizeCheck | undefined;
}

/** UTF-8 comes back as a string, with no Buffer on the way. */
function readSmall(request: OpenRequest, { encoding, cancel }: Reading): Future<SmallFile> {
  const asText = encoding === 'utf8' || encoding === 'utf-8';
  return readSmallFile(request.path, asText ? Limit.WholeFileBytes : COPIED_BYTES, asText, cancel);
}

function* readOpened(descriptor: Descriptor, { checkSize, cancel }: Reading): Task<Buffer> {
  checkSize?.(descriptor.sizeHint);
  return yield* channelOf(descriptor).readAll(cancel);
}

function* openOrRead(reading: Reading, mayBeSmall: boolean): Task<Buffer | string | Descriptor> {
  const small = mayBeSmall ? yield* readSmall(reading.target as OpenRequest, reading) : undefined;
  return small ?? (yield* openWhole(reading.target, reading.cancel));
}

/** With `opened`, the caller has entered the gate already. */
function* readInSteps(reading: Reading, mayBeSmall: boolean, opened?: Descriptor): Task<Buffer | string> {
  const found =
    opened ?? (yield* descriptorGate.enter(() => openOrRead(reading, mayBeSmall), reading.cancel));
  try {
    if (!(found instanceof Descriptor)) return found;
    return yield* closingAfter(readOpened(found, reading), () => found.close());
  } finally {
    descriptorGate.leave();
  }
}

/** Gives `contents` to `result`, or the error of a text that is too long for a string. */
function deliver(result: Future<Buffer | string>, contents: Buffer | string, { encoding }: Reading): void {
  try {
    result.resolve(encoding && typeof contents !== 'string' ? contents.toString(encoding) : contents);
  } catch (error) {
    result.reject(error);
  }
}

function finishInSteps(
  result: Future<Buffer | string>,
  reading: Reading,
  mayBeSmall: boolean,
  opened?: Descriptor,
): void {
  drive(
    readInSteps(reading, mayBeSmall, opened),
    (contents) => deliver(result, contents, reading),
    (error) => result.reject(error),
  );
}

/** A small file by its path is a hot path, and takes no task. Throws if the engine cannot start. */
export function startRead(
  target: OpenRequest | number,
  encoding: BufferEncoding | undefined,
  cancel: Cancel,
  checkSize?: SizeCheck,
): Future<Buffer | string> {
  engine();
  const reading: Reading = { target, encoding, cancel, checkSize };
  const result = new Future<Buffer | string>();
  const mayBeSmall = typeof target !== 'number' && target.flags === 0;
  if (!mayBeSmall || !descriptorGate.tryEnter()) {
    finishInSteps(result, reading, mayBeSmall);
    return result;
  }
  readSmall(target, reading).subscribe(
    (small) => {
      if (small instanceof Descriptor) return finishInSteps(result, reading, false, small);
      descriptorGate.leave();
      if (small === undefined) finishInSteps(result, reading, false);
      else deliver(result, small, reading);
    },
    (error) => {
      descriptorGate.leave();
      if (lacksDescriptors(error)) finishInSteps(result, reading, true);
      else result.reject(error);
    },
  );
  return result;
}
