// File servers under load from wrk, on loopback. The server has the first core, and wrk the last.

import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { root as project } from '../../scripts/lib/run.mjs';
import { checkEqual, WrongResult } from '../common/errors.js';
import type { Figures } from '../common/types.js';
import { outputOf } from '../harness/processes.js';
import { pinnedTo } from '../harness/sandbox.js';
import { requireTool } from '../harness/tools.js';
import { server } from '../jobs/server.js';
import type { Driver } from './driver.js';
import { startNginx } from './nginx.js';
import { Remote } from './remote.js';

const CONNECTIONS = 64;
const CHECKED_EACH_ROUND = 8;
/**
 * A whole tree takes a runtime down many paths, and its compiler shares the server's one core. It is several runs,
 * because the connections that close after the first make V8 compile the server again.
 */
const WARM_UP_SECONDS = [2, 1, 1];
/**
 * While the others warm up, a server is idle for long enough that V8 would shrink its heap and drop its optimised code.
 * One under steady load never is.
 */
const STAY_COMPILED = '--no-memory-reducer';
const MANY_FILES = 1000;

export interface Site {
  root: string;
  /** What to ask for, in this order and then again. */
  files: { name: string; sizeBytes: number }[];
}

/** Reads what `programs/requests.lua` printed, and throws if a response was an error or they were too short. */
export function parseWrk(report: string, sizesBytes: number[]): Figures {
  const { requests, bytes, durationUs, errors, p50Us, p99Us } = JSON.parse(report.slice(report.indexOf('{')));
  checkEqual('requests that failed', errors, 0);
  // The largest may have been those still under way at the end, and the one that wrk makes only to inspect it.
  const asked = Array.from({ length: requests }, (_, index) => sizesBytes[index % sizesBytes.length]);
  const leastBytes = Float64Array.from(asked)
    .sort()
    .subarray(0, -CONNECTIONS - 1)
    .reduce((total, size) => total + size, 0);
  if (requests === 0 || bytes < leastBytes)
    throw new WrongResult('the responses were shorter than the files');
  return { requests, rate: (requests / durationUs) * 1e6, p50Us, p99Us };
}

async function checkResponses(origin: string, { root, files }: Site): Promise<void> {
  for (let index = 0; index < CHECKED_EACH_ROUND; index++) {
    const { name } = files[Math.floor(Math.random() * files.length)];
    const [response] = await once(get(`${origin}/${name}`, { agent: false }), 'response');
    const body = await buffer(response);
    checkEqual(`status of ${name}`, response.statusCode, 200);
    if (!body.equals(readFileSync(join(root, name)))) throw new WrongResult(`wrong body for ${name}`);
  }
}

export const http: Driver<Site> = {
  apis: [...server.apis, 'nginx', 'nginx-cache'],
  start(unpinned) {
    const script = join(project, 'bench', 'programs', 'requests.lua');
    const options = ['--timeout=30', '-t1', `-c${CONNECTIONS}`, '-s', script];
    const wrk = [...pinnedTo('last'), requireTool('wrk'), ...options];
    const prefix = [...unpinned.prefix, ...pinnedTo('first')];
    const launch = { ...unpinned, prefix, nodeOptions: [...unpinned.nodeOptions, STAY_COMPILED] };
    const { config, aside, signal } = launch;
    const remote = config.api.startsWith('nginx') ? undefined : new Remote(launch);
    const paths = join(aside, 'paths');
    let nginx: Awaited<ReturnType<typeof startNginx>> | undefined;
    let origin = '';
    let site: Site;
    return {
      async open(given) {
        site = given;
        writeFileSync(paths, site.files.map(({ name }) => `/${name}\n`).join(''));
        if (!remote) nginx = await startNginx(site.root, launch);
        const port =
          nginx?.port ?? (await remote?.call('open', { job: 'server', config, params: { root: site.root } }));
        origin = `http://127.0.0.1:${port}`;
      },
      async round(round) {
        await checkResponses(origin, site);
        if (round.kind === 'observed' && !remote) return {};
        await remote?.call('begin', round);
        // wrk counts in whole seconds.
        const compiles = round.kind === 'warm-up' && remote !== undefined && site.files.length > MANY_FILES;
        let report = '';
        for (const seconds of compiles ? WARM_UP_SECONDS : [Math.ceil(round.durationMs / 1000)])
          report = await outputOf([...wrk, `-d${seconds}`, origin, '--', paths], { signal });
        const sizesBytes = site.files.map(({ sizeBytes }) => sizeBytes);
        const { requests, ...figures } = parseWrk(report, sizesBytes);
        const inside = await remote?.call('end', requests);
        return round.kind === 'observed' ? { ...inside } : { ...inside, ...figures };
      },
      stop: async () => (remote ?? nginx)?.stop(),
    };
  },
};
