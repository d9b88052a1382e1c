// 4 KiB reads and writes all over one open file. Modes: cached, cold, direct, write.

import { Buffer } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { BLOCK_BYTES, checkPattern, pattern, scanFile } from '../common/data.mjs';
import { checkEqual, codeOf, Unavailable } from '../common/errors.mjs';
import { Bun, Deno, promisesApi } from '../contender/apis.mjs';
import { runLanes, scattered } from '../contender/lanes.mjs';

/** @import { Params, Trial } from '../common/types.mjs' */
/** @import { Form } from '../contender/lanes.mjs' */

const WASM_PAGE_BYTES = 65536;
const { O_RDONLY, O_RDWR, O_DIRECT } = fs.constants;

/**
 * @param {string} mode
 * @returns {number}
 */
function flagsOf(mode) {
  return mode === 'write' ? O_RDWR : O_RDONLY | (mode === 'direct' ? O_DIRECT : 0);
}

/** @type {Record<string, (params: Params, buffers: Buffer[]) => Promise<Form>>} */
const FORMS = {
  async ringio({ path, mode, buffered }, buffers) {
    const ringio = await import('ringio');
    const flags = mode === 'write' ? 'r+' : 'r';
    const file = await (buffered
      ? ringio.open(path, flags)
      : ringio.openRaw(path, flags, { direct: mode === 'direct' }));
    const close = () => file.close();
    return mode === 'write'
      ? { close, promise: (at, lane) => file.writeAt(buffers[lane], at) }
      : { close, promise: (at, lane) => file.readAt(buffers[lane], at) };
  },
  async promises(params, buffers) {
    const handle = await (await promisesApi(params)).open(params.path, flagsOf(params.mode));
    const close = () => handle.close();
    return params.mode === 'write'
      ? { close, promise: (at, lane) => handle.write(buffers[lane], 0, BLOCK_BYTES, at) }
      : { close, promise: (at, lane) => handle.read(buffers[lane], 0, BLOCK_BYTES, at) };
  },
  async callbacks({ path, mode }, buffers) {
    const fd = fs.openSync(path, flagsOf(mode));
    const close = () => fs.closeSync(fd);
    return mode === 'write'
      ? { close, callback: (at, lane, done) => fs.write(fd, buffers[lane], 0, BLOCK_BYTES, at, done) }
      : { close, callback: (at, lane, done) => fs.read(fd, buffers[lane], 0, BLOCK_BYTES, at, done) };
  },
  async sync({ path, mode }, buffers) {
    const fd = fs.openSync(path, flagsOf(mode));
    const close = () => fs.closeSync(fd);
    return mode === 'write'
      ? { close, sync: (at, lane) => fs.writeSync(fd, buffers[lane], 0, BLOCK_BYTES, at) }
      : { close, sync: (at, lane) => fs.readSync(fd, buffers[lane], 0, BLOCK_BYTES, at) };
  },
  async bun({ path, mode }) {
    if (mode === 'write' || mode === 'direct') throw new Unavailable('Bun.file has no such operation');
    const file = Bun.file(path);
    return { promise: (at) => file.slice(at, at + BLOCK_BYTES).bytes() };
  },
  async deno({ path, mode }, buffers) {
    if (mode === 'direct') throw new Unavailable('Deno.open has no direct I/O');
    // Deno's files have no calls that take a position, so each lane seeks in a file of its own.
    const write = mode === 'write';
    const files = buffers.map(() => Deno.openSync(path, { read: true, write }));
    return {
      promise(at, lane) {
        files[lane].seekSync(at, 0);
        return write ? files[lane].write(buffers[lane]) : files[lane].read(buffers[lane]);
      },
      close() {
        for (const file of files) file.close();
      },
    };
  },
};

/**
 * WebAssembly's memory is the one kind that plain JavaScript can get aligned to a page.
 * @param {number} count
 * @returns {Buffer[]}
 */
