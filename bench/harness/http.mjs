// File servers under load from wrk, on loopback. They serve the file named 0 of the folder at `path`.

import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { checkPattern } from '../common/data.mjs';
import { checkEqual, WrongResult } from '../common/errors.mjs';
import { statusField } from '../common/usage.mjs';
import { outputOf } from './cleanup.mjs';
import { startNginx } from './nginx.mjs';
import { Remote } from './remote.mjs';
import { requireTool } from './tools.mjs';

/** @import { Contender, Figures, Params } from '../common/types.mjs' */
/** @import { Launch } from './runtimes.mjs' */

const CONNECTIONS = 64;
const MICROSECONDS = { us: 1, ms: 1e3, s: 1e6, m: 6e7 };
const BYTES = { B: 1, KB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30, TB: 2 ** 40 };

/** @returns {[server: string[], client: string[]]} Command prefixes that give each a core of its own. */
function pinning() {
  const cores = statusField('Cpus_allowed_list').match(/\d+/g) ?? [];
  if (cores.length < 2) return [[], []];
  const taskset = requireTool('taskset');
  return [
    [taskset, '-c', String(cores[0])],
    [taskset, '-c', String(cores.at(-1))],
  ];
}

/**
 * Reads wrk's report, and throws if any response was an error or too short.
 * @param {string} report
 * @param {number} sizeBytes
 * @returns {{ requests: number, rate: number, p50Us: number, p99Us: number }}
 */
export function parseWrk(report, sizeBytes) {
  /** @type {(pattern: RegExp, units?: Record<string, number>) => number} */
  const find = (pattern, units) => {
    const [, value, unit] = pattern.exec(report) ?? [];
    if (value === undefined) throw new Error(`Cannot read wrk's report:\n${report}`);
    return Number(value) * (units?.[unit] ?? 1);
  };
  const problem = /Non-2xx.*|Socket errors.*/.exec(report);
  if (problem) throw new WrongResult(problem[0]);
  const requests = find(/(\d+) requests in/);
  // wrk rounds the total to two decimals.
  if (requests === 0 || find(/([\d.]+)(\w+) read/, BYTES) < requests * sizeBytes * 0.99) {
    throw new WrongResult('the responses were shorter than the file');
  }
  const [p50Us, p99Us] = [/ 50%\s+([\d.]+)(\w+)/, / 99%\s+([\d.]+)(\w+)/].map((each) =>
    find(each, MICROSECONDS),
  );
  return { requests, rate: find(/Requests\/sec:\s+([\d.]+)/), p50Us, p99Us };
}

/**
 * @param {string} url
 * @param {number} sizeBytes
 * @returns {Promise<void>}
 */
async function checkResponse(url, sizeBytes) {
  const [response] = await once(get(url, { agent: false }), 'response');
  const body = await buffer(response);
  checkEqual('status', response.statusCode, 200);
  checkEqual('length of the body', body.length, sizeBytes);
  checkPattern(body, 0, true);
}

/**
 * @param {Contender} contender
 * @param {Launch} launch
 * @returns {import('./runners.mjs').Runner}
 */
export function httpRunner(contender, launch) {
  const [serverCore, clientCore] = pinning();
  const wrk = [...clientCore, requireTool('wrk'), '--latency', '--timeout=30', '-t1', `-c${CONNECTIONS}`];
  const under = [...serverCore, ...launch.under];
  const remote = contender.api === 'nginx' ? undefined : new Remote(contender, { ...launch, under });
  /** @type {{ port: number, stop: () => Promise<unknown> } | undefined} */
  let server = remote && { port: 0, stop: () => remote.stop() };
  /** @type {Params} */
  let params;
  return {
    async open(given) {
      params = given;
      if (remote && server)
        server.port = await remote.call('open', { job: 'server', api: contender.api, params });
      else server = await startNginx(params, under);
    },
    /** @returns {Promise<Figures>} */
    async round(round) {
      const url = `http://127.0.0.1:${server?.port}/0`;
      await checkResponse(url, params.sizeBytes);
      if (round.kind === 'warm-up' || (round.kind === 'observed' && !remote)) return {};
      await remote?.call('begin', round);
      // wrk counts in whole seconds.
      const report = await outputOf([...wrk, `-d${Math.ceil(round.durationMs / 1000)}`, url]);
      const { requests, ...figures } = parseWrk(report, params.sizeBytes);
      const inside = await remote?.call('end', requests);
      return round.kind === 'observed' ? { ...inside } : { ...inside, ...figures };
    },
    stop: async () => server?.stop(),
  };
}
