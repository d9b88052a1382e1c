import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fetchFile } from '../../src/engine/calls/fetch.js';
import { renamePath, statPath, unlinkPath } from '../../src/engine/calls/paths.js';
import { toBigIntStats, toStats } from '../../src/engine/contract/node-stats.js';
import { promiseOf } from '../../src/task/future.js';
import { descriptorsFor, pattern, tempDir, tempFifo, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';

const fetch = (path, options = {}) =>
  fetchFile(path, { linkFreeFrom: -1, maxBytes: 100, ...options }, undefined).promise();

test('names can be renamed, looked at and removed', async () => {
  const from = tempFile('x');
  await fetch(from);
  const to = join(dirname(from), 'folder', 'to');
  mkdirSync(dirname(to));
  await renamePath(from, to, undefined).promise();
  expect(toBigIntStats(await promiseOf(statPath(to, true, undefined)))).toEqual(
    statSync(to, { bigint: true }),
  );
  await expect(renamePath(from, to, undefined).promise()).rejects.toMatchObject({
    code: 'ENOENT',
    path: from,
    dest: to,
  });
  await expect(promiseOf(statPath(`${to}-never`, false, undefined))).rejects.toMatchObject({
    code: 'ENOENT',
    syscall: 'lstat',
  });
  expect(readFileSync(to, 'utf8')).toBe('x');
  await unlinkPath(to, undefined).promise();
  expect(existsSync(to)).toBe(false);
});

test('a fetch gives the contents of a small file, the descriptor of a large one, and the status of a folder', async () => {
  const dir = tempDir();
  for (const size of [0, 100, 101]) writeFileSync(join(dir, String(size)), pattern(size));
  const [empty, small, large, folder] = await Promise.all(
    ['0', '100', '101', '.'].map((name) => fetch(join(dir, name))),
  );
  expect([empty.contents, small.contents, large.contents]).toEqual([pattern(0), pattern(100), undefined]);
  expect([small.descriptor, folder.descriptor, large.descriptor.sizeHint]).toEqual([
    undefined,
    undefined,
    101,
  ]);
  expect([toStats(large.status).size, toStats(folder.status).isDirectory()]).toEqual([101, true]);
  await large.descriptor.close().promise();
});

test('a fetch never waits on a FIFO or reads a device, and leaves neither open', async (context) => {
  needs(context, 'fifo', 'proc');
  const fifo = tempFifo();
  expect([await fetch(fifo), await fetch('/dev/zero'), descriptorsFor(fifo)]).toEqual([
    undefined,
    undefined,
    [],
  ]);
});

test('a link-free fetch refuses a link as the file or as a folder on the way', async (context) => {
  needs(context, 'symlinks');
  const dir = tempDir();
  const outside = tempFile('secret');
  symlinkSync(outside, join(dir, 'file'));
  symlinkSync(dirname(outside), join(dir, 'folder'));
  for (const path of [join(dir, 'file'), join(dir, 'folder', 'file')]) {
    await expect(fetch(path, { linkFreeFrom: dir.length })).rejects.toMatchObject({ code: 'ELOOP' });
    expect(String((await fetch(path)).contents)).toBe('secret');
  }
  expect(toStats(await promiseOf(statPath(join(dir, 'file'), false, undefined))).ino).toBe(
    lstatSync(join(dir, 'file')).ino,
  );
});
