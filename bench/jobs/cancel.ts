import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkEqual, codeOf } from '../common/errors.js';
import type { Job } from '../contender/job.js';
import { makeFifo } from './pipe.js';

/** The time from cancelling a read that waits on a pipe to its rejection. */
export const cancel: Job<{ count: number }> = {
  apis: ['ringio'],
  async open({ scratch }, { count }) {
    const { CancelToken, openRaw } = await import('ringio');
    const pipe = await openRaw(makeFifo(scratch), 'r+');
    return {
      async run(meter) {
        for (let index = 0; index < count; index++) {
          const signal = new CancelToken();
          const read = pipe.read(1, { signal }).catch(codeOf);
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
  },
};
