import { BLOCK_BYTES } from '../common/data.mjs';
import { Unavailable } from '../common/errors.mjs';
import { outputOf } from './cleanup.mjs';
import { requireTool } from './tools.mjs';

/** @import { Figures, Params, Round } from '../common/types.mjs' */

/**
 * @param {Params} params `count` is how many operations go into one system call.
 * @param {Round} round
 * @returns {string[]}
 */
function argumentsFor({ path, sizeBytes, mode, inFlight, count = 1 }, { kind, durationMs }) {
  const options = {
    name: 'ceiling',
    filename: path.replaceAll(':', '\\:'),
    size: sizeBytes,
    ioengine: 'io_uring',
    rw: mode === 'write' ? 'randwrite' : 'randread',
    bs: BLOCK_BYTES,
    iodepth: inFlight,
    iodepth_batch_submit: count,
    iodepth_batch_complete_max: count,
    direct: Number(mode === 'direct'),
    invalidate: Number(mode === 'cold'),
    [kind === 'observed' ? 'lat_percentiles' : 'gtod_reduce']: 1,
    runtime: `${Math.ceil(durationMs)}ms`,
    thread: 1,
    disk_util: 0,
    'output-format': 'json',
    ...(mode === 'cold' ? { io_size: sizeBytes / 4 } : { time_based: 1, norandommap: 1 }),
  };
  return Object.entries(options).map(([name, value]) => `--${name}=${value}`);
}

/**
 * fio on the `random` job: what the kernel can do with no JavaScript in the way. Its data is not checked.
 * @returns {import('./runners.mjs').Runner}
 */
export function fioRunner() {
  const fio = requireTool('fio');
  /** @type {Params} */
  let params;
  return {
    async open(given) {
      if (given.workers) throw new Unavailable('fio runs on one thread here');
      params = given;
    },
    /** @returns {Promise<Figures>} */
    async round(round) {
      if (round.kind === 'warm-up') return {};
      const output = await outputOf([fio, ...argumentsFor(params, round)]).catch((error) => {
        throw new Unavailable(error.message.split('\n')[0]);
      });
      const [job] = JSON.parse(output.slice(output.indexOf('{'))).jobs;
      const { iops, lat_ns: latencyNs } = params.mode === 'write' ? job.write : job.read;
      if (round.kind === 'timed') return { rate: iops };
      return {
        p50Us: latencyNs.percentile['50.000000'] / 1000,
        p99Us: latencyNs.percentile['99.000000'] / 1000,
      };
    },
    async stop() {},
  };
}
