// npm run bench [-- options]

import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { main, root, SetupError } from '../scripts/lib/run.mjs';
import { Unavailable } from './common/errors.mjs';
import { cleanUpOnSignals } from './harness/cleanup.mjs';
import { Fixtures } from './harness/fixtures.mjs';
import { measure } from './harness/measure.mjs';
import { parseOptions, USAGE } from './harness/options.mjs';
import { showProgress } from './harness/progress.mjs';
import { apisFor } from './harness/runners.mjs';
import { findRuntimes } from './harness/runtimes.mjs';
import { defaultEngine, describeMachine, fileSystemOf } from './harness/setting.mjs';
import { CONTENDERS } from './plan/contenders.mjs';
import { WORKLOADS } from './plan/workloads.mjs';
import { failuresOf } from './report/compare.mjs';
import { writeDocs } from './report/page.mjs';
import { loadResults, mergeResults } from './report/saved.mjs';
import { settingTable, summaryTable, workloadTable } from './report/tables.mjs';
import { targetTables } from './report/verdicts.mjs';

/** @import { Contender, Results, Workload } from './common/types.mjs' */
/** @import { Options } from './harness/options.mjs' */
/** @typedef {{ workload: Workload, contenders: Contender[] }} Heat */

/**
 * @param {Options} options
 * @returns {Promise<Heat[]>}
 */
async function select({ filter, contender, all }) {
  /** @type {Heat[]} */
  const heats = [];
  for (const workload of WORKLOADS.filter(({ id }) => filter.test(id))) {
    const apis = await apisFor(workload);
    const able = CONTENDERS.filter(({ api }) => apis.includes(api));
    const contenders = able.filter(
      ({ id }) => contender?.test(id) ?? (all || workload.contenders.includes(id)),
    );
    if (contenders.length > 0) heats.push({ workload, contenders });
  }
  if (heats.length === 0) throw new SetupError('Nothing matches. See: npm run bench -- --list --all');
  return heats;
}

/**
 * @param {Options} options
 * @returns {(place?: Workload['place']) => Fixtures}
 */
function fixturePlaces({ dir, tmpfs, keep, quick }) {
  const onDisk = new Fixtures(dir, { keep, quick });
  /** @type {Fixtures | undefined} */
  let inMemory;
  return (place) => {
    if (place === undefined) return onDisk;
    if (!existsSync(tmpfs) || fileSystemOf(tmpfs) !== 'tmpfs')
      throw new Unavailable(`${tmpfs} is not a tmpfs`);
    inMemory ??= new Fixtures(tmpfs, { keep: false, quick });
    return inMemory;
  };
}

/**
 * @param {Options} options
 * @param {(text: string) => void} print
 * @param {Results | undefined} saved
 * @returns {Promise<Results>}
 */
async function runAll(options, print, saved) {
  const { schedule, under, nodeOptions, quick } = options;
  const heats = await select(options);
  const runtimes = findRuntimes(options);
  const { backend, fallbackReason } = await defaultEngine();
  if (fallbackReason) print(`Going on with the ${backend} backend: ${fallbackReason}`);
  const fixturesIn = fixturePlaces(options);
  const rounds = `${schedule.rounds} of ${schedule.roundMs} ms${quick ? ', on tiny files (--quick)' : ''}`;
  /** @type {Results} */
  const results = {
    setting: { ...describeMachine(options.dir, backend), rounds },
    versions: Object.fromEntries(Object.entries(runtimes).map(([name, { version }]) => [name, version])),
    workloads: {},
  };
  // Now, so that a run that cannot be merged is not wasted.
  if (saved) mergeResults(saved, results);
  for (const [index, { workload, contenders }] of heats.entries()) {
    const count = `[${index + 1}/${heats.length}]`;
    /** @type {(text: string) => void} */
    const progress = (text) => showProgress(`${count} ${text}`);
    const started = performance.now();
    const launch = { runtimes, under, nodeOptions };
    const result = await measure(workload, contenders, { fixturesIn, launch, schedule, progress });
    results.workloads[workload.id] = result;
    showProgress('');
    const seconds = Math.round((performance.now() - started) / 1000);
    print(`${count} ${workload.id}: ${result.title} (${seconds} s)\n\n${workloadTable(result)}`);
  }
  return results;
}

/**
 * @param {string | undefined} path
 * @returns {void}
 */
function checkWritable(path) {
  if (path === undefined || path === '-') return;
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new SetupError(`Cannot write ${path}: ${/** @type {Error} */ (error).message}`);
  }
}

cleanUpOnSignals();
await main(async () => {
  const options = parseOptions(process.argv.slice(2));
  const { json, merge, from } = options;
  if (options.help) return console.log(USAGE);
  if (options.list) {
    for (const { workload, contenders } of await select(options)) {
      console.log(`${workload.id}: ${workload.title}\n    ${contenders.map(({ id }) => id).join(' ')}`);
    }
    return;
  }
  /** @type {(text: string) => void} */
  const print = (text) => {
    if (text) (json === '-' ? console.error : console.log)(`${text}\n`);
  };
  checkWritable(json);
  checkWritable(merge);
  const saved = merge && existsSync(merge) ? loadResults(merge) : undefined;
  const fresh = from ? loadResults(from) : await runAll(options, print, saved);
  const results = saved ? mergeResults(saved, fresh) : fresh;

  for (const report of [settingTable, summaryTable, targetTables]) print(report(results));
  const serialized = `${JSON.stringify(results)}\n`;
  if (json === '-') process.stdout.write(serialized);
  for (const path of [json, merge]) if (path && path !== '-') writeFileSync(path, serialized);
  if (options.write) writeDocs(join(root, 'docs'), results);
  const failures = Object.values(results.workloads).flatMap(failuresOf);
  if (failures.length > 0) throw new SetupError(`Not every result was right:\n${failures.join('\n')}`);
});
