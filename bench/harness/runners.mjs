// How each kind of workload is run. Most are a module of `jobs/` in a contender's process, and need nothing else.

import { outputOf } from './cleanup.mjs';
import { fioRunner } from './fio.mjs';
import { httpRunner } from './http.mjs';
import { Remote } from './remote.mjs';
import { commandFor, environmentFor } from './runtimes.mjs';
import { slowClientsRunner } from './slow-clients.mjs';
import { mountSlowly } from './slow-mount.mjs';
import { compile, programPath } from './tools.mjs';

/** @import { Contender, Figures, Params, Round, Workload } from '../common/types.mjs' */
/** @import { Launch } from './runtimes.mjs' */

/**
 * One contender on one workload, as the harness sees it.
 * @typedef {object} Runner
 * @property {(params: Params) => Promise<unknown>} open May be called again, with other parameters.
 * @property {(round: Round) => Promise<Figures>} round
 * @property {() => Promise<unknown>} stop
 */

/** @typedef {(contender: Contender, launch: Launch, params: Params) => Runner} Start */

/**
 * @param {string} job
 * @returns {Start}
 */
function inProcess(job) {
  return (contender, launch, { workers }) => {
    const remote = new Remote(contender, launch, workers);
    return {
      open: (params) => remote.call('open', { job, api: contender.api, params }),
      round: (round) => remote.call('round', round),
      stop: () => remote.stop(),
    };
  };
}

/** @type {Start} */
function onSlowMount(contender, launch, params) {
  const runner = inProcess('slow-mount')(contender, launch, params);
  /** @type {Awaited<ReturnType<typeof mountSlowly>> | undefined} */
  let mount;
  return {
    async open() {
      mount = await mountSlowly(params.scratch);
      await runner.open({ ...params, otherPath: mount.path });
    },
    round: runner.round,
    stop: () => runner.stop().finally(mount?.unmount),
  };
}

/** @type {Start} */
function firstRead(contender, launch, { module, path, sizeBytes }) {
  const name = contender.api === 'ringio' ? 'ringio' : module;
  // Without --expose-gc: with any V8 flag, Node cannot use the compiled code that it ships for its own modules.
  const runtime = commandFor(contender, launch).filter((word) => word !== '--expose-gc');
  const command = [...runtime, programPath('first-read.mjs'), name, path, String(sizeBytes)];
  const round = async () => {
    const started = performance.now();
    await outputOf(command, { env: environmentFor(contender) });
    return { wallMs: performance.now() - started };
  };
  return { open: round, round, stop: async () => {} };
}

/** @type {Start} */
function interrupt(contender, launch, { scratch, sizeBytes, chunkBytes }) {
  const flood = [...commandFor(contender, launch), programPath('flood.mjs'), contender.api];
  let terminal = '';
  return {
    async open() {
      terminal = await compile('terminal', scratch, ['-lutil']);
    },
    async round() {
      const command = [terminal, ...flood, String(sizeBytes), String(chunkBytes)];
      return { exitMs: Number(await outputOf(command, { env: environmentFor(contender) })) };
    },
    stop: async () => {},
  };
}

/** @type {Record<string, { apis: string[], start: Start }>} */
const SPECIAL = {
  http: { apis: ['ringio', 'sirv', 'serve-static', 'nginx'], start: httpRunner },
  'slow-clients': { apis: ['ringio', 'sirv', 'serve-static'], start: slowClientsRunner },
  'slow-mount': { apis: ['ringio', 'promises'], start: onSlowMount },
  'first-read': { apis: ['ringio', 'promises'], start: firstRead },
  interrupt: { apis: ['ringio', 'sync'], start: interrupt },
};

/**
 * @param {Workload} workload
 * @returns {Promise<string[]>} The APIs that can do it.
 */
export async function apisFor({ job }) {
  /** @type {{ apis: string[] }} */
  const { apis } = SPECIAL[job] ?? (await import(`../jobs/${job}.mjs`));
  return job === 'random' ? [...apis, 'fio'] : apis;
}

/**
 * @param {Workload} workload
 * @param {Contender} contender
 * @param {Launch} launch
 * @param {Params} params
 * @returns {Runner}
 */
export function startRunner({ job }, contender, launch, params) {
  if (contender.api === 'fio') return fioRunner();
  return (SPECIAL[job]?.start ?? inProcess(job))(contender, launch, params);
}
