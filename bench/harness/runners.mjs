import { Remote } from './remote.mjs';

/** @import { Contender, Figures, Params, Round, Workload } from '../common/types.mjs' */
/** @import { Launch } from './runtimes.mjs' */

/**
 * One contender on one workload, as the harness sees it.
 * @typedef {object} Runner
 * @property {(params: Params) => Promise<unknown>} open May be called again, with other parameters.
 * @property {(round: Round) => Promise<Figures>} round
 * @property {() => Promise<unknown>} stop
 */

/**
 * @param {Workload} workload
 * @param {Contender} contender
 * @param {Launch} launch
 * @param {Params} params
 * @returns {Runner}
 */
export function startRunner({ job }, contender, launch, { workers }) {
  const remote = new Remote(contender, launch, workers);
  return {
    open: (params) => remote.call('open', { job, api: contender.api, params }),
    round: (round) => remote.call('round', round),
    stop: () => remote.stop(),
  };
}
