// What ringio sets out to reach.

import { BUN, BUN_FS, contenderById, DENO, LIBUV, NATIVE_BACKENDS, NEWER_NODE } from './contenders.mjs';
import { RACES } from './workloads.mjs';

/**
 * A rate of at least `times` that of the fastest of `against`.
 * @typedef {{ workload: string, contender: string, times: number, against: string[], label: string }} RatioTarget
 */

/**
 * A figure of at most `atMost`, after taking off the same figure of the contender `over`.
 * @typedef {{ workload: string, contender: string, figure: string, atMost: number, over?: string }} LimitTarget
 */

/** @typedef {RatioTarget | LimitTarget} Target */

/** "About ten times": a run of a few hundred milliseconds varies by this much. */
const GROWTH_LIMIT = 12;
const BACKENDS_AND_FS = [...NATIVE_BACKENDS, 'ringio-fs'];

/**
 * @param {string} workload
 * @param {number} times
 * @param {string[]} against
 * @param {{ contender?: string, label?: string }} [options]
 * @returns {RatioTarget}
 */
function ratio(
  workload,
  times,
  against,
  { contender = 'ringio', label = contenderById(against[0]).title } = {},
) {
  return { workload, contender, times, against, label };
}

/**
 * @param {string} workload
 * @param {Record<string, number>} limits By figure.
 * @param {string[]} [contenders]
 * @returns {LimitTarget[]}
 */
function limits(workload, limits, contenders = NATIVE_BACKENDS) {
  return contenders.flatMap((contender) =>
    Object.entries(limits).map(([figure, atMost]) => ({ workload, contender, figure, atMost })),
  );
}

const libuv = { label: 'libuv' };
const threads = { ...libuv, contender: 'ringio-threads' };
const servers = { label: 'sirv and serve-static' };

/** @type {Target[]} */
export const NAMED_TARGETS = [
  ratio('read-cached-1', 5, LIBUV, libuv),
  ratio('read-cached-1', 5, LIBUV, threads),
  ratio('read-cached-64', 5, LIBUV, libuv),
  ratio('read-cached-64', 2, LIBUV, threads),
  ratio('read-cached-64', 0.8, ['fio']),
  ratio('read-cached-64', 4, BUN, { label: 'Bun' }),
  ratio('read-cached-64', 2, ['uv-uring']),
  ratio('read-cached-64', 6, NEWER_NODE, { label: 'newer Node' }),
  ratio('read-direct-64', 4, LIBUV, libuv),
  ratio('read-direct-64', 0.9, ['fio']),
  ratio('write-64', 4, ['promises']),
  ratio('write-64', 2, BUN_FS, { label: 'Bun' }),
  ratio('readfile-4k-64', 4, LIBUV, libuv),
  ...['readfile-4k-1', 'readfile-4k-64'].flatMap((workload) => [
    ratio(workload, 2, LIBUV, threads),
    ratio(workload, 2, BUN, { label: 'Bun' }),
    ratio(workload, 2, DENO, { label: 'Deno' }),
    ratio(workload, 2, NEWER_NODE, { label: 'newer Node', contender: 'newer-ringio' }),
  ]),
  ...['read-cached-1', 'read-cached-64', 'readfile-4k-1', 'readfile-4k-64', 'readfile-1m-8'].map((workload) =>
    ratio(workload, 0.8, ['ringio'], { contender: 'ringio-fs' }),
  ),
  ...['sequential-read', 'sequential-write'].flatMap((workload) => [
    ratio(workload, 1, ['streams']),
    ...limits(workload, { extraMb: 64 }),
  ]),
  ratio('lines-each', 2, ['promises'], { label: 'FileHandle.readLines' }),
  ratio('lines-batches', 3, ['readline']),
  ratio('logging', 2.5, ['streams'], { label: 'createWriteStream' }),
  ratio('logging', 1, ['sonic-boom']),
  ratio('http-4k', 3, ['sirv', 'serve-static'], servers),
  ratio('http-4k', 0.6, ['nginx']),
  ratio('http-1m', 1.4, ['sirv', 'serve-static'], servers),
  ratio('http-1m', 0.9, ['nginx']),

  { workload: 'first-read', contender: 'ringio', figure: 'wallMs', atMost: 15, over: 'promises' },
  ...limits('cancel', { p99Us: 1000 }),
  ...limits('interrupt', { exitMs: 50 }),
  ...limits('interrupt-sparse', { exitMs: 50 }),
  // One call made on the event loop's thread would show as a delay of 100 ms.
  ...limits('slow-mount', { delayP99Ms: 5, delayMaxMs: 50, localSlowdown: 2 }, BACKENDS_AND_FS),
  ...limits('growth-in-flight', { growth: GROWTH_LIMIT, retainedMb: 64 }),
  ...limits('growth-file-size', { growth: GROWTH_LIMIT, retainedMb: 64 }),
  ...limits('growth-open-files', { growth: GROWTH_LIMIT }),
  ...limits('open-files', { extraMb: 200 }),
  ...limits('slow-clients', { peakMb: 300, descriptorsGained: 0 }),
  // The kernel's and the pool's workers come and go with the load; a leak would be thousands. Resident size moves
  // with V8's heap too, so the tight limit is on what is alive.
  ...limits('endurance', { descriptorsGained: 0, threadsGained: 4, retainedMb: 32, retainedHeapMb: 2 }),
];

/**
 * @param {(workload: import('../common/types.mjs').Workload, contender: string) => Target} make
 * @param {string[]} candidates
 * @returns {Target[]} One for each race, on the first of `candidates` that takes part in it.
 */
function everyRace(make, candidates) {
  return RACES.flatMap((workload) => {
    const contender = candidates.find((id) => workload.contenders.includes(id));
    return contender ? [make(workload, contender)] : [];
  });
}

/**
 * @param {number} times
 * @returns {Parameters<typeof everyRace>[0]}
 */
function againstLibuv(times) {
  return ({ id, contenders }, contender) => {
    const against = contenders.filter((each) => contenderById(each).role === 'libuv');
    return ratio(id, times, against, { ...libuv, contender });
  };
}

/** @type {Parameters<typeof everyRace>[0]} */
const responsive = ({ id }, contender) => ({ workload: id, contender, figure: 'delayP99Ms', atMost: 5 });

const ON_DEFAULT = ['ringio', 'ringio-fs'];
const ON_THREADS = ['ringio-threads', 'ringio-fs-threads'];

/** @type {Record<string, Target[]>} Targets that hold for every race, by what they say. */
export const GENERAL_TARGETS = {
  "at least 1× libuv's fastest form": everyRace(againstLibuv(1), ON_DEFAULT),
  "threads backend: at least 0.9× libuv's fastest form": everyRace(againstLibuv(0.9), ON_THREADS),
  'event-loop delay at most 5 ms at the 99th percentile': everyRace(responsive, ON_DEFAULT),
  'threads backend: event-loop delay at most 5 ms at the 99th percentile': everyRace(responsive, ON_THREADS),
};
