import { createInterface } from 'node:readline';
import type { Figures } from '../common/types.js';
import type { Reply, Request } from '../contender/session.js';
import { type Started, startProcess } from '../harness/processes.js';
import { commandFor, type Launch, spawnOptions } from './driver.js';

/** Only a hang should ever reach these. */
const REPLY_TIMEOUT_MS = 180_000;
const EXIT_TIMEOUT_MS = 30_000;

/** A contender's process, and the `Session` in it. */
export class Remote {
  #process: Started;
  #lines: AsyncIterator<string>;
  #broken = false;

  constructor(launch: Launch) {
    this.#process = startProcess(commandFor(launch, 'contender'), {
      ...spawnOptions(launch),
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const { stdin, stdout } = this.#process.child;
    // A process that has died is reported by the call that gets no reply.
    stdin?.on('error', () => {});
    this.#lines = createInterface({ input: stdout as NodeJS.ReadableStream })[Symbol.asyncIterator]();
  }

  async call<Value = Figures>(method: Request['method'], argument?: unknown): Promise<Value> {
    this.#process.child.stdin?.write(`${JSON.stringify({ method, argument })}\n`);
    const plannedMs = (argument as { durationMs?: number } | undefined)?.durationMs ?? 0;
    const timer = this.#killAfter(REPLY_TIMEOUT_MS + 2 * plannedMs);
    const { value, error } = await this.#reply().finally(() => clearTimeout(timer));
    if (!error) return value as Value;
    this.#broken = true;
    throw Object.assign(new Error(), error);
  }

  /** Lets the process end by itself, so that a profiler writes its file. */
  async stop(): Promise<void> {
    this.#process.child.stdin?.end();
    const timer = this.#killAfter(this.#broken ? 0 : EXIT_TIMEOUT_MS);
    await this.#reply().catch(() => {});
    clearTimeout(timer);
  }

  #killAfter(delayMs: number): NodeJS.Timeout {
    return setTimeout(() => this.#process.child.kill('SIGKILL'), delayMs);
  }

  async #reply(): Promise<Reply> {
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
      if (line.value.startsWith('{"reply":')) return JSON.parse(line.value).reply;
      console.error(line.value);
    }
    throw new Error(`the process ended (${(await this.#process.ended) || 'exit code 0'})`);
  }
}
