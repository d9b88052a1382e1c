// Reads or writes a log of `count` lines each round.

import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { checkFile, LOG_CYCLE_LINES, logLines } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';

interface Reading {
  path: string;
  count: number;
  /** For ringio: `lineBatches` in place of a line at a time. */
  batches: boolean;
  chunkBytes?: number;
}

type Take = (line: string) => void;

const READERS: Record<string, (params: Reading, take: Take, config: Config) => Promise<void>> = {
  async ringio({ path, batches }, take) {
    const file = await (await import('ringio')).openText(path);
    if (batches) for await (const batch of file.lineBatches()) for (const line of batch) take(line);
    else for await (const line of file) take(line);
    await file.close();
  },
  async promises({ path, chunkBytes }, take, config) {
    const handle = await (await promisesApi(config)).open(path);
    for await (const line of handle.readLines({ highWaterMark: chunkBytes })) take(line);
    await handle.close();
  },
  async readline({ path, chunkBytes }, take) {
    const input = createReadStream(path, { highWaterMark: chunkBytes });
    await once(createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY }).on('line', take), 'close');
  },
};

export const lines: Job<Reading> = {
  apis: Object.keys(READERS),
  async open(config, params) {
    const expected = logLines('');
    return {
      async run(meter) {
        const { everyByte } = meter;
        let count = 0;
        let wrong = 0;
        const take = (line: string): void => {
          const wanted = expected[count++ % LOG_CYCLE_LINES];
          if (everyByte ? line !== wanted : line.length !== wanted.length) wrong++;
        };
        await READERS[config.api](params, take, config);
        checkEqual('wrong lines', wrong, 0);
        checkEqual('lines read', count, params.count);
        meter.operations = count;
      },
    };
  },
};

type Logging = Pick<Reading, 'count' | 'chunkBytes'>;

const WRITERS: Record<string, (path: string, cycle: string[], params: Logging) => Promise<void>> = {
  async ringio(path, cycle, { count }) {
    const file = await (await import('ringio')).openText(path, 'w');
    for (let index = 0; index < count; index++) await file.write(cycle[index % LOG_CYCLE_LINES]);
    await file.close();
  },
  async streams(path, cycle, { count, chunkBytes }) {
    const stream = createWriteStream(path, { highWaterMark: chunkBytes });
    for (let index = 0; index < count; index++) {
      if (!stream.write(cycle[index % LOG_CYCLE_LINES])) await once(stream, 'drain');
    }
    await once(stream.end(), 'close');
  },
};

/** One call a line, heeding backpressure. */
export const logging: Job<Logging> = {
  apis: Object.keys(WRITERS),
  async open(config, params) {
    const path = join(config.scratch, 'log');
    const cycle = logLines('\n');
    const bytes = Buffer.from(cycle.join(''));
    return {
      async run(meter) {
        await WRITERS[config.api](path, cycle, params);
        meter.operations = params.count;
      },
      check() {
        checkFile(path, bytes, (params.count / LOG_CYCLE_LINES) * bytes.length);
        rmSync(path);
      },
    };
  },
};
