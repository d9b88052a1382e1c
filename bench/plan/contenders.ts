import type { RuntimeName } from '../harness/runtimes.js';

export interface Contender {
  id: string;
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

function ringio(id: string, more?: Partial<Contender>): Contender {
  return { id, team: id, isRingio: true, api: 'ringio', ...more };
}

function rival(team: string, id: string, more?: Partial<Contender>): Contender {
  return { id, team, api: id, ...more };
}

function nodeForms(team: string, prefix: string, runtime: RuntimeName): Contender[] {
  return [
    rival(team, `${prefix}-promises`, { api: 'promises', runtime }),
    rival(team, `${prefix}-callbacks`, { api: 'callbacks', runtime }),
  ];
}

const dropIn = { api: 'promises', module: 'ringio/fs' };
const threads = { env: { RINGIO_BACKEND: 'threads' } };

export const CONTENDERS: Contender[] = [
  ringio('ringio'),
  ringio('ringio-fs', dropIn),
  ringio('ringio-threads', threads),
  ringio('ringio-fs-threads', { ...dropIn, ...threads }),
  ringio('ringio-libuv', { env: { RINGIO_BACKEND: 'libuv' } }),
  ringio('ringio-register', { api: 'package', module: 'ringio/register' }),
  ringio('serve-static-register', { api: 'serve-static', module: 'ringio/register' }),
  ringio('ringio-cache', { api: 'ringio-cache' }),
  ringio('newer-ringio', { runtime: 'newer-node' }),

  rival('libuv', 'promises'),
  rival('libuv', 'callbacks'),
  rival('libuv', 'streams'),
  rival('libuv', 'readline'),
  rival('libuv', 'socket'),
  rival('libuv', 'package'),
  rival('libuv', 'sirv'),
  rival('libuv', 'serve-static'),
  rival('libuv', 'write-file-atomic'),

  rival('Bun', 'bun', { runtime: 'bun' }),
  ...nodeForms('Bun', 'bun', 'bun'),
  rival('Deno', 'deno', { runtime: 'deno' }),
  ...nodeForms('Deno', 'deno', 'deno'),
  ...nodeForms('newer Node', 'newer', 'newer-node'),
  rival('a big pool', 'big-pool', { api: 'callbacks', env: { UV_THREADPOOL_SIZE: '32' } }),
  rival("libuv's ring", 'uv-uring', { api: 'callbacks', env: { UV_USE_IO_URING: '1' }, needsRing: true }),
  rival('sync calls', 'sync'),
  rival('fio', 'fio', { needsRing: true }),
  rival('nginx', 'nginx'),
  rival('nginx with open_file_cache', 'nginx-cache'),
  rival('fdir', 'fdir'),
  rival('cp -r', 'cp'),
];

export const LIBUV = ['promises', 'callbacks'];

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
export function earlier(contender: Contender, folder: string): Contender {
  const id = earlierId(contender.id);
  return { ...contender, id, team: id, checkout: folder };
}
