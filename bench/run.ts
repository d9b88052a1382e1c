// npm run bench [-- options]. docs/contributing.md says how the harness fits together, and defines its words.

import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { main, root, SetupError } from '../scripts/lib/run.mjs';
import { Unavailable } from './common/errors.js';
import { sum } from './common/statistics.js';
import type { Results } from './common/types.js';
import { checkOut } from './harness/checkout.js';
import { Fixtures } from './harness/fixtures.js';
import { describeMachine, inspectSetting, isTmpfs } from './harness/machine.js';
import type { Context, Measurement } from './harness/measurement.js';
import { type Options, parseOptions, USAGE } from './harness/options.js';
import { cleanUpOnSignals } from './harness/processes.js';
import { findRuntimes } from './harness/runtimes.js';
import { runMeasurements } from './harness/schedule.js';
import { selectMeasurements } from './harness/select.js';
import { formatNumber } from './report/format.js';
import { publish } from './report/publish.js';
import { failuresOf } from './report/ratios.js';
import { loadResults, mergeResults, serialize } from './report/saved.js';
import { conditionsOf, rowLine, rowTable, summaryTable } from './report/tables.js';
import { targetTables } from './report/verdicts.js';

function fixturePlaces(onDisk: Fixtures, options: Options): Context['fixturesFor'] {
  let inMemory: Fixtures | undefined;
  return ({ onTmpfs }) => {
    if (!onTmpfs) return onDisk;
    if (!isTmpfs(options.tmpfs)) throw new Unavailable(`${options.tmpfs} is not a tmpfs`);
    inMemory ??= new Fixtures(options.tmpfs, { ...options, keep: false });
    return inMemory;
  };
}

/** Says what each setting of the run turned out to be, or why it cannot be made. */
async function describeSettings(
  measurements: Measurement[],
  fixtures: Fixtures,
  node: string,
): Promise<Record<string, string>> {
  const described: Record<string, string> = {};
  for (const setting of new Set(measurements.map(({ row }) => row.setting))) {
    described[setting] = await inspectSetting(setting, fixtures, node).then(
      ({ fileSystem, backend, cores }) =>
        `${fileSystem}, ${backend} backend, ${cores} ${cores === 1 ? 'core' : 'cores'}`,
      (error: Error) =>
        error instanceof Unavailable ? `not measured: ${error.message}` : Promise.reject(error),
    );
  }
  return described;
}

async function measure(options: Options, saved: Results | undefined): Promise<Results> {
  const { under, nodeOptions, roundMs, quick } = options;
  const runtimes = findRuntimes(options.runtimes);
  const checkout = options.compare === undefined ? undefined : checkOut(options.compare);
  const measurements = selectMeasurements(options, checkout);
  const fixtures = new Fixtures(options.dir, options);
  const conditions: Results['conditions'] = {
    ...describeMachine(),
    ...Object.fromEntries(Object.entries(runtimes).map(([name, { version }]) => [name, version])),
    ...(await describeSettings(measurements, fixtures, runtimes.node?.program ?? process.execPath)),
    'a round by the clock': `${roundMs} ms${quick ? ', on tiny files (--quick)' : ''}`,
    ...(checkout && { before: checkout.commit }),
  };
  if (measurements.some(({ row }) => row.workload.startsWith('tree-'))) {
    const { files } = fixtures.listing();
    const megabytes = sum(files.map(({ sizeBytes }) => sizeBytes)) / 1e6;
    conditions.tree = `${formatNumber(files.length)} files, ${Math.round(megabytes)} MB`;
  }
  const results = { conditions, rows: measurements.map(({ row }) => row) };
  // Now, so that a run that cannot be merged is not wasted.
  if (saved) mergeResults(saved, results);
  console.error(`${conditionsOf(results)}\n`);
  const context: Context = {
    fixturesFor: fixturePlaces(fixtures, options),
    launch: { runtimes, under, nodeOptions },
    roundMs,
    observe: true,
    keepAll: options.all || options.contender !== undefined,
  };
  await runMeasurements(measurements, options.budget, context, ({ row, rounds }, elapsedMs) =>
    console.error(
      `${rowLine(row)} [${rounds} ${rounds === 1 ? 'round' : 'rounds'}; ${(elapsedMs / 1000).toFixed(1)} s]`,
    ),
  );
  console.error();
  return results;
}

function list(options: Options): void {
  const measurements = selectMeasurements(options);
  for (const workload of new Set(measurements.map((measurement) => measurement.workload))) {
    const own = measurements.filter((measurement) => measurement.workload === workload);
    const ids = new Set(own.flatMap(({ contenders }) => contenders.map(({ id }) => id)));
    const settings = own.map(({ row }) => row.setting).join(', ');
    console.log(`${workload.id}: ${workload.title}${workload.extra ? ' (extra)' : ''}`);
    console.log(`    ${settings}: ${[...ids].join(' ')}`);
  }
}

function checkWritable(path: string): void {
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new SetupError(`Cannot write ${path}: ${(error as Error).message}`);
  }
}

cleanUpOnSignals();
await main(async () => {
  const options = parseOptions(process.argv.slice(2));
  const { json, merge, from } = options;
  if (options.help) return console.log(USAGE);
  if (options.list) return list(options);
  const outputs = [json, merge].flatMap((path) => (path && path !== '-' ? [path] : []));
  for (const path of outputs) checkWritable(path);
  const saved = merge && existsSync(merge) ? loadResults(merge) : undefined;
  const fresh = from ? loadResults(from) : await measure(options, saved);
  const results = saved ? mergeResults(saved, fresh) : fresh;

  for (const path of outputs) writeFileSync(path, serialize(results));
  const reports = [
    ...fresh.rows.map(rowTable),
    conditionsOf(results),
    summaryTable(results),
    targetTables(results),
  ];
  (json === '-' ? console.error : console.log)(reports.filter(Boolean).join('\n\n'));
  if (json === '-') process.stdout.write(serialize(results));
  if (options.write) publish(root, results);
  const failures = results.rows.flatMap(failuresOf);
  if (failures.length > 0) throw new SetupError(`Not every result was right:\n${failures.join('\n')}`);
});
