import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { sum } from '../common/statistics.js';
import type { Figures, Round } from '../common/types.js';
import type { Assignment, Reply, Request } from './session.js';

/** Rates add up. Each worker sees the CPU time of the whole process. Of the rest, the worst counts. */
export function combine(parts: Figures[]): Figures {
  const figures: Figures = {};
  for (const name of Object.keys(parts[0])) figures[name] = Math.max(...parts.map((part) => part[name]));
  if ('rate' in figures) {
    figures.rate = sum(parts.map(({ rate }) => rate));
    figures.cpuUs = (parts[0].cpuUs * parts[0].rate) / figures.rate;
  }
  return figures;
}

/** A session that runs the same job on several worker threads at once. */
export class WorkerSession {
  #workers: Worker[];

  constructor(count: number, program: URL) {
    this.#workers = Array.from({ length: count }, () => new Worker(program));
  }

  async open(assignment: Assignment): Promise<void> {
    await this.#ask({ method: 'open', argument: assignment });
  }

  async round(round: Round): Promise<Figures> {
    return combine(await this.#ask({ method: 'round', argument: round }));
  }

  async close(): Promise<void> {
    await this.#ask({ method: 'close' });
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #ask(request: Request): Promise<Figures[]> {
    const replies = this.#workers.map(async (worker) => {
      worker.postMessage(request);
      const { value, error }: Reply = (await once(worker, 'message'))[0];
      if (error) throw Object.assign(new Error(), error);
      return value as Figures;
    });
    return Promise.all(replies);
  }
}
