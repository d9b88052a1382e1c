// 4 KiB reads and writes all over one open file.

import { Buffer } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { BLOCK_BYTES, checkPattern, type DataFile, pattern, scanFile } from '../common/data.js';
import { checkEqual, codeOf, Unavailable } from '../common/errors.js';
import type { Config } from '../common/types.js';
import { promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { type Form, type Load, runLoad, scattered } from '../contender/load.js';

const WASM_PAGE_BYTES = 65536;
const { O_RDONLY, O_RDWR, O_DIRECT } = fs.constants;

interface Access {
  path: string;
  write?: boolean;
  direct?: boolean;
  /** For ringio: a `BufferedFile` in place of the raw one. */
  buffered?: boolean;
}

function flagsOf({ write, direct }: Access): number {
  return write ? O_RDWR : O_RDONLY | (direct ? O_DIRECT : 0);
}

type MakeForm = (access: Access, buffers: Buffer[], config: Config) => Promise<Form>;

export const BLOCK_FORMS: Record<string, MakeForm> = {
  async ringio({ path, write, direct, buffered }, buffers) {
    const ringio = await import('ringio');
    const mode = write ? 'r+' : 'r';
    const file = await (buffered ? ringio.open(path, mode) : ringio.openRaw(path, mode, { direct }));
    const close = (): unknown => file.close();
    return write
      ? { close, promise: (at, slot) => file.writeAt(buffers[slot], at) }
      : { close, promise: (at, slot) => file.readAt(buffers[slot], at) };
  },
  async promises(access, buffers, config) {
    const handle = await (await promisesApi(config)).open(access.path, flagsOf(access));
    const close = (): unknown => handle.close();
    return access.write
      ? { close, promise: (at, slot) => handle.write(buffers[slot], 0, BLOCK_BYTES, at) }
      : { close, promise: (at, slot) => handle.read(buffers[slot], 0, BLOCK_BYTES, at) };
  },
  async callbacks(access, buffers) {
    const fd = fs.openSync(access.path, flagsOf(access));
    const close = (): void => fs.closeSync(fd);
    return access.write
      ? { close, callback: (at, slot, done) => fs.write(fd, buffers[slot], 0, BLOCK_BYTES, at, done) }
      : { close, callback: (at, slot, done) => fs.read(fd, buffers[slot], 0, BLOCK_BYTES, at, done) };
  },
  async sync(access, buffers) {
    const fd = fs.openSync(access.path, flagsOf(access));
    const close = (): void => fs.closeSync(fd);
    return access.write
      ? { close, sync: (at, slot) => fs.writeSync(fd, buffers[slot], 0, BLOCK_BYTES, at) }
      : { close, sync: (at, slot) => fs.readSync(fd, buffers[slot], 0, BLOCK_BYTES, at) };
  },
};

/** WebAssembly's memory is the one kind that plain JavaScript can get aligned to a page. */
export function alignedBlocks(count: number): Buffer[] {
  const { Memory } = Reflect.get(globalThis, 'WebAssembly');
  const { buffer } = new Memory({ initial: Math.ceil((count * BLOCK_BYTES) / WASM_PAGE_BYTES) });
  return Array.from({ length: count }, (_, index) => Buffer.from(buffer, index * BLOCK_BYTES, BLOCK_BYTES));
}

function requireDirect(access: Access): void {
  if (O_DIRECT === undefined) throw new Unavailable('node:fs has no direct I/O on this system');
  try {
    fs.closeSync(fs.openSync(access.path, flagsOf(access)));
  } catch (error) {
    throw codeOf(error) === 'EINVAL' ? new Unavailable('this file system has no direct I/O') : error;
  }
}

export interface RandomReads extends DataFile, Load, Omit<Access, 'write'> {
  /** The program that empties the page cache before each round. */
  evict?: string;
}

export const randomRead: Job<RandomReads> = {
  apis: Object.keys(BLOCK_FORMS),
  async open(config, params) {
    const { path, sizeBytes, evict } = params;
    if (params.direct) requireDirect(params);
    const buffers = alignedBlocks(params.inFlight);
    const form = await BLOCK_FORMS[config.api](params, buffers, config);
    const blocks = sizeBytes / BLOCK_BYTES;
    const nextBlock = scattered(blocks);
    return {
      reset: () => evict && execFileSync(evict, [path]),
      run(meter) {
        // As the cache fills, the kernel takes neighbouring blocks for a sequential reader and reads ahead.
        if (evict) meter.limit = blocks / 4;
        return runLoad(meter, params, form, {
          next: () => nextBlock() * BLOCK_BYTES,
          check: (_, at, slot) => checkPattern(buffers[slot], at, meter.everyByte),
        });
      },
      close: form.close,
    };
  },
};

/**
 * Fills the file block by block: after large writes, a read from the disk or a copy by overlayfs, ext4 caches a file
 * in large folios, which makes small overwrites several times slower for everybody.
 */
function makeWritable(path: string, sizeBytes: number): void {
  const block = pattern(BLOCK_BYTES);
  const fd = fs.openSync(path, 'w');
  for (let at = 0; at < sizeBytes; at += BLOCK_BYTES) fs.writeSync(fd, block);
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

/** Each block is stamped at both ends with its place and the round, and read back after the round. */
export const randomWrite: Job<Load & { sizeBytes: number }> = {
  apis: Object.keys(BLOCK_FORMS),
  async open(config, params) {
    const path = join(config.scratch, 'blocks');
    makeWritable(path, params.sizeBytes);
    const expected = pattern(BLOCK_BYTES);
    const buffers = alignedBlocks(params.inFlight).map((buffer) => buffer.fill(expected));
    const form = await BLOCK_FORMS[config.api]({ path, write: true }, buffers, config);
    const written = new Uint8Array(params.sizeBytes / BLOCK_BYTES);
    const nextBlock = scattered(written.length);
    let salt = 0;
    const stamp = (buffer: Buffer, block: number): Buffer => {
      buffer.writeInt32LE(salt + block, 0);
      buffer.writeInt32LE(salt + block, BLOCK_BYTES - 4);
      return buffer;
    };
    const next = (slot: number): number => {
      const block = nextBlock();
      written[block] = 1;
      stamp(buffers[slot], block);
      return block * BLOCK_BYTES;
    };
    return {
      reset() {
        written.fill(0);
        salt = Math.floor(Math.random() * 2 ** 29);
      },
      run: (meter) => runLoad(meter, params, form, { next }),
      check: () =>
        scanFile(path, (chunk, offset) => {
          for (let at = 0, block = offset / BLOCK_BYTES; at < chunk.length; at += BLOCK_BYTES, block++) {
            if (!written[block]) continue;
            const holds = stamp(expected, block).equals(chunk.subarray(at, at + BLOCK_BYTES));
            checkEqual('a block holds what was written', holds, true);
          }
        }),
      close: form.close,
    };
  },
};
