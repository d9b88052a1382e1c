import type { Cancel } from '../../cancel/scope.js';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { type OpenRequest, openOnDisk, openPath } from '../../engine/calls/paths.js';
import { Trait } from '../../engine/contract/protocol.js';
import { newStatRecord, type StatRecord } from '../../engine/contract/stats.js';
import { isAbortError, unsupported } from '../../errors/file.js';
import { codeOf } from '../../errors/system.js';
import type { Task } from '../../task/future.js';
import { isExiting } from '../../task/outside.js';
import type { Channel } from '../raw/channel.js';
import { DiskChannel } from '../raw/disk-channel.js';
import { StreamChannel } from '../raw/stream-channel.js';

const fs = process.getBuiltinModule('node:fs');

/** What an open that may not wait says of a FIFO without a reader, a leased file and a busy pipe on Windows. */
const WOULD_WAIT = new Set(['ENXIO', 'EAGAIN', 'EBUSY']);

function* openWithoutWaiting({ path, flags, permissions }: OpenRequest, cancel: Cancel): Task<Descriptor> {
  const { O_NONBLOCK } = fs.constants;
  try {
    if (O_NONBLOCK) return yield* openPath({ path, flags: flags | O_NONBLOCK, permissions }, false, cancel);
    // Windows has no such flag, and there Node's own open never waits.
    return yield* Descriptor.adopt(fs.openSync(path, flags, permissions), String(path), 'adopted', undefined);
  } catch (error) {
    if (!WOULD_WAIT.has(codeOf(error) ?? '')) throw error;
    throw unsupported('write to', String(path), 'its open still waited for another process at the exit');
  }
}

/** The exit ends each open that might wait, so one that it has ended is made again in a way that cannot. */
function* openOther(request: OpenRequest, cancel: Cancel): Task<Descriptor> {
  try {
    return yield* openPath(request, false, cancel);
  } catch (error) {
    const writes = request.flags & (fs.constants.O_WRONLY | fs.constants.O_RDWR);
    if (!writes || !isExiting() || !isAbortError(error) || cancel?.cancelled) throw error;
  }
  return yield* openWithoutWaiting(request, cancel);
}

/** Opens any kind of file, and borrows a descriptor. */
export function* openWhole(target: OpenRequest | number, cancel: Cancel): Task<Descriptor> {
  if (typeof target === 'number') return yield* Descriptor.adopt(target, undefined, 'borrowed', cancel);
  return (yield* openOnDisk(target, undefined, cancel)) ?? (yield* openOther(target, cancel));
}

export interface OpenedFile {
  descriptor: Descriptor;
  status: StatRecord;
}

/** As `openWhole`, with the file's status. It calls `beforeWait` if the open may have to wait for another process. */
export function* openWithStatus(
  request: OpenRequest,
  cancel: Cancel,
  beforeWait?: () => void,
): Task<OpenedFile> {
  const status = newStatRecord();
  const onDisk = yield* openOnDisk(request, status, cancel);
  if (onDisk !== undefined) return { descriptor: onDisk, status };
  beforeWait?.();
  const descriptor = yield* openOther(request, cancel);
  try {
    return { descriptor, status: yield* descriptor.stat(undefined) };
  } catch (error) {
    yield* descriptor.close().ended();
    throw error;
  }
}

/** The sequential transfers of a file that one of the above has opened. */
export function channelOf(descriptor: Descriptor): Channel {
  if (descriptor.is(Trait.Stream)) return new StreamChannel(descriptor);
  return new DiskChannel(descriptor, descriptor.ownership === 'borrowed' || descriptor.is(Trait.Append));
}
