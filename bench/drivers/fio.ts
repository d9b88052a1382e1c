// fio on the random reads: what the kernel can do with no JavaScript in the way. Its data is not checked.

import { BLOCK_BYTES } from '../common/data.js';
import { Unavailable } from '../common/errors.js';
import type { Figures, Round } from '../common/types.js';
import { outputOf } from '../harness/processes.js';
import { requireTool } from '../harness/tools.js';
import type { RandomReads } from '../jobs/random.js';
import { type Driver, eachRound, type Launch, type Runner } from './driver.js';

/** `batch` is how many operations go into one system call. */
type Blocks = RandomReads & { batch?: number };

async function runFio(params: Blocks, { kind, durationMs }: Round, { signal }: Launch): Promise<Figures> {
  const { path, sizeBytes, inFlight, batch = 1, evict } = params;
  if (kind === 'observed') return {};
  const options = {
    name: 'ceiling',
    filename: path.replaceAll(':', '\\:'),
    size: sizeBytes,
    ioengine: 'io_uring',
    rw: 'randread',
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
  const output = await outputOf([requireTool('fio'), ...args], { signal }).catch((error: Error) => {
    throw new Unavailable(error.message.split('\n')[0]);
  });
  return { rate: JSON.parse(output.slice(output.indexOf('{'))).jobs[0].read.iops };
}

export function withFio({ apis, start }: Driver<RandomReads>): Driver<Blocks> {
  const fio = (launch: Launch): Runner<Blocks> => eachRound((params, round) => runFio(params, round, launch));
  return { apis: [...apis, 'fio'], start: (launch) => (launch.config.api === 'fio' ? fio : start)(launch) };
}
