// One pass over one large file each round.

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { checkFile, checkPattern, type DataFile, MIB, pattern, scanFile } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import type { Meter } from '../contender/meter.js';
import { type Chunking, chunksOf, READERS, WRITERS } from '../contender/transfer.js';

const FILE_APIS = ['ringio', 'promises', 'callbacks', 'streams'];

export const hash: Job<DataFile & Chunking & { sha256: string }> = {
  apis: [...FILE_APIS, 'bun'],
  open: async (config, params) => ({
    async run(meter) {
      const digest = createHash('sha256');
      await READERS[config.api](params.path, params, (chunk) => digest.update(chunk), config);
      checkEqual('digest', digest.digest('hex'), params.sha256);
      meter.operations = params.sizeBytes / MIB;
    },
  }),
};

/** Reads a file or a pipe to its end, and checks that it held the pattern. */
export async function readThrough(config: Config, params: DataFile & Chunking, meter: Meter): Promise<void> {
  let offset = 0;
  const take = (chunk: Uint8Array): void => {
    checkPattern(chunk, offset, meter.everyByte);
    offset += chunk.length;
  };
  await READERS[config.api](params.path, params, take, config);
  checkEqual('bytes read', offset, params.sizeBytes);
  meter.operations = offset / MIB;
}

export const sequentialRead: Job<DataFile & Chunking> = {
  apis: [...FILE_APIS, 'bun'],
  open: async (config, params) => ({ run: (meter) => readThrough(config, params, meter) }),
};

export const sequentialWrite: Job<Chunking & { sizeBytes: number }> = {
  apis: FILE_APIS,
  async open(config, params) {
    const { sizeBytes, chunkBytes } = params;
    const path = join(config.scratch, 'written');
    const cycle = pattern(3 * Math.max(chunkBytes, MIB));
    return {
      async run(meter) {
        await WRITERS[config.api](path, params, chunksOf(cycle, sizeBytes, chunkBytes), config);
        meter.operations = sizeBytes / MIB;
      },
      check() {
        checkFile(path, cycle, sizeBytes);
        fs.rmSync(path);
      },
    };
  },
};

const COPIERS: Record<string, (config: Config) => Promise<(from: string, to: string) => unknown>> = {
  ringio: async () => (await import('ringio')).copyFile,
  promises: async (config) => (await promisesApi(config)).copyFile,
  callbacks: async () => promisify(fs.copyFile),
  sync: async () => fs.copyFileSync,
};

export const copy: Job<DataFile> = {
  apis: Object.keys(COPIERS),
  async open(config, { path, sizeBytes }) {
    const copyFile = await COPIERS[config.api](config);
    const target = join(config.scratch, 'copy');
    return {
      async run(meter) {
        await copyFile(path, target);
        meter.operations = sizeBytes / MIB;
      },
      check({ everyByte }) {
        const copied = scanFile(target, (chunk, offset) => checkPattern(chunk, offset, everyByte));
        checkEqual('bytes copied', copied, sizeBytes);
        fs.rmSync(target);
      },
    };
  },
};
