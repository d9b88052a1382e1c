import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** The command that runs `source` as an ES module. From `root` it can import 'ringio'; `args` start at argv[1]. */
export function nodeCommand(source: string, { args = [], flags = [] } = {}) {
  return [process.execPath, ...flags, '--input-type=module', '-e', source, '--', ...args];
}

/**
 * Starts a program, which is killed if it outlives the test. `ended` gives its code, signal and output;
 * `printed(text)` waits for that text on its stdout or stderr.
 */
export function start([command, ...args]: string[], { env = {}, ...options } = {}) {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  const chunks = { stdout: [], stderr: [] };
  const text = (name) => Buffer.concat(chunks[name]).toString();
  const listeners = new Set<() => void>();
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (chunk) => {
      chunks[name].push(chunk);
      for (const listener of listeners) listener();
    });
  }
  const ended = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) =>
      resolve({
        code,
        signal,
        stdout: text('stdout'),
        stderr: text('stderr'),
        bytes: Buffer.concat(chunks.stdout),
      }),
    );
  });
  const printed = (wanted: string) =>
    new Promise<void>((resolve, reject) => {
      const check = () => {
        if (!text('stdout').includes(wanted) && !text('stderr').includes(wanted)) return;
        listeners.delete(check);
        resolve();
      };
      listeners.add(check);
      check();
      ended.then(() => reject(new Error(`it ended without printing "${wanted}": ${text('stderr')}`)), reject);
    });
  return { child, ended, printed };
}

/** Starts `source` in a new Node. `limits` are arguments of the shell's `ulimit`, such as `-n 64`. */
export function startNode(source: string, { args = [], flags = [], limits = '', ...options } = {}) {
  const command = nodeCommand(source, { args, flags });
  return start(
    limits ? ['bash', '-c', `ulimit ${limits} && exec "$@"`, 'bash', ...command] : command,
    options,
  );
}

export function runNode(source: string, options = {}) {
  return startNode(source, options).ended;
}

/** Runs `source`, which must succeed and print one JSON value, and gives that value. */
export async function evaluate(source: string, options = {}) {
  const { code, signal, stdout, stderr } = await runNode(source, options);
  if (code !== 0) throw new Error(`the child ended with ${signal ?? code}:\n${stderr}`);
  return JSON.parse(stdout);
}
