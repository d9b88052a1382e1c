import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { progressLine } from '../../src/cli/copy/progress.js';
import { start } from '../support/child.js';
import { runMounted } from '../support/mounts.js';
import { needsTool } from '../support/tools.js';
import { FOLDER, plant, shapeOf, treeOf } from '../tree/support.js';
import { command, failure, ringio } from './support.js';

test('-r copies a folder to a new name or into a folder, its contents alone with a dot, and a file too', async () => {
  const { root, to } = treeOf({ 'a/b': 'x', c: 'y' });
  const cwd = plant(to, { into: FOLDER, contents: FOLDER, up: FOLDER });
  const runs = [
    [root, 'new/'],
    [root, 'into'],
    [`${root}/.`, 'contents'],
    [`${root}/a/..`, 'up'],
    [join(root, 'c'), 'file'],
  ];
  for (const ending of await Promise.all(
    runs.map((paths) => ringio(['copy', '-r', ...paths], { cwd }).ended),
  ))
    expect(ending).toMatchObject({ code: 0, stdout: '', stderr: '' });
  for (const name of ['new', 'into/root', 'contents', 'up'])
    expect(shapeOf(join(to, name))).toEqual(shapeOf(root));
  expect(shapeOf(to).file).toBe('y');
});

test('a failure of -r is one line that names the entry', async () => {
  const { root, to } = treeOf({ a: 'file' });
  plant(to, { 'root/a/b': '', file: '' });
  const run = (...args: string[]): Promise<unknown> =>
    ringio(['copy', '-r', ...args], { cwd: dirname(root) }).ended;
  expect(await run('root', 'root')).toMatchObject(failure(1, "cannot copy 'root' into itself"));
  expect(await run('root', 'to')).toMatchObject(
    failure(1, `cannot copy '${join('root', 'a')}' to '${join('to', 'root', 'a')}'`),
  );
  expect(await run('root', 'to/file')).toMatchObject(
    failure(1, "cannot copy 'root' to 'to/file': not a directory"),
  );
  expect(readdirSync(root)).toEqual(['a']);
});

test('a terminal gets one bar for the whole folder', async (context) => {
  needsTool(context, 'script');
  const { root } = treeOf({ 'a/b': 'x'.repeat(1024), c: 'y'.repeat(2048) });
  const line = `${command.map((word) => `'${word}'`).join(' ')} copy -r root to`;
  const { stdout } = await start(['script', '-qec', line, '/dev/null'], { cwd: dirname(root) }).ended;
  expect(stdout).toMatch(/\r\[#+\] 100% {2}3\.0 KiB of 3\.0 KiB .*\/s *\r\n$/);
  expect(progressLine(2048, undefined, 1000, 80)).toBe('2.0 KiB  2.0 KiB/s');
});

test.for(['threads', 'libuv'])(
  'on %s, Ctrl+C in the middle of a file leaves only whole files',
  async (backend, context) => {
    const body = `
    await sh('touch store/empty; head -c 60M /dev/zero > store/large');
    hold('read');
    const [node, cli] = ${JSON.stringify(command)};
    const env = { ...process.env, RINGIO_BACKEND: '${backend}' };
    const child = spawn(node, [cli, 'copy', '-r', 'fuse', 'to'], { env, stdio: 'inherit' });
    await arrived('read');
    while (!fs.existsSync('to/empty')) await pause();
    child.kill('SIGINT');
    const ending = once(child, 'exit');
    // A few reads at a time, so that the copy cannot outrun the signal.
    for (let ended = false; !ended; ended = child.signalCode !== null || child.exitCode !== null) {
      release('read');
      await pause();
      hold('read');
      await pause();
    }
    say([(await ending)[1], fs.readdirSync('to').filter((name) => fs.statSync('to/' + name).size !== fs.statSync('store/' + name, { throwIfNoEntry: false })?.size)]);`;
    expect(await runMounted(context, body)).toEqual(['SIGINT', []]);
  },
);
