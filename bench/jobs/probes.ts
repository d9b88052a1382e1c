// Two promises that only ringio makes: a quick cancel, and cheap open files.

import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BufferedFile } from 'ringio';
import { checkFile, pattern } from '../common/data.js';
import { checkEqual, codeOf, Unavailable } from '../common/errors.js';
import { peakResidentMb, residentMb } from '../common/usage.js';
import type { Job } from '../contender/job.js';
import { makeFifo } from './pipe.js';

export function explainLimit(error: unknown): never {
  throw codeOf(error) === 'EMFILE' ? new Unavailable('the descriptor limit is too low') : error;
}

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

/** The memory that open buffered files take. Half have read a little of a large file, and half written a little. */
export const openFiles: Job<{ path: string; count: number }> = {
  apis: ['ringio'],
  async open({ scratch }, { path, count }) {
    const { open } = await import('ringio');
    const record = pattern(100);
    const log = join(scratch, 'log');
    return {
      reset: async () => (await open(log, 'w')).close(),
      async run(meter) {
        const beforeMb = residentMb();
        const files: BufferedFile[] = [];
        try {
          for (let index = 0; index < count; index++) {
            const file = await (index % 2 === 0 ? open(path) : open(log, 'a')).catch(explainLimit);
            files.push(file);
            if (file.writable) await file.write(record);
            else checkEqual('the first bytes', (await file.read(record.length))?.equals(record), true);
          }
          meter.figures = { extraMb: peakResidentMb() - beforeMb };
        } finally {
          for (const file of files) await file.close();
        }
      },
      check: () => checkFile(log, record, Math.floor(count / 2) * record.length),
    };
  },
};
