/** @import { Contender } from '../common/types.mjs' */

const threads = { RINGIO_BACKEND: 'threads' };

/** @type {Contender[]} */
export const CONTENDERS = [
  { id: 'ringio', title: 'ringio', role: 'ringio', api: 'ringio' },
  { id: 'ringio-threads', title: 'ringio, threads backend', role: 'ringio', api: 'ringio', env: threads },
  {
    id: 'ringio-libuv',
    title: 'ringio, libuv backend',
    role: 'ringio',
    api: 'ringio',
    env: { RINGIO_BACKEND: 'libuv' },
  },
  { id: 'ringio-fs', title: 'ringio/fs', role: 'ringio', api: 'promises', module: 'ringio/fs' },
  {
    id: 'ringio-fs-threads',
    title: 'ringio/fs, threads backend',
    role: 'ringio',
    api: 'promises',
    module: 'ringio/fs',
    env: threads,
  },
  { id: 'newer-ringio', title: 'ringio on newer Node', role: 'ringio', api: 'ringio', runtime: 'newer-node' },

  { id: 'promises', title: 'fs/promises', role: 'libuv', api: 'promises' },
  { id: 'callbacks', title: 'fs callbacks', role: 'libuv', api: 'callbacks' },
  { id: 'streams', title: 'fs streams', role: 'libuv', api: 'streams' },
  { id: 'readline', title: "readline's 'line' event", role: 'libuv', api: 'readline' },
  { id: 'socket', title: 'net.Socket', role: 'libuv', api: 'socket' },
  { id: 'sirv', title: 'sirv', role: 'libuv', api: 'sirv' },
  { id: 'serve-static', title: 'serve-static', role: 'libuv', api: 'serve-static' },

  {
    id: 'big-pool',
    title: 'fs callbacks, 32 threads',
    role: 'peer',
    api: 'callbacks',
    env: { UV_THREADPOOL_SIZE: '32' },
  },
  {
    id: 'uv-uring',
    title: 'fs callbacks, UV_USE_IO_URING=1',
    role: 'peer',
    api: 'callbacks',
    env: { UV_USE_IO_URING: '1' },
  },
  { id: 'sonic-boom', title: 'sonic-boom', role: 'peer', api: 'sonic-boom' },
  {
    id: 'newer-promises',
    title: 'newer Node, fs/promises',
    role: 'peer',
    api: 'promises',
    runtime: 'newer-node',
  },
  {
    id: 'newer-callbacks',
    title: 'newer Node, fs callbacks',
    role: 'peer',
    api: 'callbacks',
    runtime: 'newer-node',
  },
  { id: 'bun', title: 'Bun, its own API', role: 'peer', api: 'bun', runtime: 'bun' },
  { id: 'bun-promises', title: 'Bun, fs/promises', role: 'peer', api: 'promises', runtime: 'bun' },
  { id: 'bun-callbacks', title: 'Bun, fs callbacks', role: 'peer', api: 'callbacks', runtime: 'bun' },
  { id: 'deno', title: 'Deno, its own API', role: 'peer', api: 'deno', runtime: 'deno' },
  { id: 'deno-promises', title: 'Deno, fs/promises', role: 'peer', api: 'promises', runtime: 'deno' },
  { id: 'deno-callbacks', title: 'Deno, fs callbacks', role: 'peer', api: 'callbacks', runtime: 'deno' },

  { id: 'sync', title: 'fs sync calls', role: 'ceiling', api: 'sync' },
  { id: 'fio', title: 'fio on io_uring', role: 'ceiling', api: 'fio' },
  { id: 'nginx', title: 'nginx', role: 'ceiling', api: 'nginx' },
];

export const NATIVE_BACKENDS = ['ringio', 'ringio-threads'];
export const LIBUV = ['promises', 'callbacks'];
export const USUAL = [...NATIVE_BACKENDS, ...LIBUV];
export const NEWER_NODE = ['newer-promises', 'newer-callbacks'];
export const BUN_FS = ['bun-promises', 'bun-callbacks'];
export const BUN = ['bun', ...BUN_FS];
export const DENO = ['deno', 'deno-promises', 'deno-callbacks'];

/**
 * @param {string} id
 * @returns {Contender}
 */
export function contenderById(id) {
  const contender = CONTENDERS.find((each) => each.id === id);
  if (contender === undefined) throw new Error(`There is no contender named ${id}`);
  return contender;
}
