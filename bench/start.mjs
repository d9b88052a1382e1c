// npm start [-- DIR]

import { join } from 'node:path';
import { main, root, SetupError } from '../scripts/lib/run.mjs';
import { cleanUpOnSignals } from './harness/cleanup.mjs';
import { Fixtures } from './harness/fixtures.mjs';
import { folderWorkload, listFolder } from './harness/folder.mjs';
import { measure } from './harness/measure.mjs';
import { usersPath } from './harness/options.mjs';
import { showProgress } from './harness/progress.mjs';
import { defaultEngine } from './harness/setting.mjs';
import { contenderById } from './plan/contenders.mjs';
import { OPERATIONS } from './plan/operations.mjs';
import { failuresOf, figureOf, ratioOf } from './report/compare.mjs';
import { formatNumber, formatRatio } from './report/format.mjs';

/** @import { Workload, WorkloadResult } from './common/types.mjs' */

const USAGE = `Usage: npm start [-- DIR]

Compares ringio with node:fs on a few workloads. With DIR, also reads every file under that folder both ways.
For the whole benchmark: npm run bench -- --help`;

const WORKLOADS = ['read-cached-1', 'read-cached-64', 'read-direct-64', 'write-64', 'readfile-4k-64'];
const CONTENDERS = ['ringio', 'promises', 'callbacks'];

/**
 * @param {string} title
 * @param {string[]} cells
 * @returns {string}
 */
function row(title, cells) {
  return title.padEnd(42) + cells.map((cell, index) => cell.padStart(index < 3 ? 13 : 8)).join('');
}

/**
 * @param {WorkloadResult} result
 * @returns {string}
 */
function describe(result) {
  const skipped = result.skipped ?? Object.values(result.outcomes).find((each) => each.skipped)?.skipped;
  if (skipped) return row(result.title, [`  skipped: ${skipped}`]);
  const rates = CONTENDERS.map((id) => figureOf(result, id)).map((rate) =>
    rate ? formatNumber(rate) : 'failed',
  );
  const ratio = ratioOf(result, 'ringio');
  return row(result.title, [...rates, ratio ? formatRatio(ratio) : '']);
}

/**
 * @param {string} dir
 * @returns {Workload}
 */
function usersFolder(dir) {
  showProgress(`listing ${dir}`);
  const { files, leftOut } = listFolder(usersPath(dir));
  showProgress('');
  if (leftOut > 0) console.log(`Left out of ${dir}: ${leftOut} that cannot be read, or are 2 GiB or more.`);
  return folderWorkload(files, CONTENDERS);
}

cleanUpOnSignals();
await main(async () => {
  const args = process.argv.slice(2);
  if (args[0] === '--help' || args[0] === '-h') return console.log(USAGE);
  if (args.length > 1 || args[0]?.startsWith('-')) throw new SetupError(`Unexpected arguments\n\n${USAGE}`);
  const workloads = [...OPERATIONS.filter(({ id }) => WORKLOADS.includes(id)), ...args.map(usersFolder)];

  const { backend, fallbackReason } = await defaultEngine();
  console.log(`ringio on ${backend}, Node ${process.versions.node}`);
  if (fallbackReason) console.log(`Going on with a fallback backend: ${fallbackReason}`);
  const titles = CONTENDERS.map((id) => contenderById(id).title);
  console.log(`\n${row('operations a second', [...titles, 'ratio'])}`);

  const fixtures = new Fixtures(join(root, 'build'), { keep: false, quick: false });
  const context = {
    fixturesIn: () => fixtures,
    launch: { runtimes: {}, under: [], nodeOptions: [] },
    schedule: { rounds: 3, roundMs: 200, warmUpMs: 200, observe: false },
    progress: showProgress,
  };
  const failures = [];
  for (const workload of workloads) {
    const result = await measure(workload, CONTENDERS.map(contenderById), context);
    showProgress('');
    console.log(describe(result));
    failures.push(...failuresOf(result));
  }
  if (failures.length > 0) throw new SetupError(`Not every result was right:\n${failures.join('\n')}`);
  console.log(
    "\nThe ratio is ringio over the faster of Node's two forms. The data was checked, and was right.",
  );
});
