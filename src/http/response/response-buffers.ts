// The memory that small files pass through, with room in front for the head of their response.

import { SMALL_BYTES } from './chunk-buffers.js';

export const HEAD_BYTES = 1024;
/** Enough for the requests of a busy turn. Those beyond get a Buffer of their file's own size. */
const MAX_ENVELOPES = 256;

export interface Envelope {
  readonly bytes: Buffer;
  /** `bytes` from `HEAD_BYTES` on. It holds `SMALL_BYTES`, and one more by which a read finds the end. */
  readonly body: Buffer;
}

const idle: Envelope[] = [];
let inUse = 0;

/** Pair it with `releaseEnvelope`. */
export function takeEnvelope(): Envelope | undefined {
  if (inUse === MAX_ENVELOPES) return undefined;
  const envelope = idle.pop() ?? newEnvelope();
  inUse++;
  return envelope;
}

/** An envelope is `reusable` only if it is certain that nothing will read it any more. */
export function releaseEnvelope(envelope: Envelope, reusable: boolean): void {
  inUse--;
  if (reusable) idle.push(envelope);
}

function newEnvelope(): Envelope {
  const bytes = Buffer.allocUnsafeSlow(HEAD_BYTES + SMALL_BYTES + 1);
  return { bytes, body: bytes.subarray(HEAD_BYTES) };
}
