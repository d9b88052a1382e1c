// Moves a whole file or pipe through each API, chunk by chunk.

import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import fs from 'node:fs';
import { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { promisesApi } from './apis.mjs';

/** @import { Readable, Writable } from 'node:stream' */
/** @import { Params } from '../common/types.mjs' */
/** @typedef {(chunk: Uint8Array) => void} Take */
/** @typedef {() => Buffer | undefined} Give */

/**
 * @param {Readable} stream
 * @param {Take} take
 * @returns {Promise<void>}
 */
function drain(stream, take) {
  stream.on('data', (chunk) => {
    try {
      take(chunk);
    } catch (error) {
      stream.destroy(/** @type {Error} */ (error));
    }
  });
  return finished(stream, { writable: false });
}

/**
 * @param {Writable} stream
 * @param {Give} give
 * @returns {Promise<void>}
 */
async function fill(stream, give) {
  for (let chunk = give(); chunk; chunk = give()) {
    if (!stream.write(chunk)) await once(stream, 'drain');
  }
  await once(stream.end(), 'close');
}

/**
 * With the mode `fresh`, ringio hands out new chunks of its own choosing, as a stream does. The other loops reuse one
 * buffer.
 * @type {Record<string, (path: string, params: Params, take: Take) => Promise<void>>}
 */
export const READERS = {
  async ringio(path, { mode, chunkBytes }, take) {
    const file = await (await import('ringio')).open(path);
    if (mode === 'fresh') {
      for (let chunk = await file.readSome(chunkBytes); chunk; chunk = await file.readSome(chunkBytes))
        take(chunk);
    } else {
      const buffer = Buffer.allocUnsafeSlow(chunkBytes);
      for (let count = await file.readSomeInto(buffer); count > 0; count = await file.readSomeInto(buffer)) {
        take(buffer.subarray(0, count));
      }
    }
    await file.close();
  },
  async promises(path, params, take) {
    const handle = await (await promisesApi(params)).open(path);
    const buffer = Buffer.allocUnsafeSlow(params.chunkBytes);
    for (;;) {
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, null);
      if (bytesRead === 0) return handle.close();
      take(buffer.subarray(0, bytesRead));
    }
  },
  callbacks(path, { chunkBytes }, take) {
    const fd = fs.openSync(path, 'r');
    const buffer = Buffer.allocUnsafeSlow(chunkBytes);
    return new Promise((resolve, reject) => {
      /** @type {(error: Error | null, count: number) => void} */
      const done = (error, count) => {
        if (error) return reject(error);
        if (count === 0) return fs.close(fd, () => resolve());
        try {
          take(buffer.subarray(0, count));
          fs.read(fd, buffer, 0, chunkBytes, null, done);
        } catch (failure) {
          reject(failure);
        }
      };
      fs.read(fd, buffer, 0, chunkBytes, null, done);
    });
  },
  streams: (path, { chunkBytes }, take) =>
    drain(fs.createReadStream(path, { highWaterMark: chunkBytes }), take),
  socket: (path, _, take) => drain(new Socket({ fd: fs.openSync(path, 'r'), writable: false }), take),
};

/** @type {Record<string, (path: string, params: Params, give: Give) => Promise<void>>} */
export const WRITERS = {
  async ringio(path, _, give) {
    const file = await (await import('ringio')).open(path, 'w');
    for (let chunk = give(); chunk; chunk = give()) await file.write(chunk);
    await file.close();
  },
  async promises(path, params, give) {
    const handle = await (await promisesApi(params)).open(path, 'w');
    for (let chunk = give(); chunk; chunk = give()) await handle.write(chunk);
    await handle.close();
  },
  callbacks(path, _, give) {
    const fd = fs.openSync(path, 'w');
    return new Promise((resolve, reject) => {
      /** @type {(error: Error | null) => void} */
      const next = (error) => {
        if (error) return reject(error);
        const chunk = give();
        if (chunk) fs.write(fd, chunk, next);
        else fs.close(fd, () => resolve());
      };
      next(null);
    });
  },
  streams: (path, { chunkBytes }, give) =>
    fill(fs.createWriteStream(path, { highWaterMark: chunkBytes }), give),
  socket: (path, _, give) => fill(new Socket({ fd: fs.openSync(path, 'w'), readable: false }), give),
};

/**
 * @param {Buffer} cycle
 * @param {Params} params
 * @returns {Give} `sizeBytes` of `cycle` over and over, in chunks of `chunkBytes`.
 */
export function chunksOf(cycle, { sizeBytes, chunkBytes }) {
  let offset = 0;
  return () => {
    if (offset === sizeBytes) return undefined;
    const from = offset % cycle.length;
    const chunk = cycle.subarray(from, from + Math.min(chunkBytes, sizeBytes - offset));
    offset += chunk.length;
    return chunk;
  };
}
