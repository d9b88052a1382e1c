// `count` clients that fetch the large file at `otherPath` at a trickle, and then all drop.

import { once } from 'node:events';
import { get } from 'node:http';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkPattern } from '../common/data.mjs';
import { checkEqual } from '../common/errors.mjs';
import { Remote } from './remote.mjs';

/** @import { IncomingMessage } from 'node:http' */
/** @import { Contender, Params } from '../common/types.mjs' */

const SIPS = 10;
const SIP_BYTES = 16 * 1024;
const CLOSE_PATIENCE_MS = 5000;

/**
 * @param {IncomingMessage} response
 * @param {number} pauseMs
 * @returns {Promise<void>}
 */
async function trickle(response, pauseMs) {
  checkEqual('status', response.statusCode, 200);
  for (let sip = 0; sip < SIPS; sip++) {
    let bytes = response.read(SIP_BYTES);
    for (; bytes === null; bytes = response.read(SIP_BYTES)) await once(response, 'readable');
    checkPattern(bytes, sip * SIP_BYTES, false);
    await sleep(pauseMs);
  }
}

/**
 * @param {string} url
 * @param {number} count
 * @param {number} pauseMs
 * @returns {Promise<void>}
 */
async function visitAndDrop(url, count, pauseMs) {
  const requests = Array.from({ length: count }, () => get(url, { agent: false }).on('error', () => {}));
  try {
    await Promise.all(
      requests.map(async (request) => trickle((await once(request, 'response'))[0], pauseMs)),
    );
  } finally {
    for (const request of requests) request.destroy();
  }
}

/**
 * @param {Contender} contender
 * @param {import('./runtimes.mjs').Launch} launch
 * @returns {import('./runners.mjs').Runner}
 */
export function slowClientsRunner(contender, launch) {
  const remote = new Remote(contender, launch);
  let url = '';
  let count = 0;
  /** @type {(most: number, patienceMs: number) => Promise<number>} */
  const descriptorsOnceDownTo = async (most, patienceMs) => {
    for (const deadline = Date.now() + patienceMs; ; await sleep(50)) {
      const { descriptors } = await remote.call('usage');
      if (descriptors <= most || Date.now() > deadline) return descriptors;
    }
  };
  return {
    /** @param {Params} params */
    async open(params) {
      const port = await remote.call('open', { job: 'server', api: contender.api, params });
      url = `http://127.0.0.1:${port}/${basename(params.otherPath)}`;
      count = params.count;
    },
    async round({ durationMs }) {
      // One client first, so that what the server opens once and keeps is not taken for a leak.
      await visitAndDrop(url, 1, 0);
      const before = await descriptorsOnceDownTo(0, 200);
      await visitAndDrop(url, count, durationMs);
      const after = await descriptorsOnceDownTo(before, CLOSE_PATIENCE_MS);
      return { peakMb: (await remote.call('usage')).peakMb, descriptorsGained: after - before };
    },
    stop: () => remote.stop(),
  };
}