function alignedBlocks(count) {
  const { Memory } = Reflect.get(globalThis, 'WebAssembly');
  const { buffer } = new Memory({ initial: Math.ceil((count * BLOCK_BYTES) / WASM_PAGE_BYTES) });
  return Array.from({ length: count }, (_, index) => Buffer.from(buffer, index * BLOCK_BYTES, BLOCK_BYTES));
}

/**
 * @param {string} path
 * @returns {void}
 */
function requireDirect(path) {
  if (O_DIRECT === undefined) throw new Unavailable('node:fs has no direct I/O on this system');
  try {
    fs.closeSync(fs.openSync(path, flagsOf('direct')));
  } catch (error) {
    throw codeOf(error) === 'EINVAL' ? new Unavailable('this file system has no direct I/O') : error;
  }
}

/**
 * @param {string} path
 * @returns {void}
 */
function dropFromCache(path) {
  const { status } = spawnSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0'], { stdio: 'ignore' });
  if (status !== 0) throw new Unavailable('dropping a file from the page cache needs GNU dd');
}

/**
 * @param {Params} params
 * @param {Form} form
 * @param {Buffer[]} buffers
 * @returns {Trial}
 */
function reading({ path, sizeBytes, mode, inFlight }, form, buffers) {
  const blocks = sizeBytes / BLOCK_BYTES;
  const nextBlock = scattered(blocks);
  return {
    reset: () => mode === 'cold' && dropFromCache(path),
    run(meter) {
      // As the cache fills, the kernel takes neighbouring blocks for a sequential reader and reads ahead.
      if (mode === 'cold') meter.limit = blocks / 4;
      return runLanes(meter, inFlight, form, {
        next: () => nextBlock() * BLOCK_BYTES,
        check(result, at, lane) {
          const bytes = result instanceof Uint8Array ? result : buffers[lane];
          checkEqual('bytes read', bytes.length, BLOCK_BYTES);
          checkPattern(bytes, at, meter.everyByte);
        },
      });
    },
    close: form.close,
  };
}

/**
 * Each block is stamped at both ends with its place and the round, and read back after the round.
 * @param {Params} params
 * @param {Form} form
 * @param {Buffer[]} buffers
 * @returns {Trial}
 */
function writing({ path, sizeBytes, inFlight }, form, buffers) {
  const written = new Uint8Array(sizeBytes / BLOCK_BYTES);
  const nextBlock = scattered(written.length);
  const expected = pattern(BLOCK_BYTES);
  let salt = 0;
  /** @type {(buffer: Buffer, block: number) => Buffer} */
  const stamp = (buffer, block) => {
    buffer.writeInt32LE(salt + block, 0);
    buffer.writeInt32LE(salt + block, BLOCK_BYTES - 4);
    return buffer;
  };
  /** @type {(lane: number) => number} */
  const next = (lane) => {
    const block = nextBlock();
    written[block] = 1;
    stamp(buffers[lane], block);
    return block * BLOCK_BYTES;
  };
  for (const buffer of buffers) buffer.set(expected);
  return {
    reset() {
      written.fill(0);
      salt = Math.floor(Math.random() * 2 ** 29);
    },
    run: (meter) => runLanes(meter, inFlight, form, { next }),
    check() {
      scanFile(path, (chunk, offset) => {
        for (let at = 0, block = offset / BLOCK_BYTES; at < chunk.length; at += BLOCK_BYTES, block++) {
          if (!written[block]) continue;
          const holds = stamp(expected, block).equals(chunk.subarray(at, at + BLOCK_BYTES));
          checkEqual('a block holds what was written', holds, true);
        }
      });
    },
    close: form.close,
  };
}

export const apis = Object.keys(FORMS);

/**
 * @param {string} api
 * @param {Params} params
 * @returns {Promise<Trial>}
 */
export async function open(api, params) {
  if (params.mode === 'direct') requireDirect(params.path);
  const buffers = alignedBlocks(params.inFlight);
  const form = await FORMS[api](params, buffers);
  return (params.mode === 'write' ? writing : reading)(params, form, buffers);
}
