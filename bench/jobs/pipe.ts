// Moves data through a FIFO, with a standard tool at the other end.

import { execFile, execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { checkFile, type DataFile, MIB, pattern } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Job } from '../contender/job.js';
import { type Chunking, chunksOf, WRITERS } from '../contender/transfer.js';
import { readThrough } from './large-file.js';

/** The tool gives up by itself if this process dies before it has opened its end. */
function shell(script: string, args: string[]): Promise<{ stdout: string }> {
  return promisify(execFile)('timeout', ['60', 'sh', '-c', script, 'sh', ...args]);
}

export function makeFifo(folder: string): string {
  const path = join(folder, 'fifo');
  execFileSync('mkfifo', [path]);
  return path;
}

export const pipeRead: Job<DataFile & Chunking> = {
  apis: Object.keys(WRITERS),
  async open(config, params) {
    const fifo = makeFifo(config.scratch);
    let peer: Promise<unknown>;
    return {
      reset() {
        peer = shell('exec cat "$1" > "$2"', [params.path, fifo]);
      },
      run: (meter) => readThrough(config, { ...params, path: fifo }, meter),
      check: () => peer,
      close: () => rmSync(fifo),
    };
  },
};

export const pipeWrite: Job<Chunking & { sizeBytes: number }> = {
  apis: Object.keys(WRITERS),
  async open(config, params) {
    const { sizeBytes, chunkBytes } = params;
    const fifo = makeFifo(config.scratch);
    const cycle = pattern(3 * MIB);
    const received = join(config.scratch, 'received');
    let peer: Promise<{ stdout: string }>;
    return {
      reset({ everyByte }) {
        peer = shell(everyByte ? 'tee "$2" < "$1" | wc -c' : 'exec wc -c < "$1"', [fifo, received]);
      },
      async run(meter) {
        await WRITERS[config.api](fifo, params, chunksOf(cycle, sizeBytes, chunkBytes), config);
        meter.operations = sizeBytes / MIB;
      },
      async check({ everyByte }) {
        checkEqual('bytes received', Number((await peer).stdout), sizeBytes);
        if (everyByte) checkFile(received, cycle, sizeBytes);
        rmSync(received, { force: true });
      },
      close: () => rmSync(fifo),
    };
  },
};
