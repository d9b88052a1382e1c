// Whole jobs of the kind that tools and servers do.

import { createHash } from 'node:crypto';
import { KIB, MIB, scanFile } from '../common/data.js';
import type { Tree } from '../common/tree.js';
import { http } from '../drivers/http.js';
import { fresh } from '../drivers/jobs.js';
import type { Fixtures } from '../harness/fixtures.js';
import type { Stage } from '../harness/stage.js';
import { BUN_FS, LIBUV } from './contenders.js';
import { type Workload, workload } from './workload.js';

function warmTree(fixtures: Fixtures, stage: Stage, share: 1 | 4 = 1): Tree {
  const tree = fixtures.tree(share);
  stage.warm(tree.root);
  return tree;
}

const DROP_IN = ['ringio-fs', ...LIBUV];
const WITH_BUN = [...DROP_IN, 'bun', 'bun-promises'];
const onTree = { unit: 'files', rounds: 3, weight: 3 };

const READ_64 = workload({
  ...onTree,
  id: 'tree-read-64',
  title: 'read each file of a tree, 64 at a time',
  driver: fresh('readTree'),
  contenders: WITH_BUN,
  params: (fixtures, stage) => ({ ...warmTree(fixtures, stage), inFlight: 64 }),
});

/** Names that every server takes as they are, in an order that has nothing to do with their places. */
function servable(fixtures: Fixtures): { name: string; sizeBytes: number }[] {
  return fixtures
    .listing()
    .files.filter(({ name }) => /^[\w@][\w@.-]*(\/[\w@][\w@.-]*)*$/.test(name))
    .map((file) => ({ file, order: createHash('sha1').update(file.name).digest().readUInt32LE() }))
    .sort((first, second) => first.order - second.order)
    .map(({ file }) => file);
}

export const REAL_WORK: Workload[] = [
  workload({
    ...onTree,
    id: 'tree-read-1',
    title: 'read each file of a tree as text, one at a time',
    driver: fresh('readTree'),
    contenders: WITH_BUN,
    weight: 6,
    params: (fixtures, stage) => ({ ...warmTree(fixtures, stage), inFlight: 1, encoding: 'utf8' as const }),
  }),
  READ_64,
  {
    ...READ_64,
    id: 'tree-read-64-newer',
    title: 'read each file, 64 at a time, on the newer Node',
    contenders: DROP_IN,
    runtime: 'newer-node',
    settings: ['host'],
  },
  workload({
    ...onTree,
    id: 'tree-read-cold-64',
    title: 'read each file, 64 at a time, from a cold cache',
    driver: fresh('readTree'),
    contenders: DROP_IN,
    linuxOnly: true,
    params: async (fixtures, stage) => ({
      ...warmTree(fixtures, stage),
      inFlight: 64,
      evict: await fixtures.evictor(),
    }),
  }),
  workload({
    id: 'tree-list',
    title: 'list a tree',
    unit: 'entries',
    driver: fresh('listTree'),
    contenders: [...DROP_IN, ...BUN_FS],
    params: warmTree,
  }),
  workload({
    ...onTree,
    id: 'tree-stat',
    title: 'readdir and lstat of a tree',
    unit: 'entries',
    driver: fresh('statTree'),
    contenders: [...DROP_IN, 'bun-promises'],
    params: warmTree,
  }),
  workload({
    ...onTree,
    id: 'tree-resolve',
    title: 'resolve modules in a tree',
    unit: 'modules',
    driver: fresh('resolveModules'),
    contenders: [...DROP_IN, 'bun-promises'],
    params: (fixtures, stage) => ({ ...warmTree(fixtures, stage), inFlight: 16 }),
  }),
  workload({
    ...onTree,
    id: 'tree-copy',
    title: 'copy a tree',
    driver: fresh('copyTree'),
    contenders: ['ringio-fs', 'promises', 'bun-promises'],
    params: (fixtures, stage) => warmTree(fixtures, stage, 4),
  }),
  workload({
    ...onTree,
    id: 'tree-remove',
    title: 'remove a tree',
    driver: fresh('removeTree'),
    contenders: ['ringio-fs', 'promises', 'bun-promises'],
    params: (fixtures, stage) => warmTree(fixtures, stage, 4),
  }),
  workload({
    ...onTree,
    id: 'tree-unpack',
    title: 'unpack a tree',
    driver: fresh('unpackTree'),
    contenders: WITH_BUN,
    params: (fixtures, stage) => ({ ...warmTree(fixtures, stage, 4), inFlight: 16 }),
  }),
  workload({
    ...onTree,
    id: 'tree-serve',
    title: 'serve random files of a tree',
    unit: 'requests',
    driver: http,
    contenders: ['ringio', 'sirv', 'serve-static', 'bun', 'nginx'],
    // The server has one core in every setting.
    settings: ['host', 'container'],
    weight: 6,
    linuxOnly: true,
    params: (fixtures, stage) => ({ root: warmTree(fixtures, stage).root, files: servable(fixtures) }),
  }),
  workload({
    id: 'hash',
    title: 'stream 256 MiB through SHA-256',
    unit: 'MiB',
    driver: fresh('hash'),
    contenders: ['ringio', 'streams', 'callbacks', 'bun'],
    rounds: 3,
    weight: 2,
    params(fixtures) {
      const file = fixtures.file(256 * MIB);
      const digest = createHash('sha256');
      scanFile(file.path, (chunk) => digest.update(chunk));
      return { ...file, sha256: digest.digest('hex'), chunkBytes: MIB };
    },
  }),
  workload({
    id: 'durable-log-64',
    title: '64 writers append to one log and datasync',
    unit: 'records',
    driver: fresh('append'),
    contenders: ['ringio', 'ringio-fs', ...LIBUV],
    rounds: 3,
    weight: 2,
    params: (fixtures) => ({ count: fixtures.scaled(4096), sizeBytes: 256, inFlight: 64, logs: 1 }),
  }),
  workload({
    id: 'atomic-saves-16',
    title: 'atomic saves, 16 at a time, against write-file-atomic',
    unit: 'saves',
    driver: fresh('atomicSaves'),
    contenders: ['ringio', 'write-file-atomic'],
    rounds: 3,
    weight: 2,
    params: (fixtures) => ({ count: fixtures.scaled(512), sizeBytes: 4 * KIB, inFlight: 16 }),
  }),
];
