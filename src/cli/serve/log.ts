// The request log.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { Descriptor } from '../../engine/calls/descriptor.js';
import { codeOf } from '../../errors/system.js';
import { channelOf } from '../../file/whole/opening.js';
import { streamOf } from '../../http/base/connection.js';
import { promiseOf } from '../../task/future.js';
import { complain, ExitCode, messageOf } from '../common/command.js';

/** Takes whole lines, and how many were dropped after them. It is not called again before it has settled. */
export type LogOutput = (lines: string, dropped: number) => Promise<unknown>;

const MAX_HELD_BYTES = 4 * 1024 * 1024;

function noteOf(dropped: number): string {
  return `${new Date().toISOString()} dropped ${dropped} lines, as the log was read too slowly\n`;
}

/** Through the engine, since `process.stdout` stops the event loop while a terminal or a disk holds it up. */
export function standardOutput(): LogOutput {
  const channel = channelOf(Descriptor.borrowNow(1));
  return (lines, dropped) => {
    const bytes = Buffer.from(dropped === 0 ? lines : lines + noteOf(dropped), 'latin1');
    return promiseOf(channel.writev([bytes], bytes.length, undefined));
  };
}

/** One word of printable ASCII. Node gives a request's bytes as Latin-1. */
function wordOf(text = '-'): string {
  return text.replace(
    /[^!-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0').toUpperCase()}`,
  );
}

/** Never holds a request up: while its output is far behind, it drops lines, and then says how many. */
export class RequestLog {
  readonly #output: LogOutput;
  #held = '';
  #dropped = 0;
  #writing: Promise<void> | undefined;
  #broken = false;

  constructor(output: LogOutput) {
    this.#output = output;
  }

  /** Adds a line when the response is over. */
  watch(req: IncomingMessage, res: ServerResponse): void {
    const startedMs = performance.now();
    const request = `${wordOf(req.socket.remoteAddress)} ${wordOf(req.method)} ${wordOf(req.url)}`;
    res.on('close', () => {
      const outcome = `${res.headersSent ? res.statusCode : '-'} ${(performance.now() - startedMs).toFixed(1)}ms`;
      const isWhole = res.writableEnded && !streamOf(res)?.aborted;
      this.add(`${new Date().toISOString()} ${request} ${outcome}${isWhole ? '' : ' aborted'}\n`);
    });
  }

  /** `dropped` is what a worker has lost. It comes as a number, since a note about it could be dropped too. */
  add(lines: string, dropped: number = 0): void {
    if (this.#broken) return;
    this.#dropped += dropped;
    if (this.#held.length < MAX_HELD_BYTES) this.#held += lines;
    else this.#dropped += lines.split('\n').length - 1;
    this.#writing ??= this.#write();
  }

  async flush(): Promise<void> {
    // The responses of a connection that has just closed are told within this turn.
    await setImmediate();
    await this.#writing;
  }

  async #write(): Promise<void> {
    try {
      do {
        // One write for all the requests of a turn.
        await setImmediate();
        await this.#output(...this.#take());
      } while (this.#held !== '');
    } catch (error) {
      this.#broken = true;
      // A reader that has gone is no failure.
      if (codeOf(error) === 'EPIPE') return;
      complain(`cannot write the log, and serving on without it: ${messageOf(error)}`);
      process.exitCode ||= ExitCode.Failure;
    } finally {
      this.#writing = undefined;
    }
  }

  #take(): Parameters<LogOutput> {
    const taken: Parameters<LogOutput> = [this.#held, this.#dropped];
    this.#held = '';
    this.#dropped = 0;
    return taken;
  }
}
