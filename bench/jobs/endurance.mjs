// `count` mixed operations, and what the process holds after them that it did not hold after the first fifth.

import { Buffer } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BLOCK_BYTES, checkPattern, logLines, pattern } from '../common/data.mjs';
import { checkEqual, codeOf } from '../common/errors.mjs';
import { descriptorCount, settledResidentMb, threadCount } from '../common/usage.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = ['ringio'];

/** The calls to ringio that one `cycle` makes. */
const CYCLE_OPERATIONS = 20;

/**
 * @param {Params} params
 * @param {number} lane
 * @param {import('ringio').CancelToken} signal Lives as long as the run, and must keep nothing.
 * @returns {Promise<{ cycle: () => Promise<void>, close: () => Promise<void> }>}
 */
async function openLane({ scratch, path }, lane, signal) {
  const { CancelToken, open, openRaw, openText, readFile } = await import('ringio');
  const own = join(scratch, `file-${lane}`);
  const fifo = join(scratch, `fifo-${lane}`);
  execFileSync('mkfifo', [fifo]);
  await (await openRaw(own, 'w')).close();
  const pipe = await openRaw(fifo, 'r+');
  const block = pattern(BLOCK_BYTES);
  const into = Buffer.alloc(BLOCK_BYTES);
  const [line] = logLines('');
  const cycle = async () => {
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

/**
 * @param {string} _api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(_api, params) {
  const signal = new (await import('ringio')).CancelToken();
  const lanes = await Promise.all(
    Array.from({ length: params.inFlight }, (_, lane) => openLane(params, lane, signal)),
  );
  /** @type {(operations: number) => Promise<Record<string, number>>} */
  const holdingsAfter = async (operations) => {
    let left = operations;
    await Promise.all(
      lanes.map(async ({ cycle }) => {
        for (; left > 0; await cycle()) left -= CYCLE_OPERATIONS;
      }),
    );
    const counts = { threads: threadCount(), descriptors: descriptorCount() };
    const memoryMb = await settledResidentMb();
    const { heapUsed, external } = process.memoryUsage();
    return { ...counts, memoryMb, heapMb: (heapUsed + external) / 1e6 };
  };
  return {
    async run(meter) {
      const early = await holdingsAfter(params.count * 0.2);
      const late = await holdingsAfter(params.count * 0.8);
      meter.figures = {
        descriptorsGained: late.descriptors - early.descriptors,
        threadsGained: late.threads - early.threads,
        retainedMb: late.memoryMb - early.memoryMb,
        retainedHeapMb: late.heapMb - early.heapMb,
      };
    },
    close: () => Promise.all(lanes.map(({ close }) => close())),
  };
}
