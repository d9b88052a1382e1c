// The memory that small files pass through. A buffer holds a whole response: the file is read in behind some room for
// the head, so that `sendInOneWrite` need not copy it.

import { SMALL_BYTES } from './chunk-buffers.js';

export const HEAD_BYTES = 1024;
/** Enough for the requests of a busy turn. Those beyond get a Buffer of their file's own size. */
const MAX_BUFFERS = 256;

export interface ResponseBuffer {
  readonly bytes: Buffer;
  /** `bytes` from `HEAD_BYTES` on. It holds `SMALL_BYTES`, and one more by which a read finds the end. */
  readonly body: Buffer;
}

const idle: ResponseBuffer[] = [];
let inUse = 0;

/** Gives `undefined` when all are in use. Pair it with `releaseResponseBuffer`. */
export function takeResponseBuffer(): ResponseBuffer | undefined {
  if (inUse === MAX_BUFFERS) return undefined;
  const buffer = idle.pop() ?? newResponseBuffer();
  inUse++;
  return buffer;
}

/** A buffer is `reusable` only if it is certain that nothing will read it any more. */
export function releaseResponseBuffer(buffer: ResponseBuffer, reusable: boolean): void {
  inUse--;
  if (reusable) idle.push(buffer);
}

function newResponseBuffer(): ResponseBuffer {
  const bytes = Buffer.allocUnsafeSlow(HEAD_BYTES + SMALL_BYTES + 1);
  return { bytes, body: bytes.subarray(HEAD_BYTES) };
}
