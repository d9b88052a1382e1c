// npm start [-- DIR]: a short run of a few workloads, for a first look.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { main, root, SetupError } from '../scripts/lib/run.mjs';
import { MIB } from './common/data.js';
import { sum } from './common/statistics.js';
import type { Row } from './common/types.js';
import { fresh } from './drivers/jobs.js';
import { Fixtures, listUsersTree } from './harness/fixtures.js';
import { inspectSetting } from './harness/machine.js';
import { Measurement } from './harness/measurement.js';
import { usersPath } from './harness/options.js';
import { cleanUpOnSignals } from './harness/processes.js';
import { showProgress } from './harness/progress.js';
import { runMeasurements } from './harness/schedule.js';
import { contenderById, LIBUV } from './plan/contenders.js';
import { WORKLOADS } from './plan/index.js';
import { type Workload, workload } from './plan/workload.js';
import { formatNumber, formatRatio } from './report/format.js';
import { failuresOf, figureOf, ratioOf } from './report/ratios.js';

const USAGE = `Usage: npm start [-- DIR]

Compares ringio with node:fs on some real work and a few small operations. With DIR, also reads every file under
that folder both ways. For the whole benchmark: npm run bench -- --help`;

const SHOWN = /^(tree-read-(1|64)|durable-log-64|read-cached-(1|64)|write-1)$/;
/** Half of the 30 s that `npm start` may take: the first one also builds the project. */
const BUDGET_MS = 14_000;
/** 64 files are in memory at once. */
const LARGEST_BYTES = 16 * MIB;

function line(title: string, cells: string[]): string {
  return title.padEnd(48) + cells.map((cell, index) => cell.padStart(index < 3 ? 12 : 8)).join('');
}

function describe(row: Row): string {
  if (row.skipped) return line(row.title, [`  skipped: ${row.skipped}`]);
  const rates = Object.entries(row.outcomes).map(([id, { failed }]) => {
    const rate = figureOf(row, id, 'rate');
    return rate === undefined ? (failed ? 'failed' : '') : formatNumber(rate);
  });
  const ratio = ratioOf(row, 'libuv');
  return line(row.title, [...rates, ratio ? formatRatio(ratio.value) : '']);
}

/** Reads a folder where it lies. */
function folderWorkload(folder: string): Workload {
  showProgress(`listing ${folder}`);
  const { leftOut, ...listed } = listUsersTree(folder, LARGEST_BYTES, Number.POSITIVE_INFINITY);
  showProgress('');
  if (leftOut > 0)
    console.log(`Left out of ${folder}: ${leftOut} that are over 16 MiB, unreadable or no plain files.`);
  const megabytes = sum(listed.files.map(({ sizeBytes }) => sizeBytes)) / 1e6;
  const title = `read your ${listed.files.length} files, ${megabytes.toFixed(1)} MB`;
  return workload('folder', title, fresh('readTree'), {
    unit: 'files',
    contenders: ['ringio-fs'],
    params({ aside }) {
      const listing = join(aside, 'folder.json');
      writeFileSync(listing, JSON.stringify(listed));
      return { root: folder, listing, inFlight: 64 };
    },
  });
}

/** Prints a line for each workload, and gives what failed. */
async function race(workloads: Workload[], totalMs: number, fixtures: Fixtures): Promise<string[]> {
  const runtimes = { node: { program: process.execPath, version: process.versions.node } };
  const launch = { runtimes, under: [], nodeOptions: [] };
  const context = { launch, roundMs: 100, observe: false, keepAll: true, fixturesFor: () => fixtures };
  const measurements = workloads.map((each) => {
    const contenders = [each.contenders[0], ...LIBUV].map(contenderById);
    return new Measurement({ ...each, rounds: each.weight ? 1 : 2 }, 'host', contenders);
  });
  await runMeasurements(measurements, { totalMs }, context, ({ row }) => console.log(describe(row)));
  return measurements.flatMap(({ row }) => failuresOf(row));
}

cleanUpOnSignals();
await main(async () => {
  const args = process.argv.slice(2);
  if (args[0] === '--help' || args[0] === '-h') return console.log(USAGE);
  if (args.length > 1 || args[0]?.startsWith('-')) throw new SetupError(`Unexpected arguments\n\n${USAGE}`);
  const own = args.map((folder) => folderWorkload(usersPath(folder)));
  const tree = join(root, 'node_modules');
  const fixtures = new Fixtures(join(root, 'build'), { keep: false, quick: false, tree });
  const { backend, fallbackReason, fileSystem } = await inspectSetting('host', fixtures, process.execPath);
  console.log(`ringio on ${backend} and ${fileSystem}, Node ${process.versions.node}`);
  if (fallbackReason) console.log(`Going on with a fallback backend: ${fallbackReason}`);
  console.log(`\n${line('files or operations a second', ['ringio', 'fs/promises', 'callbacks', 'ratio'])}`);
  const shown = WORKLOADS.filter(({ id }) => SHOWN.test(id));
  const failures = await race(shown, BUDGET_MS, fixtures);
  // The user's folder takes as long as it takes.
  failures.push(...(await race(own, Number.POSITIVE_INFINITY, fixtures)));
  if (failures.length > 0) throw new SetupError(`Not every result was right:\n${failures.join('\n')}`);
  console.log(`
The ratio is ringio over the faster of Node's two forms. The data was checked, and was right.
The tree is node_modules. Whole jobs include the engine's start, which shows on a small folder.
So few rounds give rough figures. \`npm run bench\` gives steady ones, in a container too.`);
});
