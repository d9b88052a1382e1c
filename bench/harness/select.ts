// Which rows a run has, and who takes part in each.

import { SetupError } from '../../scripts/lib/run.mjs';
import { SETTINGS, type Setting } from '../common/types.js';
import { CONTENDERS, type Contender, contenderById, earlier } from '../plan/contenders.js';
import { WORKLOADS } from '../plan/index.js';
import type { Workload } from '../plan/workload.js';
import type { Checkout } from './checkout.js';
import { Measurement } from './measurement.js';
import type { Options } from './options.js';

type Choice = Pick<Options, 'filter' | 'settings' | 'contender' | 'all'>;

function workloadsOf({ filter, all }: Choice): Workload[] {
  if (filter === undefined) return WORKLOADS.filter(({ extra }) => all || !extra);
  const [anywhere, exactly] = [new RegExp(filter), new RegExp(`^(?:${filter})$`)];
  const matching = WORKLOADS.filter(({ id }) => anywhere.test(id));
  const chosen = matching.filter(({ id, extra }) => all || !extra || exactly.test(id));
  return chosen.length > 0 ? chosen : matching;
}

function contendersOf(workload: Workload, setting: Setting, { contender, all }: Choice): Contender[] {
  const listed = workload.contenders.map(contenderById);
  // On one core the question is whether ringio falls behind libuv.
  const usual = listed.filter(({ isRingio, team }) => setting !== 'one-core' || isRingio || team === 'libuv');
  const able = new Set([...listed, ...CONTENDERS.filter(({ api }) => workload.driver.apis.includes(api))]);
  return [...able]
    .filter((each) => contender?.test(each.id) ?? (all || usual.includes(each)))
    .filter(({ needsRing }) => !needsRing || setting === 'host')
    .map((each) => ({ ...each, runtime: each.runtime ?? workload.runtime }));
}

export function selectMeasurements(choice: Choice, checkout?: Checkout): Measurement[] {
  const measurements = workloadsOf(choice).flatMap((workload) =>
    (choice.settings ?? workload.settings ?? SETTINGS).flatMap((setting) => {
      const contenders = contendersOf(workload, setting, choice);
      const twins = checkout
        ? contenders.filter(({ isRingio }) => isRingio).map((each) => earlier(each, checkout.folder))
        : [];
      return contenders.length > 0 ? [new Measurement(workload, setting, [...contenders, ...twins])] : [];
    }),
  );
  if (measurements.length === 0) throw new SetupError('Nothing matches. See: npm run bench -- --list --all');
  return measurements;
}
