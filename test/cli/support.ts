import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { clientOf, folderWith } from '../http/support.js';
import { root, start } from '../support/child.js';

export const command = [process.execPath, join(root, 'dist', 'cli.js')];

export function ringio(args: string[], options = {}) {
  return start([...command, ...args], options);
}

/** The ending of a run that failed with `code` and exactly one line, which holds `text`. */
export function failure(code: number, text: string) {
  const escaped = text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return { code, stdout: '', stderr: expect.stringMatching(new RegExp(`^ringio: .*${escaped}.*\n$`)) };
}

/**
 * `ringio serve` in a new folder with `files`, or in the folder of that name, and a client for it. With `detached`
 * it leads a process group, as a terminal's job does.
 */
export async function serving(files, args: string[] = [], { env = {}, ...options } = {}) {
  const cwd = typeof files === 'string' ? files : folderWith(files);
  const run = ringio(['serve', ...args], { cwd, env: { PORT: '0', HOST: '', ...env }, ...options });
  const [[line]] = await Promise.all([once(run.child.stdout, 'data'), run.printed('Serving')]);
  // Before the folder is removed, which Windows refuses while it is a working directory.
  onTestFinished(() => run.child.kill('SIGKILL') && run.ended);
  const client = clientOf(Number(/:(\d+)\/ /.exec(line)[1]));
  const answer = async (...request) => {
    const { status, headers, text } = await client.get(...request);
    return status === 200 ? text : [status, headers.location].join(' ').trim();
  };
  /** For each of `paths`, the body of a 200, or else the status and any `Location`. */
  const answers = async (paths: string[], headers = {}) =>
    Object.fromEntries(await Promise.all(paths.map(async (path) => [path, await answer(path, headers)])));
  const expectAnswers = async (expected, headers = {}) =>
    expect(await answers(Object.keys(expected), headers)).toEqual(expected);
  return { ...run, cwd, line: String(line), ...client, expectAnswers };
}

export function isRefused(port: number) {
  const socket = connect(port, '127.0.0.1');
  const outcome = once(socket, 'connect').then(
    () => false,
    () => true,
  );
  return outcome.finally(() => socket.destroy());
}

export function childrenOf(pid: number) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}
