// Serving from several processes. Each runs this same command, and so has an engine of its own.

import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import type { CancelToken } from '../cancel/token.js';
import { complain, messageOf } from './command.js';
import type { Service } from './server.js';

/** What a worker tells the primary, once. */
type Report = { port: number } | { problem: string };

/** A message rather than a signal: Ctrl+C reaches the workers too, and a second signal would end them at once. */
const DRAIN = 'drain';

export function whenCancelled({ signal }: CancelToken): Promise<unknown> {
  return signal.aborted ? Promise.resolve() : once(signal, 'abort');
}

/** Whether this process was started by a `WorkerGroup`, and not by a process manager's cluster. */
export function isGroupWorker(): boolean {
  return cluster.isWorker && process.env.RINGIO_SERVE_PRIMARY === String(process.ppid);
}

/** A worker's whole life. If the primary goes away, `node:cluster` ends it. */
export async function work(service: Service, interrupt: CancelToken): Promise<void> {
  const told = once(process, 'message');
  const report: Report = await service.listen().then(
    (port) => ({ port }),
    (error: unknown) => ({ problem: messageOf(error) }),
  );
  process.send?.(report);
  await Promise.race([told, whenCancelled(interrupt)]);
  if ('port' in report) await service.drain();
  cluster.worker?.disconnect();
}

/** The callback takes the error of a worker that is already on its way out. */
function tellToDrain(worker: Worker): void {
  if (worker.isConnected()) worker.send(DRAIN, () => {});
}

/** The primary's side. A worker that ends while it serves is replaced. */
export class WorkerGroup implements Service {
  readonly #count: number;
  /** Each live worker, and its end. */
  readonly #workers = new Map<Worker, Promise<void>>();
  readonly #onLost: (error: unknown) => void;
  #draining = false;

  /** `onLost` is told when a worker could not be replaced. */
  constructor(count: number, onLost: (error: unknown) => void) {
    this.#count = count;
    this.#onLost = onLost;
  }

  async listen(): Promise<number> {
    try {
      const [port] = await Promise.all(Array.from({ length: this.#count }, () => this.#start()));
      return port as number;
    } catch (error) {
      await this.drain();
      throw error;
    }
  }

  async drain(): Promise<void> {
    this.#draining = true;
    for (const worker of this.#workers.keys()) tellToDrain(worker);
    await Promise.all(this.#workers.values());
  }

  #start(): Promise<number> {
    return new Promise((resolve, reject) => {
      const worker = cluster.fork({ RINGIO_SERVE_PRIMARY: process.pid });
      let serving = false;
      worker.on('message', (report: Report) => {
        // It may have been told before it could hear.
        if (this.#draining) tellToDrain(worker);
        serving = 'port' in report;
        if ('port' in report) resolve(report.port);
        else reject(new Error(report.problem));
      });
      const ended = new Promise<void>((resolveEnded) => {
        worker.on('error', (error) => {
          reject(error);
          // A process that could not be started has no 'exit'.
          if (worker.process.pid !== undefined) return;
          this.#workers.delete(worker);
          resolveEnded();
        });
        worker.on('exit', (code, signal: string | null) => {
          this.#workers.delete(worker);
          resolveEnded();
          const how = signal === null ? `with code ${code}` : `by ${signal}`;
          if (!serving) reject(new Error(`a worker ended ${how} before it could listen`));
          else this.#replace(code === 0 ? undefined : `worker ${worker.process.pid} ended ${how}`);
        });
      });
      this.#workers.set(worker, ended);
    });
  }

  #replace(crash: string | undefined): void {
    if (this.#draining) return;
    if (crash !== undefined) complain(`${crash}; starting another`);
    this.#start().catch(this.#onLost);
  }
}
