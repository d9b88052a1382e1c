// The time from cancelling a read that waits on a pipe to its rejection.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkEqual } from '../common/errors.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = ['ringio'];

/**
 * @param {string} _api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(_api, { scratch, count }) {
  const { CancelToken, openRaw } = await import('ringio');
  const fifo = join(scratch, 'fifo');
  execFileSync('mkfifo', [fifo]);
  const pipe = await openRaw(fifo, 'r+');
  return {
    async run(meter) {
      for (let index = 0; index < count; index++) {
        const signal = new CancelToken();
        const read = pipe.read(1, { signal }).catch((error) => error.code);
        // Two turns, so that the read is waiting in the kernel and not in a queue.
        await nextTurn();
        await nextTurn();
        const started = meter.start();
        signal.cancel();
        const outcome = await read;
        meter.stop(started);
        checkEqual('outcome of a cancelled read', outcome, 'ABORT_ERR');
      }
    },
    close: () => pipe.close(),
  };
}
