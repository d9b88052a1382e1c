import { closeSync, openSync } from 'node:fs';
import { descriptorsFor } from './files.js';
import { isWindows } from './platform.js';

/** libuv's flag for opening a file on Windows without sharing it. */
export const EXCLUSIVE = 0x10000000;

/** Whether this process has the file open; on Windows, whether any has. Linux and Windows only. */
export function isHeldOpen(path: string) {
  if (!isWindows) return descriptorsFor(path).length > 0;
  try {
    closeSync(openSync(path, EXCLUSIVE));
    return false;
  } catch (error) {
    if (error.code === 'EBUSY') return true;
    throw error;
  }
}
