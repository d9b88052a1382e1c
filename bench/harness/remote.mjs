import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { startProcess } from './cleanup.mjs';
import { commandFor, environmentFor } from './runtimes.mjs';

/** @import { Contender, Figures, Round } from '../common/types.mjs' */
/** @import { Launch } from './runtimes.mjs' */

const MAIN = fileURLToPath(new URL('../contender/main.mjs', import.meta.url));
/** Only a hang should ever reach these. */
const REPLY_TIMEOUT_MS = 600_000;
const EXIT_TIMEOUT_MS = 30_000;

/** A contender's process, and the `Session` in it. */
export class Remote {
  #process;
  #lines;
  #broken = false;

  /**
   * @param {Contender} contender
   * @param {Launch} launch
   * @param {number} [workers]
   */
  constructor(contender, launch, workers = 0) {
    this.#process = startProcess([...commandFor(contender, launch), MAIN, String(workers)], {
      env: environmentFor(contender),
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const { stdin, stdout } = this.#process.child;
    // A process that has died is reported by the call that gets no reply.
    stdin?.on('error', () => {});
    const input = /** @type {NodeJS.ReadableStream} */ (stdout);
    this.#lines = createInterface({ input })[Symbol.asyncIterator]();
  }

  /**
   * @template [T=Figures]
   * @param {keyof import('../contender/session.mjs').Session} method
   * @param {Round | object | number} [argument]
   * @returns {Promise<T>}
   */
  async call(method, argument) {
    this.#process.child.stdin?.write(`${JSON.stringify({ method, argument })}\n`);
    const timer = this.#killAfter(REPLY_TIMEOUT_MS);
    const { value, error } = await this.#reply().finally(() => clearTimeout(timer));
    if (!error) return /** @type {T} */ (value);
    this.#broken = true;
    throw Object.assign(new Error(), error);
  }

  /**
   * Lets the process end by itself, so that a profiler writes its file.
   * @returns {Promise<void>}
   */
  async stop() {
    this.#process.child.stdin?.end();
    const timer = this.#killAfter(this.#broken ? 0 : EXIT_TIMEOUT_MS);
    await this.#reply().catch(() => {});
    clearTimeout(timer);
  }

  /**
   * @param {number} delayMs
   * @returns {NodeJS.Timeout}
   */
  #killAfter(delayMs) {
    return setTimeout(() => this.#process.child.kill('SIGKILL'), delayMs);
  }

  /** @returns {Promise<{ value?: unknown, error?: object }>} */
  async #reply() {
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
      if (line.value.startsWith('{"reply":')) return JSON.parse(line.value).reply;
      console.error(line.value);
    }
    throw new Error(`the process ended (${(await this.#process.ended) || 'exit code 0'})`);
  }
}
