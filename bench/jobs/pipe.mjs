// Moves `count` times the file at `path` through a FIFO, with a standard tool at the other end. Modes: read, write.

import { execFile, execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { checkFile, checkPattern, MIB, pattern } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { chunksOf, READERS, WRITERS } from '../contender/transfer.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */

export const apis = Object.keys(READERS);

/**
 * The tool gives up by itself if this process dies before it has opened its end.
 * @param {string} script
 * @param {string[]} args
 * @returns {Promise<{ stdout: string }>}
 */
function shell(script, args) {
  return promisify(execFile)('timeout', ['120', 'sh', '-c', script, 'sh', ...args]);
}

/**
 * @param {string} api
 * @param {Params} params
 * @param {string} fifo
 * @returns {Trial}
 */
function reading(api, params, fifo) {
  const { path, count, sizeBytes } = params;
  /** @type {Promise<unknown>} */
  let peer;
  return {
    reset() {
      peer = shell('out=$1; shift; exec cat "$@" > "$out"', [fifo, ...Array(count).fill(path)]);
    },
    async run(meter) {
      let offset = 0;
      await READERS[api](fifo, params, (chunk) => {
        const from = offset % sizeBytes;
        const rest = sizeBytes - from;
        checkPattern(chunk.subarray(0, rest), from, meter.everyByte);
        if (chunk.length > rest) checkPattern(chunk.subarray(rest), 0, meter.everyByte);
        offset += chunk.length;
      });
      checkEqual('bytes read', offset, count * sizeBytes);
      meter.operations = offset / MIB;
    },
    check: () => peer,
  };
}

/**
 * @param {string} api
 * @param {Params} params
 * @param {string} fifo
 * @returns {Trial}
 */
function writing(api, params, fifo) {
  const sizeBytes = params.count * params.sizeBytes;
  const cycle = pattern(3 * MIB);
  const received = join(params.scratch, 'received');
  /** @type {Promise<{ stdout: string }>} */
  let peer;
  return {
    reset({ everyByte }) {
      peer = shell(everyByte ? 'tee "$2" < "$1" | wc -c' : 'exec wc -c < "$1"', [fifo, received]);
    },
    async run(meter) {
      await WRITERS[api](fifo, params, chunksOf(cycle, { ...params, sizeBytes }));
      meter.operations = sizeBytes / MIB;
    },
    async check({ everyByte }) {
      checkEqual('bytes received', Number((await peer).stdout), sizeBytes);
      if (everyByte) checkFile(received, cycle, sizeBytes);
      rmSync(received, { force: true });
    },
  };
}

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  const fifo = join(params.scratch, 'fifo');
  execFileSync('mkfifo', [fifo]);
  return { ...(params.mode === 'read' ? reading : writing)(api, params, fifo), close: () => rmSync(fifo) };
}
