// Mixed operations, and what the process holds after them that it did not hold after the first fifth.

import { Buffer } from 'node:buffer';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CancelToken as Token } from 'ringio';
import { BLOCK_BYTES, checkPattern, logLines, pattern } from '../common/data.js';
import { checkEqual, codeOf } from '../common/errors.js';
import type { Figures } from '../common/types.js';
import { descriptorCount, settledResidentMb, statusField } from '../common/usage.js';
import type { Job } from '../contender/job.js';
import { makeFifo } from './pipe.js';

/** The calls to ringio that one `cycle` makes. */
const CYCLE_OPERATIONS = 20;

interface Lane {
  cycle(): Promise<void>;
  close(): Promise<void>;
}

/** `signal` lives as long as the run, and must keep nothing. */
async function openLane(scratch: string, path: string, lane: number, signal: Token): Promise<Lane> {
  const { CancelToken, open, openRaw, openText, readFile } = await import('ringio');
  const own = join(scratch, `file-${lane}`);
  await (await openRaw(own, 'w')).close();
  const pipe = await openRaw(makeFifo(scratch, `fifo-${lane}`), 'r+');
  const block = pattern(BLOCK_BYTES);
  const into = Buffer.alloc(BLOCK_BYTES);
  const [line] = logLines('');
  const cycle = async (): Promise<void> => {
    const raw = await openRaw(own, 'r+', { signal });
    await raw.writeAt(block, 0, { signal });
    await raw.readAt(into.fill(0), 0, { signal });
    checkPattern(into, 0, false);
    checkEqual('size', (await raw.stat()).size, BLOCK_BYTES);
    await raw.close();
    checkPattern(await readFile(own, { signal }), 0, false);
    checkEqual('error', await readFile(`${own}.missing`).catch(codeOf), 'ENOENT');

    const text = await openText(own, 'r+');
    await text.write(`${line}\n`, { signal });
    await text.close();
    const again = await open(own);
    checkEqual('line', String(await again.readLine({ signal })), line);
    await again.close();

    const buffered = await open(path);
    await buffered.readInto(into, { signal });
    checkPattern(into, 0, false);
    await buffered.close();

    const token = new CancelToken(signal);
    const read = pipe.read(1, { signal: token }).catch(codeOf);
    await nextTurn();
    token.cancel();
    checkEqual('cancelled read', await read, 'ABORT_ERR');
    await pipe.write(block, { signal });
    await pipe.readInto(into.fill(0), { signal });
    checkPattern(into, 0, false);
    await pipe.flush();
  };
  return { cycle, close: () => pipe.close() };
}

export const endurance: Job<{ path: string; count: number; inFlight: number }> = {
  apis: ['ringio'],
  async open({ scratch }, { path, count, inFlight }) {
    const signal = new (await import('ringio')).CancelToken();
    const lanes = await Promise.all(
      Array.from({ length: inFlight }, (_, lane) => openLane(scratch, path, lane, signal)),
    );
    const holdingsAfter = async (operations: number): Promise<Figures> => {
      let left = operations;
      await Promise.all(
        lanes.map(async ({ cycle }) => {
          for (; left > 0; await cycle()) left -= CYCLE_OPERATIONS;
        }),
      );
      const counts = { threads: Number(statusField('Threads')), descriptors: descriptorCount() };
      const memoryMb = await settledResidentMb();
      const { heapUsed, external } = process.memoryUsage();
      return { ...counts, memoryMb, heapMb: (heapUsed + external) / 1e6 };
    };
    return {
      async run(meter) {
        const early = await holdingsAfter(count * 0.2);
        const late = await holdingsAfter(count * 0.8);
        meter.figures = {
          descriptorsGained: late.descriptors - early.descriptors,
          threadsGained: late.threads - early.threads,
          retainedMb: late.memoryMb - early.memoryMb,
          retainedHeapMb: late.heapMb - early.heapMb,
        };
      },
      close: () => Promise.all(lanes.map(({ close }) => close())),
    };
  },
};
