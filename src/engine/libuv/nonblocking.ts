// Ways to reach a pipe, socket or terminal without blocking, and without `fcntl` or `poll`.

import type { Socket, SocketConstructorOpts } from 'node:net';
import { otherRuntime } from '../../addon/addon.js';
import { codeOf } from '../../errors/system.js';
import { Trait } from '../contract/protocol.js';
import { fs } from './job.js';

const { O_RDONLY, O_WRONLY, O_NONBLOCK, O_NOCTTY } = fs.constants;

/** `undefined` in place of EAGAIN. */
export function unlessBusy(transfer: () => number): number | undefined {
  try {
    return transfer();
  } catch (error) {
    if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EINTR') return undefined;
    throw error;
  }
}

/** Opens the same pipe or terminal again, with flags of its own. Only Linux can. */
export function reopen(fd: number, traits: number, reading: boolean): number | undefined {
  if (!(traits & (Trait.Pipe | Trait.Terminal))) return undefined;
  const link = `/proc/self/fd/${fd}`;
  try {
    // That would make a new pseudo-terminal.
    if (traits & Trait.Terminal && fs.readlinkSync(link).endsWith('ptmx')) return undefined;
    return fs.openSync(link, (reading ? O_RDONLY : O_WRONLY) | O_NONBLOCK | O_NOCTTY);
  } catch {
    return undefined;
  }
}

/**
 * Has the event loop make one read of the pipe `fd` into `view`, when it is ready. Gives the function that ends the
 * wait and closes `fd`, or `undefined` if Node refuses; `fd` is then still the caller's.
 */
export function readWhenReady(
  fd: number,
  view: Uint8Array,
  onResult: (result: number) => void,
): (() => void) | undefined {
  // A worker would warn about, and at its end close again, a descriptor that `node:fs` opened and did not close.
  if (!process.getBuiltinModule('node:worker_threads').isMainThread) return undefined;
  // Their sockets take these options, and then never call back.
  if (otherRuntime() !== undefined) return undefined;
  const callback = (count: number): boolean => {
    onResult(count);
    return false;
  };
  try {
    const options = { fd, readable: true, writable: false, onread: { buffer: view, callback } };
    const socket = new (process.getBuiltinModule('node:net').Socket)(options as SocketConstructorOpts);
    socket.on('end', () => onResult(0));
    socket.on('error', (error: NodeJS.ErrnoException) => onResult(error.errno ?? 0));
    return () => void socket.destroy();
  } catch {
    return undefined;
  }
}

interface StreamHandle {
  setBlocking?(blocking: boolean): number;
}

const standardHandles: (StreamHandle | null | undefined)[] = [];

function standardHandle(fd: number): StreamHandle | null {
  try {
    const stream: unknown = process.getBuiltinModule('node:worker_threads').isMainThread
      ? process[(['stdin', 'stdout', 'stderr'] as const)[fd as 0 | 1 | 2]]
      : new (process.getBuiltinModule('node:net').Socket)({ fd, readable: false, writable: false });
    return (stream as Socket & { _handle?: StreamHandle })._handle ?? null;
  } catch {
    return null;
  }
}

/**
 * Makes a standard stream non-blocking as `process.stdin` does, which Node undoes at the exit. Gives whether it did.
 * It is needed before each transfer, since starting a child that inherits the stream makes it blocking again.
 */
export function unblockStandard(fd: number, traits: number, reading: boolean): boolean {
  if (fd > 2 || O_NONBLOCK === undefined || traits & Trait.Device) return false;
  // `console.log` counts on a terminal that blocks.
  if (traits & Trait.Terminal && !(reading && fd === 0)) return false;
  if (standardHandles[fd] === undefined) standardHandles[fd] = standardHandle(fd);
  return standardHandles[fd]?.setBlocking?.(false) === 0;
}
