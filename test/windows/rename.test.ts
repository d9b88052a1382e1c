import { closeSync, mkdirSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, toNamespacedPath } from 'node:path';
import { openAtomic, writeFile } from 'ringio';
import { expect, onTestFinished, test } from 'vitest';
import { rejection, tempFile, turn } from '../support/files.js';
import { called, EXCLUSIVE, intercept, win32, withTools } from './support.js';

withTools();

/** A file that somebody has open, as a virus scanner would. */
function heldFile() {
  const path = tempFile('old');
  let fd = openSync(path, EXCLUSIVE);
  const release = () => {
    if (fd >= 0) closeSync(fd);
    fd = -1;
  };
  onTestFinished(release);
  return { path, release, state: () => [readdirSync(dirname(path)), readFileSync(path, 'utf8')] };
}

test('an atomic write waits for a target that is briefly held open', async () => {
  const { path, release, state } = heldFile();
  // The addon gives up after two seconds, so each attempt stalls until this test is ready for the next.
  intercept({ stalled: true });
  const writing = writeFile(path, 'new', { atomic: true });
  win32.resume();
  await called('replace', 2);
  release();
  intercept();
  await writing;
  expect(state()).toEqual([['file'], 'new']);
});

test('an atomic write gives up on a target that stays open, and leaves the old file and no other', async () => {
  const { path, release, state } = heldFile();
  const error = await rejection(writeFile(path, 'new', { atomic: true }));
  release();
  expect(error).toMatchObject({ code: expect.stringMatching(/^(EPERM|EBUSY)$/), syscall: 'rename' });
  expect(state()).toEqual([['file'], 'old']);
});

test('the wait for a target that is held open can be cancelled', async () => {
  const { path, release, state } = heldFile();
  intercept({ stalled: true });
  const controller = new AbortController();
  const writing = rejection(writeFile(path, 'new', { atomic: true, signal: controller.signal }));
  await called('replace');
  controller.abort();
  await turn();
  intercept();
  expect((await writing).name).toBe('AbortError');
  release();
  expect(state()).toEqual([['file'], 'old']);
});

const replaces = () => win32.calls().filter((call) => call.startsWith('replace'));

test('where Windows can replace a file that is open, it is asked to, and nothing waits', async () => {
  const { path } = heldFile();
  intercept({ replacesOpenFiles: true });
  await writeFile(path, 'new', { atomic: true });
  // FILE_RENAME_FLAG_REPLACE_IF_EXISTS and FILE_RENAME_FLAG_POSIX_SEMANTICS.
  expect(replaces()).toEqual([`replace 3 ${toNamespacedPath(path)}`]);
});

test('a folder in the way is not waited for', async () => {
  const path = tempFile();
  const file = await openAtomic(path);
  mkdirSync(path);
  intercept();
  await expect(file.commit()).rejects.toMatchObject({ code: 'EPERM' });
  expect(replaces()).toEqual([]);
});
