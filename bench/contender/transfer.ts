// Moves a whole file or pipe through each API, chunk by chunk.

import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import fs from 'node:fs';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Config } from '../common/types.js';
import { Bun, promisesApi } from './apis.js';

export interface Chunking {
  chunkBytes: number;
  /** ringio hands out new chunks, as a stream does, instead of filling one buffer. */
  newChunks?: boolean;
}

type Take = (chunk: Uint8Array) => void;
type Give = () => Buffer | undefined;
type Transfer<Other> = (path: string, how: Chunking, other: Other, config: Config) => Promise<void>;

function drain(stream: Readable, take: Take): Promise<void> {
  stream.on('data', (chunk: Buffer) => {
    try {
      take(chunk);
    } catch (error) {
      stream.destroy(error as Error);
    }
  });
  return finished(stream, { writable: false });
}

async function fill(stream: Writable, give: Give): Promise<void> {
  for (let chunk = give(); chunk; chunk = give()) {
    if (!stream.write(chunk)) await once(stream, 'drain');
  }
  await once(stream.end(), 'close');
}

export const READERS: Record<string, Transfer<Take>> = {
  async ringio(path, { newChunks, chunkBytes }, take) {
    const file = await (await import('ringio')).open(path);
    if (newChunks) {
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
  async promises(path, { chunkBytes }, take, config) {
    const handle = await (await promisesApi(config)).open(path);
    const buffer = Buffer.allocUnsafeSlow(chunkBytes);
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
      const done = (error: Error | null, count: number): unknown => {
        if (error) return reject(error);
        if (count === 0) return fs.close(fd, () => resolve());
        try {
          take(buffer.subarray(0, count));
          return fs.read(fd, buffer, 0, chunkBytes, null, done);
        } catch (failure) {
          return reject(failure);
        }
      };
      fs.read(fd, buffer, 0, chunkBytes, null, done);
    });
  },
  streams: (path, { chunkBytes }, take) =>
    drain(fs.createReadStream(path, { highWaterMark: chunkBytes }), take),
  socket: (path, _, take) => drain(new Socket({ fd: fs.openSync(path, 'r'), writable: false }), take),
  async bun(path, _, take) {
    for await (const chunk of Bun.file(path).stream()) take(chunk);
  },
};

export const WRITERS: Record<string, Transfer<Give>> = {
  async ringio(path, _, give) {
    const file = await (await import('ringio')).open(path, 'w');
    for (let chunk = give(); chunk; chunk = give()) await file.write(chunk);
    await file.close();
  },
  async promises(path, _, give, config) {
    const handle = await (await promisesApi(config)).open(path, 'w');
    for (let chunk = give(); chunk; chunk = give()) await handle.write(chunk);
    await handle.close();
  },
  callbacks(path, _, give) {
    const fd = fs.openSync(path, 'w');
    return new Promise((resolve, reject) => {
      const next = (error: Error | null): unknown => {
        if (error) return reject(error);
        const chunk = give();
        return chunk ? fs.write(fd, chunk, next) : fs.close(fd, () => resolve());
      };
      next(null);
    });
  },
  streams: (path, { chunkBytes }, give) =>
    fill(fs.createWriteStream(path, { highWaterMark: chunkBytes }), give),
  socket: (path, _, give) => fill(new Socket({ fd: fs.openSync(path, 'w'), readable: false }), give),
};

/** Gives `sizeBytes` of `cycle` over and over, in chunks of `chunkBytes`. */
export function chunksOf(cycle: Buffer, sizeBytes: number, chunkBytes: number): Give {
  let offset = 0;
  return () => {
    if (offset === sizeBytes) return undefined;
    const from = offset % cycle.length;
    const chunk = cycle.subarray(from, from + Math.min(chunkBytes, sizeBytes - offset));
    offset += chunk.length;
    return chunk;
  };
}
