import process from 'node:process';
import type { Config, Figures, Round } from '../common/types.js';
import { JOBS, type JobName } from '../jobs/index.js';
import type { Job, Trial } from './job.js';
import { Meter, watchLoopDelay } from './meter.js';

export interface Assignment {
  job: JobName;
  config: Config;
  params: object;
}

/** Runs a job's rounds on this thread. Its methods are what the harness can ask of a contender. */
export class Session {
  #trial: Trial | undefined;
  #idleBytes: number | undefined;
  #finish: ((operations: number) => Figures) | undefined;

  /** Gives the port, if the job is a server. */
  async open({ job, config, params }: Assignment): Promise<number | undefined> {
    await this.close();
    // Now, so that no job loads its API on the clock.
    await import(config.api === 'ringio' ? 'ringio' : config.module);
    this.#trial = await (JOBS[job] as Job<object>).open(config, params);
    this.#idleBytes ??= process.memoryUsage.rss();
    return this.#trial.port;
  }

  async round(round: Round): Promise<Figures> {
    const trial = this.#trial as Trial;
    await trial.reset?.({ everyByte: round.kind === 'warm-up' });
    const meter = new Meter(round);
    this.begin(round);
    await trial.run(meter);
    const figures = this.end(meter.operations);
    await trial.check?.(meter);
    return { ...figures, ...meter.latency(), ...meter.figures };
  }

  /** Starts a round whose load may come from another process. */
  begin({ kind }: Round): void {
    const stopWatching = kind === 'observed' ? watchLoopDelay() : undefined;
    const cpuBefore = process.cpuUsage();
    const started = performance.now();
    this.#finish = (operations) => {
      const elapsedMs = performance.now() - started;
      const { user, system } = process.cpuUsage(cpuBefore);
      if (stopWatching) return stopWatching();
      if (kind === 'probe') return {};
      const extraMb = (process.memoryUsage.rss() - (this.#idleBytes ?? 0)) / 1e6;
      return { rate: (operations / elapsedMs) * 1000, cpuUs: (user + system) / operations, extraMb };
    };
  }

  end(operations: number): Figures {
    return this.#finish?.(operations) ?? {};
  }

  async close(): Promise<void> {
    await this.#trial?.close?.();
    this.#trial = undefined;
  }
}

export interface Request {
  method: keyof Session;
  argument?: unknown;
}

export interface Reply {
  value?: unknown;
  error?: { name: string; message: string };
}
