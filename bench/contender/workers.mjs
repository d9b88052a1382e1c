import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

/** @import { Figures, Params, Round } from '../common/types.mjs' */

/**
 * Rates add up. Each worker sees the CPU time of the whole process. Of the rest, the worst counts.
 * @param {Figures[]} parts
 * @returns {Figures}
 */
export function combine(parts) {
  /** @type {Figures} */
  const figures = {};
  for (const name of Object.keys(parts[0])) figures[name] = Math.max(...parts.map((part) => part[name]));
  if ('rate' in figures) {
    figures.rate = parts.reduce((sum, { rate }) => sum + rate, 0);
    figures.cpuUs = (parts[0].cpuUs * parts[0].rate) / figures.rate;
  }
  return figures;
}

/** A session that runs the same job on several worker threads at once. */
export class WorkerSession {
  #workers;

  /** @param {number} count */
  constructor(count) {
    this.#workers = Array.from({ length: count }, () => new Worker(new URL('main.mjs', import.meta.url)));
  }

  /**
   * @param {{ job: string, api: string, params: Params }} request
   * @returns {Promise<void>}
   */
  async open(request) {
    await this.#ask('open', request);
  }

  /**
   * @param {Round} round
   * @returns {Promise<Figures>}
   */
  async round(round) {
    return combine(await this.#ask('round', round));
  }

  /** @returns {Promise<void>} */
  async close() {
    await this.#ask('close');
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  /**
   * @param {string} method
   * @param {unknown} [argument]
   * @returns {Promise<Figures[]>}
   */
  #ask(method, argument) {
    const replies = this.#workers.map(async (worker) => {
      worker.postMessage({ method, argument });
      const [{ value, error }] = await once(worker, 'message');
      if (error) throw Object.assign(new Error(), error);
      return value;
    });
    return Promise.all(replies);
  }
}
