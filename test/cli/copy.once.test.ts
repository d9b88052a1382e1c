import { linkSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { progressLine } from '../../src/cli/copy/progress.js';
import { folderWith, MiB, until } from '../http/support.js';
import { start } from '../support/child.js';
import { pattern, tempFifo } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsTool, pythonCommand } from '../support/tools.js';
import { command, failure, ringio } from './support.js';

test('it copies to a name or into a folder, and says nothing to a pipe', async () => {
  const data = pattern(MiB + 1);
  const cwd = folderWith({ '-a': data, 'dir/-a': 'old' });
  for (const to of ['b', 'dir']) {
    expect(await ringio(['copy', '--', '-a', to], { cwd }).ended).toMatchObject({
      code: 0,
      stdout: '',
      stderr: '',
    });
  }
  for (const name of ['b', 'dir/-a']) expect(readFileSync(join(cwd, name)).equals(data)).toBe(true);
});

test('--in-place writes into the target itself, which keeps its extended attributes', async (context) => {
  needs(context, 'proc');
  const cwd = folderWith({ from: 'new', to: 'a longer old text', 'dir/a': '' });
  const python = (code) => start([...pythonCommand(context), '-c', `import os; ${code}`], { cwd }).ended;
  if ((await python("os.setxattr('to', 'user.note', b'kept')")).code !== 0)
    context.skip('the temporary folder has no extended attributes');
  const { ino } = statSync(join(cwd, 'to'));
  expect((await ringio(['copy', '--in-place', 'from', 'to'], { cwd }).ended).code).toBe(0);
  expect(statSync(join(cwd, 'to')).ino).toBe(ino);
  expect(readFileSync(join(cwd, 'to'), 'utf8')).toBe('new');
  expect((await python("print(os.getxattr('to', 'user.note').decode())")).stdout).toBe('kept\n');
  expect(await ringio(['copy', '-r', '--in-place', 'dir', 'other'], { cwd }).ended).toMatchObject(
    failure(2, '--in-place is for a file'),
  );
});

test('a file is not copied onto itself, under any name', async () => {
  const cwd = folderWith({ a: 'kept' });
  linkSync(join(cwd, 'a'), join(cwd, 'twin'));
  for (const to of ['twin', '.']) {
    expect(await ringio(['copy', 'a', to], { cwd }).ended).toMatchObject(
      failure(1, 'they are the same file'),
    );
  }
  expect(readFileSync(join(cwd, 'a'), 'utf8')).toBe('kept');
});

test('a failure is one line that says which side it is on, and leaves nothing behind', async () => {
  const cwd = folderWith({ 'dir/a': '' });
  const run = (...args) => ringio(['copy', ...args], { cwd }).ended;
  expect(await run('none', 'b')).toMatchObject(failure(1, "cannot read 'none': no such file or directory"));
  expect(await run('dir', 'b')).toMatchObject(failure(1, 'is a folder'));
  expect(await run('dir/a', 'none/')).toMatchObject(failure(1, "to 'none/a': no such file or directory"));
  expect(readdirSync(cwd)).toEqual(['dir']);
});

test('a target that cannot take it all is left as it was', async (context) => {
  needs(context, 'limits');
  const cwd = folderWith({ a: pattern(MiB), b: 'old' });
  const { ended } = start(['bash', '-c', 'ulimit -f 8 && exec "$@"', 'bash', ...command, 'copy', 'a', 'b'], {
    cwd,
  });
  expect(await ended).toMatchObject(failure(1, "cannot copy 'a' to 'b': file too large"));
  expect([readdirSync(cwd), readFileSync(join(cwd, 'b'), 'utf8')]).toEqual([['a', 'b'], 'old']);
});

test('a FIFO is written to, not replaced', async (context) => {
  needs(context, 'fifo');
  const fifo = tempFifo();
  const { ended } = ringio(['copy', 'a', fifo], { cwd: folderWith({ a: 'through' }) });
  expect(await readFile(fifo, 'utf8')).toBe('through');
  expect([(await ended).code, statSync(fifo).isFIFO()]).toEqual([0, true]);
});

test.for([{}, { to: 'old' }])('Ctrl+C leaves a folder with %j as it was', async (files, context) => {
  needs(context, 'fifo', 'signals', 'interruption');
  const cwd = folderWith(files);
  const fifo = tempFifo();
  const writer = await open(fifo, 'r+');
  onTestFinished(() => writer.close());
  await writer.write('a part');
  const { child, ended } = ringio(['copy', fifo, 'to'], { cwd });
  await until(() => readdirSync(cwd).some((name) => statSync(join(cwd, name)).size === 'a part'.length));
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ signal: 'SIGINT', stderr: '' });
  const left = readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), 'utf8')]);
  expect(Object.fromEntries(left)).toEqual(files);
});

test('a terminal gets a progress bar, unless it is told to be quiet', async (context) => {
  needsTool(context, 'script');
  const cwd = folderWith({ a: MiB });
  const shown = async (flag) => {
    const line = `${command.map((word) => `'${word}'`).join(' ')} copy ${flag} a b`;
    return (await start(['script', '-qec', line, '/dev/null'], { cwd }).ended).stdout;
  };
  expect(await shown('')).toMatch(/\r\[#+\] 100% {2}1\.0 MiB of 1\.0 MiB .*\/s *\r\n$/);
  expect(await shown('-q')).toBe('');
});

test('the bar shows the share that is done, and fits any terminal', () => {
  expect(progressLine(512 * MiB, 2048 * MiB, 2000, 68)).toBe(
    '[#####---------------]  25%  512.0 MiB of 2.0 GiB  256.0 MiB/s',
  );
  expect(progressLine(0, 0, 0, 20)).toBe('100%  0 B of 0 B  0');
  for (let columns = 1; columns < 120; columns++) {
    expect(progressLine(1023 * MiB, 1023 * MiB, 1000, columns).length).toBeLessThan(columns);
  }
});
