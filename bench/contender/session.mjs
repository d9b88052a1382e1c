import { cpuTimeUs, descriptorCount, peakResidentMb, residentMb } from '../common/usage.mjs';
import { Meter, watchLoopDelay } from './meter.mjs';

/** @import { Figures, Job, Params, Round, Trial } from '../common/types.mjs' */

/** Runs a job's rounds on this thread. Its methods are what the harness can ask of a contender. */
export class Session {
  /** @type {Trial | undefined} */
  #trial;
  /** @type {number | undefined} */
  #idleMb;
  /** @type {((operations: number) => Figures) | undefined} */
  #finish;

  /**
   * @param {{ job: string, api: string, params: Params }} request
   * @returns {Promise<number | undefined>} The port, if the job is a server.
   */
  async open({ job, api, params }) {
    await this.close();
    /** @type {Job} */
    const { open } = await import(`../jobs/${job}.mjs`);
    this.#trial = await open(api, params);
    this.#idleMb ??= residentMb();
    return this.#trial.port;
  }

  /**
   * @param {Round} round
   * @returns {Promise<Figures>}
   */
  async round(round) {
    const trial = /** @type {Trial} */ (this.#trial);
    await trial.reset?.({ everyByte: round.kind === 'warm-up' });
    const meter = new Meter(round);
    this.begin(round);
    await trial.run(meter);
    const figures = this.end(meter.operations);
    await trial.check?.(meter);
    return { ...figures, ...meter.latency(), ...meter.figures };
  }

  /**
   * Starts a round whose load may come from another process.
   * @param {Round} round
   * @returns {void}
   */
  begin({ kind }) {
    const stopWatching = kind === 'observed' ? watchLoopDelay() : undefined;
    const cpuBeforeUs = cpuTimeUs();
    const started = performance.now();
    this.#finish = (operations) => {
      const elapsedMs = performance.now() - started;
      const cpuUs = (cpuTimeUs() - cpuBeforeUs) / operations;
      if (stopWatching) return stopWatching();
      if (kind === 'probe') return {};
      const peakMb = peakResidentMb();
      const extraMb = peakMb - (this.#idleMb ?? 0);
      return { rate: (operations / elapsedMs) * 1000, cpuUs, peakMb, extraMb };
    };
  }

  /**
   * @param {number} operations
   * @returns {Figures}
   */
  end(operations) {
    return this.#finish?.(operations) ?? {};
  }

  /** @returns {Figures} */
  usage() {
    return { peakMb: peakResidentMb(), descriptors: descriptorCount() };
  }

  /** @returns {Promise<void>} */
  async close() {
    await this.#trial?.close?.();
    this.#trial = undefined;
  }
}
