// Whatever way the harness ends, it leaves no process, mount or fixture behind.

import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { text } from 'node:stream/consumers';

const pending = new Set<() => unknown>();

process.on('exit', () => {
  for (const undo of [...pending].reverse()) undo();
});

/** A signal would otherwise end the process without its `exit` event. */
export function cleanUpOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}

/** Runs the synchronous `undo` at exit, the latest first. Gives a function that runs it now instead. */
export function atExit(undo: () => unknown): () => void {
  pending.add(undo);
  return () => void (pending.delete(undo) && undo());
}

export interface Started {
  child: ChildProcess;
  /** Never rejects. Says how it ended, or is empty for exit code 0. */
  ended: Promise<string>;
}

/** Starts a process that does not outlive the harness. */
export function startProcess([program, ...args]: string[], options: SpawnOptions): Started {
  const child = spawn(program, args, { killSignal: 'SIGKILL', ...options });
  const forget = atExit(() => child.kill('SIGKILL'));
  const ended = new Promise<string>((resolve) => {
    // An abort is reported before the process is gone, and its files must not be removed until then.
    child.on('error', (error) => error.name !== 'AbortError' && resolve(error.message));
    child.on('close', (code, signal) => resolve(code === 0 ? '' : (signal ?? `exit code ${code}`)));
  });
  ended.then(forget);
  return { child, ended };
}

/** Runs a program to its end and gives its output, or throws if it fails. */
export async function outputOf(command: string[], options?: SpawnOptions): Promise<string> {
  const { child, ended } = startProcess(command, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const [output, errors] = [child.stdout, child.stderr].map((stream) => (stream ? text(stream) : ''));
  const failure = await ended;
  if (failure) throw new Error(`${command[0]} failed (${failure}): ${(await errors).trim()}`);
  return output;
}

/**
 * Starts a program that prints a line once it is ready, and ends when its input closes. Throws what it complained of
 * if it ends first.
 */
export async function startService(command: string[]): Promise<{ pid: number; stop(): Promise<unknown> }> {
  const { child, ended } = startProcess(command, { stdio: 'pipe' });
  const complaint = child.stderr ? text(child.stderr) : '';
  const ready = new Promise<undefined>((resolve) => child.stdout?.once('data', () => resolve(undefined)));
  const failure = await Promise.race([ready, ended]);
  if (failure !== undefined) throw new Error((await complaint).trim().split('\n')[0] || failure);
  return {
    pid: child.pid as number,
    stop() {
      child.stdin?.destroy();
      return ended;
    },
  };
}
