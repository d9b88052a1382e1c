// fio on the random reads and writes: what the kernel can do with no JavaScript in the way. Its data is not checked.

import { join } from 'node:path';
import { BLOCK_BYTES } from '../common/data.js';
import { Unavailable } from '../common/errors.js';
import type { Figures, Round } from '../common/types.js';
import { outputOf } from '../harness/processes.js';
import { requireTool } from '../harness/tools.js';
import { makeWritable, type RandomReads } from '../jobs/random.js';
import { type Driver, eachRound, type Launch } from './driver.js';

/** Without a path it writes, to a file of its own. */
type Blocks = Omit<RandomReads, 'path'> & {
  path?: string;
  /** How many operations go into one system call. */
  batch?: number;
};

async function runFio(params: Blocks, { kind, durationMs }: Round, launch: Launch): Promise<Figures> {
  const { path = join(launch.seat.scratch, 'blocks'), sizeBytes, inFlight, batch = 1, evict } = params;
  const writes = params.path === undefined;
  if (kind === 'observed') return {};
  if (writes) makeWritable(path, sizeBytes);
  const options = {
    name: 'ceiling',
    filename: path.replaceAll(':', '\\:'),
    size: sizeBytes,
    ioengine: 'io_uring',
    rw: writes ? 'randwrite' : 'randread',
    bs: BLOCK_BYTES,
    iodepth: inFlight,
    iodepth_batch_submit: batch,
    iodepth_batch_complete_max: batch,
    direct: Number(params.direct === true),
    invalidate: Number(evict !== undefined),
    gtod_reduce: 1,
    runtime: `${Math.ceil(durationMs)}ms`,
    thread: 1,
    disk_util: 0,
    'output-format': 'json',
    ...(evict ? { io_size: sizeBytes / 4 } : { time_based: 1, norandommap: 1 }),
  };
  const args = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
  const output = await outputOf([requireTool('fio'), ...args], { signal: launch.signal }).catch(
    (error: Error) => {
      throw new Unavailable(error.message.split('\n')[0]);
    },
  );
  const [job] = JSON.parse(output.slice(output.indexOf('{'))).jobs;
  return { rate: (writes ? job.write : job.read).iops };
}

export function withFio<Params extends Blocks>(driver: Driver<Params>): Driver<Params & Blocks> {
  return {
    apis: [...driver.apis, 'fio'],
    start: (launch) =>
      launch.seat.api === 'fio'
        ? eachRound((params, round) => runFio(params, round, launch))
        : driver.start(launch),
  };
}
