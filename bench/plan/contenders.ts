import type { Checkout } from '../harness/checkout.js';
import type { RuntimeName } from '../harness/runtimes.js';

export interface Contender {
  id: string;
  title: string;
  /** Ratios are against a team's best form. Each of ringio's contenders is a team of its own. */
  team: string;
  isRingio?: boolean;
  api: string;
  /** The main Node, if left out. */
  runtime?: RuntimeName;
  /** Where the `promises` API comes from, if not from Node. */
  module?: string;
  env?: Record<string, string>;
  /** It takes part on the host alone. */
  needsRing?: boolean;
  /** The folder of the project that it runs in, if not this one. */
  checkout?: string;
}

function ringio(id: string, title: string, more?: Partial<Contender>): Contender {
  return { id, title, team: id, isRingio: true, api: 'ringio', ...more };
}

function rival(team: string, id: string, title: string, more?: Partial<Contender>): Contender {
  return { id, title, team, api: id, ...more };
}

function nodeForms(team: string, prefix: string, runtime: RuntimeName): Contender[] {
  return [
    rival(team, `${prefix}-promises`, `${team}, fs/promises`, { api: 'promises', runtime }),
    rival(team, `${prefix}-callbacks`, `${team}, fs callbacks`, { api: 'callbacks', runtime }),
  ];
}

const dropIn = { api: 'promises', module: 'ringio/fs' };
const threads = { env: { RINGIO_BACKEND: 'threads' } };

export const CONTENDERS: Contender[] = [
  ringio('ringio', 'ringio'),
  ringio('ringio-fs', 'ringio/fs', dropIn),
  ringio('ringio-threads', 'ringio, threads backend', threads),
  ringio('ringio-fs-threads', 'ringio/fs, threads backend', { ...dropIn, ...threads }),
  ringio('ringio-libuv', 'ringio, libuv backend', { env: { RINGIO_BACKEND: 'libuv' } }),
  ringio('newer-ringio', 'ringio on newer Node', { runtime: 'newer-node' }),

  rival('libuv', 'promises', 'fs/promises'),
  rival('libuv', 'callbacks', 'fs callbacks'),
  rival('libuv', 'streams', 'fs streams'),
  rival('libuv', 'readline', "readline's 'line' event"),
  rival('libuv', 'socket', 'net.Socket'),
  rival('libuv', 'sirv', 'sirv'),
  rival('libuv', 'serve-static', 'serve-static'),
  rival('libuv', 'write-file-atomic', 'write-file-atomic'),

  rival('Bun', 'bun', 'Bun, its own API', { runtime: 'bun' }),
  ...nodeForms('Bun', 'bun', 'bun'),
  rival('Deno', 'deno', 'Deno, its own API', { runtime: 'deno' }),
  ...nodeForms('Deno', 'deno', 'deno'),
  ...nodeForms('newer Node', 'newer', 'newer-node'),
  rival('a big pool', 'big-pool', 'fs callbacks, 32 threads', {
    api: 'callbacks',
    env: { UV_THREADPOOL_SIZE: '32' },
  }),
  rival("libuv's ring", 'uv-uring', 'fs callbacks, UV_USE_IO_URING=1', {
    api: 'callbacks',
    env: { UV_USE_IO_URING: '1' },
    needsRing: true,
  }),
  rival('sonic-boom', 'sonic-boom', 'sonic-boom'),
  rival('sync calls', 'sync', 'fs sync calls'),
  rival('fio', 'fio', 'fio on io_uring', { needsRing: true }),
  rival('nginx', 'nginx', 'nginx'),
];

export const LIBUV = ['promises', 'callbacks'];
export const BUN_FS = ['bun-promises', 'bun-callbacks'];

export function contenderById(id: string): Contender {
  const contender = CONTENDERS.find((each) => each.id === id);
  if (contender === undefined) throw new Error(`There is no contender named ${id}`);
  return contender;
}

export function earlierId(id: string): string {
  return `${id}-before`;
}

export function isRingioTeam(team: string): boolean {
  return CONTENDERS.some(({ id, isRingio }) => isRingio && (team === id || team === earlierId(id)));
}

/** The same contender, as another commit has it. */
export function earlier(contender: Contender, { commit, folder }: Checkout): Contender {
  const id = earlierId(contender.id);
  return { ...contender, id, team: id, title: `${contender.title} at ${commit}`, checkout: folder };
}
