// Whether the event loop keeps turning while the file system makes calls wait.

import { Buffer } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { BLOCK_BYTES, checkPattern, type DataFile, pattern } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { runLoad, scattered } from '../contender/load.js';
import { watchLoopDelay } from '../contender/meter.js';
import { alignedBlocks, BLOCK_FORMS } from './random.js';

interface Calls {
  readFile(path: string): Promise<Buffer>;
  writeFile(path: string, data: Buffer): Promise<void>;
  /** Opens, stats, reads, writes and closes. Gives the size. */
  visit(path: string, into: Buffer): Promise<number>;
}

const CALLS: Record<string, (config: Config) => Promise<Calls>> = {
  async ringio() {
    const { openRaw, readFile, writeFile } = await import('ringio');
    const visit: Calls['visit'] = async (path, into) => {
      const file = await openRaw(path, 'r+');
      const { size } = await file.stat();
      await file.readAt(into, 0);
      await file.writeAt(into, 0);
      await file.close();
      return size;
    };
    return { readFile, writeFile, visit };
  },
  async promises(config) {
    const { open, readFile, writeFile, stat } = await promisesApi(config);
    const visit: Calls['visit'] = async (path, into) => {
      const handle = await open(path, 'r+');
      const [{ size }] = await Promise.all([handle.stat(), stat(path)]);
      await handle.read(into, 0, into.length, 0);
      await handle.write(into, 0, into.length, 0);
      await handle.close();
      return size;
    };
    return { readFile, writeFile, visit };
  },
};

async function useSlowFile({ visit, readFile, writeFile }: Calls, path: string): Promise<void> {
  const block = pattern(BLOCK_BYTES);
  // The second time the kernel knows the name, which is when an open is most likely to be tried on this thread.
  // Both come before any write, after which overlayfs would have a fast copy of its own.
  for (let time = 0; time < 2; time++)
    checkEqual('a slow file is right', block.equals(await readFile(path)), true);
  checkEqual('size of a slow file', await visit(path, block.fill(0)), BLOCK_BYTES);
  checkPattern(block, 0, false);
  await writeFile(path, block);
}

/** How many times a millisecond it read and visited a local file. */
async function localRate({ visit, readFile }: Calls, path: string, goOn: () => boolean): Promise<number> {
  const block = Buffer.alloc(BLOCK_BYTES);
  const started = performance.now();
  let count = 0;
  do {
    await visit(path, block);
    checkPattern(await readFile(path), 0, false);
    count++;
  } while (goOn());
  return count / (performance.now() - started);
}

/** Uses `count` files of the slow mount at `folder` at once, and a local file meanwhile. */
export const slowMount: Job<{ folder: string; count: number }> = {
  apis: Object.keys(CALLS),
  async open(config, { folder, count }) {
    const calls = await CALLS[config.api](config);
    const local = join(config.scratch, 'local');
    await calls.writeFile(local, pattern(BLOCK_BYTES));
    const rateAlone = (durationMs: number): Promise<number> => {
      const deadline = performance.now() + durationMs;
      return localRate(calls, local, () => performance.now() < deadline);
    };
    let used = 0;
    return {
      async run(meter) {
        await rateAlone(meter.durationMs);
        const alone = await rateAlone(meter.durationMs);
        const stopWatching = watchLoopDelay();
        let busy = true;
        const paths = Array.from({ length: count }, () => join(folder, `${process.pid}-${used++}`));
        const slow = Promise.all(paths.map((path) => useSlowFile(calls, path))).finally(() => {
          busy = false;
        });
        const [meanwhile] = await Promise.all([localRate(calls, local, () => busy), slow]);
        meter.figures = { ...stopWatching(), localSlowdown: alone / meanwhile };
      },
    };
  },
};

/** Starts more cold reads at once than the disk's queue holds. */
export const slowDisk: Job<DataFile & { inFlight: number; evict: string }> = {
  apis: ['ringio', 'promises', 'callbacks'],
  async open(config, params) {
    const buffers = alignedBlocks(params.inFlight);
    const form = await BLOCK_FORMS[config.api](params, buffers, config);
    const nextBlock = scattered(params.sizeBytes / BLOCK_BYTES);
    return {
      reset: () => execFileSync(params.evict, [params.path]),
      async run(meter) {
        const stopWatching = watchLoopDelay();
        meter.runFor(params.inFlight);
        await runLoad(meter, params, form, {
          next: () => nextBlock() * BLOCK_BYTES,
          check: (_, at, slot) => checkPattern(buffers[slot], at, false),
        });
        meter.figures = stopWatching();
      },
      close: form.close,
    };
  },
};
