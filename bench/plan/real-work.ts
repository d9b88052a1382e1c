// Whole jobs of the kind that tools and servers do.

import { createHash } from 'node:crypto';
import { KIB, MIB, scanFile } from '../common/data.js';
import type { Tree } from '../common/tree.js';
import { http, type Site } from '../drivers/http.js';
import { fresh } from '../drivers/jobs.js';
import type { Fixtures } from '../harness/fixtures.js';
import type { Sandbox } from '../harness/sandbox.js';
import { LIBUV } from './contenders.js';
import { type Workload, workload } from './workload.js';

export function tree(fixtures: Fixtures, sandbox: Sandbox, share: 1 | 4 = 1): Tree {
  const made = fixtures.tree(share);
  sandbox.warm(made.root);
  return made;
}

/** Names that every server takes as they are, in an order that has nothing to do with their places. */
export function site(fixtures: Fixtures, sandbox: Sandbox): Site {
  const files = fixtures
    .listing()
    .files.filter(({ name }) => /^[\w@][\w@.-]*(\/[\w@][\w@.-]*)*$/.test(name))
    .map((file) => ({ ...file, order: createHash('sha1').update(file.name).digest().readUInt32LE() }))
    .sort((first, second) => first.order - second.order);
  return { root: tree(fixtures, sandbox).root, files };
}

const DROP_IN = ['ringio-fs', ...LIBUV];
const long = { unit: 'files', rounds: 3, weight: 3 };
const onContents = { ...long, contenders: [...DROP_IN, 'bun', 'bun-promises'] };
const onNames = { ...long, contenders: [...DROP_IN, 'bun-promises'] };
const inOneCall = { ...long, contenders: ['ringio-fs', 'promises', 'bun-promises'], params: tree };

/** The server has one core in every setting. */
export const SERVING = {
  unit: 'requests',
  contenders: ['ringio', 'sirv', 'serve-static', 'bun', 'nginx'],
  settings: ['host' as const, 'container' as const],
  weight: 6,
  linuxOnly: true,
};

export const REAL_WORK: Workload[] = [
  workload('tree-read-1', 'read each file of a tree as text, one at a time', fresh('readTree'), {
    ...onContents,
    weight: 6,
    params: (fixtures, sandbox) => ({ ...tree(fixtures, sandbox), inFlight: 1, encoding: 'utf8' as const }),
  }),
  workload('tree-read-64', 'read each file of a tree, 64 at a time', fresh('readTree'), {
    ...onContents,
    params: (fixtures, sandbox) => ({ ...tree(fixtures, sandbox), inFlight: 64 }),
  }),
  workload('tree-read-64-newer', 'read each file, 64 at a time, on the newer Node', fresh('readTree'), {
    ...long,
    contenders: DROP_IN,
    runtime: 'newer-node',
    settings: ['host'],
    params: (fixtures, sandbox) => ({ ...tree(fixtures, sandbox), inFlight: 64 }),
  }),
  workload('tree-read-cold-64', 'read each file, 64 at a time, from a cold cache', fresh('readTree'), {
    ...long,
    contenders: DROP_IN,
    linuxOnly: true,
    params: async (fixtures, sandbox) => ({
      ...tree(fixtures, sandbox),
      inFlight: 64,
      evict: await fixtures.evictor(),
    }),
  }),
  workload('tree-list', 'list a tree', fresh('listTree'), {
    unit: 'entries',
    contenders: [...DROP_IN, 'bun-promises', 'bun-callbacks', 'fdir', 'newer-promises', 'newer-callbacks'],
    params: tree,
  }),
  workload('tree-stat', 'readdir and lstat of a tree', fresh('statTree'), {
    ...onNames,
    unit: 'entries',
    params: tree,
  }),
  workload('tree-walk', 'walk a tree with stats, against readdir and lstat', fresh('statTree'), {
    ...long,
    unit: 'entries',
    contenders: ['ringio', ...LIBUV, 'bun-promises'],
    settings: ['host', 'container'],
    params: tree,
  }),
  workload('tree-resolve', 'resolve modules in a tree', fresh('resolveModules'), {
    ...onNames,
    unit: 'modules',
    params: (fixtures, sandbox) => ({ ...tree(fixtures, sandbox), inFlight: 16 }),
  }),
  workload('tree-copy', 'copy a tree', fresh('copyTree'), {
    ...inOneCall,
    contenders: [...inOneCall.contenders, 'cp'],
  }),
  workload('tree-remove', 'remove a tree', fresh('removeTree'), inOneCall),
  workload('tree-unpack', 'unpack a tree', fresh('unpackTree'), {
    ...onContents,
    params: (fixtures, sandbox) => ({ ...tree(fixtures, sandbox, 4), inFlight: 16 }),
  }),
  workload('tree-serve', 'serve random files of a tree', http, { ...SERVING, rounds: 3, params: site }),
  workload('tree-serve-cache', 'serve random files of a tree, with the cache', http, {
    ...SERVING,
    contenders: ['ringio-cache', 'sirv', 'bun', 'nginx', 'nginx-cache'],
    rounds: 3,
    params: site,
  }),
  workload('hash', 'stream 256 MiB through SHA-256', fresh('hash'), {
    ...long,
    unit: 'MiB',
    contenders: ['ringio', 'streams', 'callbacks', 'bun'],
    params(fixtures) {
      const file = fixtures.file(256 * MIB);
      const digest = createHash('sha256');
      scanFile(file.path, (chunk) => digest.update(chunk));
      return { ...file, sha256: digest.digest('hex'), chunkBytes: MIB };
    },
  }),
  workload('durable-log-64', '64 writers append to one log and datasync', fresh('append'), {
    ...long,
    unit: 'records',
    contenders: ['ringio', ...DROP_IN],
    params: (fixtures) => ({ count: fixtures.scaled(16_384), sizeBytes: 256, inFlight: 64, logs: 1 }),
  }),
  workload('atomic-saves-16', 'atomic saves, 16 at a time, against write-file-atomic', fresh('atomicSaves'), {
    ...long,
    unit: 'saves',
    contenders: ['ringio', 'write-file-atomic'],
    params: (fixtures) => ({ count: fixtures.scaled(512), sizeBytes: 4 * KIB, inFlight: 16 }),
  }),
];
