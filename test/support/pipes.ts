import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { CancelToken, open, openRaw, openText } from 'ringio';
import { onTestFinished } from 'vitest';
import { pipeName } from './any-pipe.js';
import { rejection, tempFifo, turn } from './files.js';
import { isWindows } from './platform.js';
import { PIPE_NOWAIT, win32 } from './win32.js';

/** Each layer's function that opens a file, and `data`, which turns ASCII into what that layer reads and writes. */
export const LAYERS = [
  { layer: 'raw', opens: openRaw, data: (text: string) => Buffer.from(text) },
  { layer: 'buffered', opens: open, data: (text: string) => Buffer.from(text) },
  { layer: 'text', opens: openText, data: (text: string) => text },
];

/**
 * A FIFO whose other side is held by the test, through calls that never wait. On Windows it is a named pipe, which
 * can be opened once and does not give back what its opener wrote.
 */
export function heldFifo() {
  const path = isWindows ? pipeName() : tempFifo();
  let fd = isWindows
    ? win32.namedPipe(path, PIPE_NOWAIT, false, 1 << 16)
    : openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  const hangUp = () => {
    if (fd >= 0) closeSync(fd);
    fd = -1;
  };
  onTestFinished(hangUp);
  const drain = () => {
    const bytes = Buffer.alloc(1 << 20);
    try {
      return bytes.subarray(0, readSync(fd, bytes));
    } catch (error) {
      // Newer versions of libuv say EAGAIN on Windows too.
      if (error.code !== 'EAGAIN' && !(isWindows && error.code === 'EPIPE')) throw error;
      return bytes.subarray(0, 0);
    }
  };
  return { path, hangUp, drain, send: (text: string) => void writeSync(fd, text) };
}

/** Starts a call, cancels it once it has been submitted, and gives its error. */
export async function cancelled(call: (options: { signal: CancelToken }) => Promise<unknown>) {
  const signal = new CancelToken();
  const error = rejection(call({ signal }));
  await turn();
  signal.cancel();
  return error;
}

let counted = '';

/** ASCII lines of eight bytes that count upwards, so that any byte lost, doubled or moved shows. */
export function numbered(size: number) {
  while (counted.length < size) counted += `${10_000_000 + counted.length / 8}\n`.slice(1);
  return counted.slice(0, size);
}
