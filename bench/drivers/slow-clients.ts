// `count` clients that fetch one large file at a trickle, and then all drop.

import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkPattern } from '../common/data.js';
import { checkEqual } from '../common/errors.js';
import type { Driver } from './driver.js';
import { Remote } from './remote.js';

const SIPS = 10;
const SIP_BYTES = 16 * 1024;
const CLOSE_PATIENCE_MS = 5000;

async function trickle(response: IncomingMessage, pauseMs: number, signal: AbortSignal): Promise<void> {
  checkEqual('status', response.statusCode, 200);
  response.on('error', () => {});
  for (let sip = 0; sip < SIPS; sip++) {
    let bytes = response.read(SIP_BYTES);
    for (; bytes === null; bytes = response.read(SIP_BYTES)) await once(response, 'readable', { signal });
    checkPattern(bytes, sip * SIP_BYTES, false);
    await sleep(pauseMs);
  }
}

async function visitAndDrop(url: string, count: number, pauseMs: number, signal: AbortSignal): Promise<void> {
  const requests = Array.from({ length: count }, () => get(url, { agent: false }).on('error', () => {}));
  try {
    await Promise.all(
      requests.map(async (request) => trickle((await once(request, 'response'))[0], pauseMs, signal)),
    );
  } finally {
    for (const request of requests) request.destroy();
  }
}

export const slowClients: Driver<{ path: string; count: number }> = {
  apis: ['ringio', 'sirv', 'serve-static'],
  start(launch) {
    const { seat, signal } = launch;
    const remote = new Remote(launch);
    let url = '';
    let clients = 0;
    const descriptorsOnceDownTo = async (most: number, patienceMs: number): Promise<number> => {
      for (const deadline = Date.now() + patienceMs; ; await sleep(50)) {
        const { descriptors } = await remote.call('usage');
        if (descriptors <= most || Date.now() > deadline) return descriptors;
      }
    };
    return {
      async open({ path, count }) {
        const port = await remote.call('open', { job: 'server', seat, params: { root: dirname(path) } });
        url = `http://127.0.0.1:${port}/${basename(path)}`;
        clients = count;
      },
      async round({ durationMs }) {
        // One client first, so that what the server opens once and keeps is not taken for a leak.
        await visitAndDrop(url, 1, 0, signal);
        const before = await descriptorsOnceDownTo(0, 200);
        await visitAndDrop(url, clients, durationMs, signal);
        const after = await descriptorsOnceDownTo(before, CLOSE_PATIENCE_MS);
        return { peakMb: (await remote.call('usage')).peakMb, descriptorsGained: after - before };
      },
      stop: () => remote.stop(),
    };
  },
};
