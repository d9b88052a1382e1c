// Does something at one size and at ten times that size.

import { Buffer } from 'node:buffer';
import { checkPattern, MIB } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Seat } from '../common/types.js';
import { settledResidentMb } from '../common/usage.js';
import type { Job } from '../contender/job.js';
import { READERS } from '../contender/transfer.js';
import { explainLimit } from './probes.js';

const RECORD_BYTES = 16;

/** `task` does the work, and gives its check, which is not timed. */
function growth<Params>(
  task: (params: Params, scale: 1 | 10, seat: Seat) => Promise<() => void>,
): Job<Params> {
  return {
    apis: ['ringio'],
    async open(seat, params) {
      const time = async (scale: 1 | 10): Promise<number> => {
        globalThis.gc?.();
        const started = performance.now();
        const check = await task(params, scale, seat).catch(explainLimit);
        const elapsedMs = performance.now() - started;
        check();
        return elapsedMs;
      };
      await time(1);
      const beforeMb = await settledResidentMb();
      return {
        async run(meter) {
          const smallMs = await time(1);
          const largeMs = await time(10);
          const retainedMb = (await settledResidentMb()) - beforeMb;
          meter.figures = { smallMs, largeMs, growth: largeMs / smallMs, retainedMb };
        },
      };
    },
  };
}

export const growInFlight = growth<{ path: string; count: number }>(async ({ path, count }, scale) => {
  const file = await (await import('ringio')).openRaw(path);
  const bytes = Buffer.alloc(count * scale * RECORD_BYTES);
  const reads: Promise<number>[] = [];
  for (let at = 0; at < bytes.length; at += RECORD_BYTES) {
    reads.push(file.readAt(bytes.subarray(at, at + RECORD_BYTES), at));
  }
  await Promise.all(reads);
  await file.close();
  return () => checkPattern(bytes, 0, true);
});

export const growFileSize = growth<{ small: string; large: string }>(
  async ({ small, large }, scale, seat) => {
    const path = scale === 1 ? small : large;
    const bytes = await (await import('ringio')).readFile(path);
    let offset = 0;
    const take = (chunk: Uint8Array): void => {
      offset += chunk.length;
    };
    await READERS.ringio(path, { chunkBytes: MIB, newChunks: true }, take, seat);
    return () => {
      checkEqual('bytes read', offset, bytes.length);
      checkPattern(bytes, 0, false);
    };
  },
);

export const growOpenFiles = growth<{ path: string; count: number }>(async ({ path, count }, scale) => {
  const { open } = await import('ringio');
  const files = await Promise.all(Array.from({ length: count * scale }, () => open(path)));
  const chunks = await Promise.all(files.map((file) => file.read(RECORD_BYTES)));
  await Promise.all(files.map((file) => file.close()));
  return () => {
    for (const chunk of chunks) checkPattern(chunk ?? Buffer.alloc(RECORD_BYTES), 0, true);
  };
});
