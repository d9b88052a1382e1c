// Many small operations, which explain the real work, and what each costs.

import { KIB, MIB } from '../common/data.js';
import { withFio } from '../drivers/fio.js';
import { warmedUp } from '../drivers/jobs.js';
import { LIBUV } from './contenders.js';
import { type Workload, workload } from './workload.js';

function read(mode: 'cached' | 'cold' | 'direct', inFlight: number): Workload {
  const driver = withFio(warmedUp('randomRead'));
  const batches = new Set([1, Math.min(16, inFlight), inFlight]);
  return workload(`read-${mode}-${inFlight}`, `4 KiB ${mode} read, ${inFlight} in flight`, driver, {
    unit: 'reads',
    contenders: ['ringio', ...LIBUV, ...(mode !== 'cold' && inFlight === 64 ? ['fio'] : [])],
    variants: { fio: [...batches].map((batch) => ({ batch })) },
    linuxOnly: mode === 'cold',
    async params(fixtures) {
      if (mode !== 'cold') return { ...fixtures.file(64 * MIB), inFlight, direct: mode === 'direct' };
      return { ...fixtures.file(256 * MIB, 'cold'), inFlight, evict: await fixtures.evictor() };
    },
  });
}

function write(inFlight: number): Workload {
  return workload(`write-${inFlight}`, `4 KiB write, ${inFlight} in flight`, warmedUp('randomWrite'), {
    unit: 'writes',
    params: (fixtures) => ({ sizeBytes: fixtures.scaled(16 * MIB), inFlight }),
  });
}

function readFiles(size: '4k' | '1m', inFlight: number): Workload {
  const [name, count, sizeBytes] = size === '4k' ? ['4 KB', 1024, 4000] : ['1 MiB', 64, MIB];
  const title = `readFile of ${name}, ${inFlight} in flight`;
  return workload(`readfile-${size}-${inFlight}`, title, warmedUp('readFiles'), {
    unit: 'files',
    params: (fixtures) => ({ ...fixtures.folder(count, sizeBytes), inFlight }),
  });
}

function writeFiles(inFlight: number): Workload {
  const title = `writeFile of 4 KB, ${inFlight} in flight`;
  return workload(`writefile-4k-${inFlight}`, title, warmedUp('writeFiles'), {
    unit: 'files',
    params: (fixtures) => ({ count: fixtures.scaled(2048), sizeBytes: 4000, inFlight }),
  });
}

function appendAndSync(logs: number): Workload {
  return workload(`append-sync-${logs}`, `append and datasync, ${logs} at a time`, warmedUp('append'), {
    unit: 'records',
    params: (fixtures) => ({ count: fixtures.scaled(512), sizeBytes: KIB, inFlight: logs, logs }),
  });
}

function stat(call: 'stat' | 'lstat', inFlight: number): Workload {
  return workload(`${call}-${inFlight}`, `${call}, ${inFlight} in flight`, warmedUp('statFiles'), {
    unit: 'calls',
    contenders: ['ringio-fs', ...LIBUV],
    params: (fixtures) => ({ ...fixtures.folder(1024, 4000), call, inFlight }),
  });
}

/** The same workload under other conditions, and without fio. `more` gives further parameters. */
function varied(base: Workload, prefix: string, title: string, more?: Workload['params']): Workload {
  return {
    ...base,
    id: `${prefix}-${base.id}`,
    title: `${title}: ${base.title}`,
    contenders: ['ringio', ...LIBUV],
    driver: { ...base.driver, apis: base.driver.apis.filter((api) => api !== 'fio') },
    params: async (...args) => ({ ...(await base.params(...args)), ...(await more?.(...args)) }),
  };
}

function paced(base: Workload): Workload {
  const slowly = varied(base, 'paced', 'CPU at 1,000 a second', () => ({ perSecond: 1000 }));
  // The warm-up is flat out, or the rounds would count the compiler's time.
  return { ...slowly, paced: true, warmUp: () => ({ perSecond: 0 }) };
}

function busy(base: Workload): Workload {
  const spin: Workload['params'] = (_, sandbox) => {
    sandbox.keepBusy();
    return {};
  };
  return { ...varied(base, 'busy', 'every core busy', spin), linuxOnly: true };
}

function onTmpfs(base: Workload): Workload {
  return { ...varied(base, 'tmpfs', 'tmpfs'), onTmpfs: true, linuxOnly: true, settings: ['host'] };
}

const DEPTHS = [1, 8, 64, 512];

export const OPERATIONS: Workload[] = [
  ...(['cached', 'cold', 'direct'] as const).flatMap((mode) => DEPTHS.map((each) => read(mode, each))),
  // Far more than the engine's queue holds, where a cost that grows with the backlog would show.
  read('cached', 16_384),
  ...DEPTHS.map(write),
  varied(read('cached', 64), 'buffered', 'buffered file', () => ({ buffered: true })),
  ...[1, 8].map(appendAndSync),
  ...[readFiles('4k', 1), readFiles('4k', 64), readFiles('1m', 8), writeFiles(1), writeFiles(64)],
  ...[stat('stat', 1), stat('stat', 64), stat('lstat', 1), stat('lstat', 64)],
  ...[read('cached', 1), read('cached', 64), write(64), readFiles('4k', 64)].map(onTmpfs),
  ...[read('cached', 1), write(1), readFiles('4k', 1)].map(paced),
  ...[read('cached', 1), write(1), readFiles('4k', 64)].map(busy),
];
