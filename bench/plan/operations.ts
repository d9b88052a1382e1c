// Many small operations, which explain the real work, and what each costs.

import { KIB, MIB } from '../common/data.js';
import { withFio } from '../drivers/fio.js';
import { warmedUp } from '../drivers/jobs.js';
import { LIBUV } from './contenders.js';
import { type Workload, workload } from './workload.js';

const USUAL = ['ringio', ...LIBUV];

/** The others are extra: they say again what one of these says. */
const IN_DEFAULT_RUN = [
  ...['read-cached-1', 'read-cached-64', 'read-cold-64', 'read-direct-64', 'write-1', 'write-64'],
  ...['writefile-4k-64', 'stat-64', 'lstat-64'],
  ...['paced-read-cached-1', 'paced-readfile-4k-1', 'busy-read-cached-1', 'busy-readfile-4k-64'],
];

function fioBatches(inFlight: number): Record<string, { batch: number }[]> {
  return inFlight > 1
    ? { fio: [...new Set([1, Math.min(16, inFlight), inFlight])].map((batch) => ({ batch })) }
    : {};
}

function read(mode: 'cached' | 'cold' | 'direct', inFlight: number): Workload {
  return workload({
    id: `read-${mode}-${inFlight}`,
    title: `4 KiB ${mode} read, ${inFlight} in flight`,
    unit: 'reads',
    driver: withFio(warmedUp('randomRead')),
    contenders: mode !== 'cold' && inFlight === 64 ? [...USUAL, 'fio'] : USUAL,
    variants: fioBatches(inFlight),
    linuxOnly: mode === 'cold',
    async params(fixtures) {
      if (mode !== 'cold') return { ...fixtures.file(64 * MIB), inFlight, direct: mode === 'direct' };
      return { ...fixtures.file(256 * MIB, 'cold'), inFlight, evict: await fixtures.evictor() };
    },
  });
}

function write(inFlight: number): Workload {
  return workload({
    id: `write-${inFlight}`,
    title: `4 KiB write, ${inFlight} in flight`,
    unit: 'writes',
    driver: withFio(warmedUp('randomWrite')),
    contenders: USUAL,
    variants: fioBatches(inFlight),
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(16 * MIB), inFlight }),
  });
}

function readFiles(size: '4k' | '1m', inFlight: number): Workload {
  return workload({
    id: `readfile-${size}-${inFlight}`,
    title: `readFile of ${size === '4k' ? '4 KB' : '1 MiB'}, ${inFlight} in flight`,
    unit: 'files',
    driver: warmedUp('readFiles'),
    contenders: USUAL,
    params: (fixtures) => ({
      ...(size === '4k' ? fixtures.folder(1024, 4000) : fixtures.folder(64, MIB)),
      inFlight,
    }),
  });
}

function writeFiles(inFlight: number): Workload {
  return workload({
    id: `writefile-4k-${inFlight}`,
    title: `writeFile of 4 KB, ${inFlight} in flight`,
    unit: 'files',
    driver: warmedUp('writeFiles'),
    contenders: USUAL,
    params: (fixtures) => ({ count: fixtures.scaled(2048), sizeBytes: 4000, inFlight }),
  });
}

function appendAndSync(logs: number): Workload {
  return workload({
    id: `append-sync-${logs}`,
    title: `append and datasync, ${logs} ${logs === 1 ? 'file' : 'files'}`,
    unit: 'records',
    driver: warmedUp('append'),
    contenders: USUAL,
    params: (fixtures) => ({ count: fixtures.scaled(512), sizeBytes: KIB, inFlight: logs, logs }),
  });
}

function stat(call: 'stat' | 'lstat', inFlight: number): Workload {
  return workload({
    id: `${call}-${inFlight}`,
    title: `${call}, ${inFlight} in flight`,
    unit: 'calls',
    driver: warmedUp('statFiles'),
    contenders: ['ringio-fs', ...LIBUV],
    params: (fixtures) => ({ ...fixtures.folder(1024, 4000), call, inFlight }),
  });
}

/** The same workload under other conditions, without fio. */
function varied(
  base: Workload,
  prefix: string,
  title: string,
  changes: Partial<Workload>,
  more?: object,
): Workload {
  return {
    ...base,
    id: `${prefix}-${base.id}`,
    title: `${title}: ${base.title}`,
    contenders: USUAL,
    driver: { ...base.driver, apis: base.driver.apis.filter((api) => api !== 'fio') },
    params: async (fixtures, stage) => ({ ...(await base.params(fixtures, stage)), ...more }),
    ...changes,
  };
}

function paced(base: Workload): Workload {
  // The warm-up is flat out, or the rounds would count the compiler's time.
  const warmUp = (): object => ({ perSecond: 0 });
  return varied(base, 'paced', 'CPU at 1,000 a second', { paced: true, warmUp }, { perSecond: 1000 });
}

function busy(base: Workload): Workload {
  const params: Workload['params'] = (fixtures, stage) => {
    stage.keepBusy();
    return base.params(fixtures, stage);
  };
  return varied(base, 'busy', 'every core busy', { params, linuxOnly: true });
}

function onTmpfs(base: Workload): Workload {
  return varied(base, 'tmpfs', 'tmpfs', { onTmpfs: true, linuxOnly: true, settings: ['host'] });
}

function onWorkers(count: number): Workload {
  const title = count === 1 ? '1 worker' : `${count} workers`;
  return varied(read('cached', 64), `workers-${count}`, title, { driver: warmedUp('randomRead', count) });
}

const DEPTHS = [1, 8, 64, 512];

export const OPERATIONS: Workload[] = [
  ...(['cached', 'cold', 'direct'] as const).flatMap((mode) => DEPTHS.map((each) => read(mode, each))),
  ...DEPTHS.map(write),
  varied(read('cached', 64), 'buffered', 'buffered file', {}, { buffered: true }),
  ...[1, 8].map(appendAndSync),
  ...[readFiles('4k', 1), readFiles('4k', 64), readFiles('1m', 8)],
  ...[1, 64].map(writeFiles),
  ...(['stat', 'lstat'] as const).flatMap((call) => [1, 64].map((each) => stat(call, each))),
  ...[1, 2].map(onWorkers),
  ...[read('cached', 1), read('cached', 64), write(64), readFiles('4k', 64)].map(onTmpfs),
  ...[read('cached', 1), write(1), readFiles('4k', 1)].map(paced),
  ...[read('cached', 1), write(1), readFiles('4k', 64)].map(busy),
].map((each) => ({ ...each, extra: !IN_DEFAULT_RUN.includes(each.id) }));
