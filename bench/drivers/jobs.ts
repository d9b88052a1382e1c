// The two ways to run a job of `jobs/`.

import { JOBS, type JobName, type ParamsOf } from '../jobs/index.js';
import { type Driver, eachRound } from './driver.js';
import { Remote } from './remote.js';

/** In one process for all the rounds of a visit, after a warm-up. */
export function warmedUp<Name extends JobName>(job: Name): Driver<ParamsOf<Name>> {
  return {
    apis: JOBS[job].apis,
    start(launch) {
      const remote = new Remote({ ...launch, nodeOptions: ['--expose-gc', ...launch.nodeOptions] });
      return {
        open: (params) => remote.call('open', { job, config: launch.config, params }),
        async round(round) {
          const figures = await remote.call('round', round);
          // This leaves the code compiled for the path that the timed rounds take.
          if (round.kind === 'warm-up') await remote.call('round', { ...round, kind: 'timed' });
          return figures;
        },
        stop: () => remote.stop(),
      };
    },
  };
}

/** Once in each new process, on cold code and an engine that has not started, as a tool does it. */
export function fresh<Name extends JobName>(job: Name): Driver<ParamsOf<Name>> {
  return {
    apis: JOBS[job].apis,
    start: (launch) =>
      eachRound(async (params, round) => {
        const remote = new Remote(launch);
        try {
          await remote.call('open', { job, config: launch.config, params });
          return await remote.call('round', round);
        } finally {
          await remote.stop();
        }
      }),
  };
}
