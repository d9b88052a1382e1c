// Serving from several processes. Each runs this same command, and so has an engine of its own.

import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import type { CancelToken } from '../../cancel/token.js';
import { complain, messageOf } from '../common/command.js';
import { RequestLog } from './log.js';
import { FolderServer, type ServerConfig, type Service } from './server.js';

/** What a worker tells the primary, once. */
type Report = { port: number } | { problem: string };

type Message = typeof READY | Report | { log: string; dropped: number };

/** A worker asks for its config, since a certificate or key that came from a pipe cannot be read twice. */
const READY = 'ready';

/** A message rather than a signal: Ctrl+C reaches the workers too, and a second signal would end them at once. */
const DRAIN = 'drain';

export function whenCancelled({ signal }: CancelToken): Promise<unknown> {
  return signal.aborted ? Promise.resolve() : once(signal, 'abort');
}

/** Whether this process was started by a `WorkerGroup`, and not by a process manager's cluster. */
export function isGroupWorker(): boolean {
  return cluster.isWorker && process.env.RINGIO_SERVE_PRIMARY === String(process.ppid);
}

/** If the primary has gone, `node:cluster` is about to end this process. */
function tellPrimary(message: Message): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

async function serveUntil(config: ServerConfig, stop: Promise<unknown>): Promise<void> {
  // Through the primary, since the lines of several writers would mix on a pipe.
  const log = config.log
    ? new RequestLog((lines, dropped) => tellPrimary({ log: lines, dropped }))
    : undefined;
  const service = new FolderServer(config, log);
  const report: Report = await service.listen().then(
    (port) => ({ port }),
    (error: unknown) => ({ problem: messageOf(error) }),
  );
  await tellPrimary(report);
  await stop;
  if ('port' in report) await service.drain();
  await log?.flush();
}

/** A worker's whole life. */
export async function runWorker(interrupt: CancelToken): Promise<void> {
  const stop = new Promise((resolve) => {
    process.on('message', (message) => message === DRAIN && resolve(message));
    void whenCancelled(interrupt).then(resolve);
  });
  const first = once(process, 'message');
  void tellPrimary(READY);
  const [command] = await first;
  if (command !== DRAIN) await serveUntil(command, stop);
  cluster.worker?.disconnect();
}

/** The callback takes the error of a worker that is already on its way out. */
function tell(worker: Worker, command: ServerConfig | typeof DRAIN): void {
  if (worker.isConnected()) worker.send(command, () => {});
}

/** The primary's side. A worker that ends while it serves is replaced. */
export class WorkerGroup implements Service {
  readonly #config: ServerConfig;
  readonly #log: RequestLog | undefined;
  /** Each live worker, and its end. */
  readonly #workers = new Map<Worker, Promise<void>>();
  readonly #onLost: (error: unknown) => void;
  #draining = false;

  /** `onLost` is told when a worker could not be replaced. */
  constructor(config: ServerConfig, log: RequestLog | undefined, onLost: (error: unknown) => void) {
    this.#config = config;
    this.#log = log;
    this.#onLost = onLost;
  }

  async listen(): Promise<number> {
    try {
      const [port] = await Promise.all(Array.from({ length: this.#config.workers }, () => this.#start()));
      return port as number;
    } catch (error) {
      await this.drain();
      throw error;
    }
  }

  async drain(): Promise<void> {
    this.#draining = true;
    for (const worker of this.#workers.keys()) tell(worker, DRAIN);
    await Promise.all(this.#workers.values());
  }

  #start(): Promise<number> {
    return new Promise((resolve, reject) => {
      const worker = cluster.fork({ RINGIO_SERVE_PRIMARY: process.pid });
      let serving = false;
      worker.on('message', (message: Message) => {
        // It may have been told to drain before it could hear.
        if (message === READY) tell(worker, this.#draining ? DRAIN : this.#config);
        else if ('log' in message) this.#log?.add(message.log, message.dropped);
        else if ('problem' in message) reject(new Error(message.problem));
        else {
          serving = true;
          resolve(message.port);
        }
      });
      const ended = new Promise<void>((resolveEnded) => {
        worker.on('error', (error) => {
          reject(error);
          // A process that could not be started may never close.
          if (worker.process.pid !== undefined) return;
          this.#workers.delete(worker);
          resolveEnded();
        });
        // Unlike 'exit', it comes after the worker's last message.
        worker.process.on('close', (code, signal) => {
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
