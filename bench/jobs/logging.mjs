// Writes `count` short lines to a new file each round, one call a line, and heeds backpressure.

import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import { createWriteStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkFile, LOG_CYCLE_LINES, logLines } from '../common/data.mjs';

/** @import { EventEmitter } from 'node:events' */
/** @import { Params, Trial } from '../common/types.mjs' */

/**
 * @param {EventEmitter & { write(line: string): boolean, end(): unknown }} stream
 * @param {string[]} lines
 * @param {number} count
 * @returns {Promise<void>}
 */
async function writeToStream(stream, lines, count) {
  for (let index = 0; index < count; index++) {
    if (!stream.write(lines[index % LOG_CYCLE_LINES])) await once(stream, 'drain');
  }
  const closed = once(stream, 'close');
  stream.end();
  await closed;
}

/** @type {Record<string, (path: string, lines: string[], params: Params) => Promise<void>>} */
const WRITERS = {
  async ringio(path, lines, { count }) {
    const file = await (await import('ringio')).openText(path, 'w');
    for (let index = 0; index < count; index++) await file.write(lines[index % LOG_CYCLE_LINES]);
    await file.close();
  },
  streams: (path, lines, { count, chunkBytes }) =>
    writeToStream(createWriteStream(path, { highWaterMark: chunkBytes }), lines, count),
  async 'sonic-boom'(path, lines, { count, chunkBytes, sync, mode }) {
    const { SonicBoom } = (await import('sonic-boom')).default;
    const contentMode = mode === 'buffer' ? mode : 'utf8';
    const stream = new SonicBoom({
      dest: path,
      sync,
      contentMode,
      minLength: chunkBytes,
      maxWrite: 2 * chunkBytes,
    });
    await once(stream, 'ready');
    if (contentMode === 'buffer') {
      // Its declarations know only of strings.
      const write = /** @type {(data: unknown) => boolean} */ (stream.write.bind(stream));
      stream.write = (line) => write(Buffer.from(line));
    }
    await writeToStream(stream, lines, count);
  },
};

export const apis = Object.keys(WRITERS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const path = join(params.scratch, 'log');
  const lines = logLines('\n');
  const cycle = Buffer.from(lines.join(''));
  return {
    async run(meter) {
      await WRITERS[api](path, lines, params);
      meter.operations = params.count;
    },
    check() {
      checkFile(path, cycle, (params.count / LOG_CYCLE_LINES) * cycle.length);
      rmSync(path);
    },
  };
}
