import { chmodSync, existsSync, linkSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CancelToken, copyFile } from 'ringio';
import { expect, test } from 'vitest';
import { pattern, tempDir, tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

test.for([0, 5, 20_000_000])('%i bytes replace a longer file, with progress up to the end', async (size) => {
  const to = tempFile(pattern(size + 9, 2));
  const progress = [];
  await copyFile(tempFile(pattern(size)), to, { onProgress: (...counts) => progress.push(counts) });
  expect(readFileSync(to).equals(pattern(size))).toBe(true);
  expect(progress.at(-1)).toEqual([size, size]);
});

test('a copy crosses mounts, and takes all of a file that says it is empty', async (context) => {
  needs(context, 'proc');
  const to = join(tempDir('/dev/shm'), 'copy');
  await copyFile(tempFile(pattern(3_000_000)), to);
  expect(readFileSync(to).equals(pattern(3_000_000))).toBe(true);
  await copyFile('/proc/version', to);
  expect(readFileSync(to)).toEqual(readFileSync('/proc/version'));
});

test("the copy gets the source's permissions", async (context) => {
  needs(context, 'permissions');
  const [from, to] = [tempFile('x'), tempFile('y')];
  chmodSync(from, 0o777);
  await copyFile(from, to);
  expect(statSync(to).mode & 0o777).toBe(0o777);
});

test('copying a file onto itself, under any name, is refused and harms nothing', async () => {
  const path = tempFile('precious');
  linkSync(path, `${path}.link`);
  for (const to of [path, `${path}.link`]) await expect(copyFile(path, to)).rejects.toThrow(/same file/);
  expect(readFileSync(path, 'utf8')).toBe('precious');
});

test('a source that is missing or a directory leaves the target alone', async () => {
  const to = tempFile('old');
  await expect(copyFile(tempFile(), to)).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(copyFile(tempDir(), to)).rejects.toMatchObject({ code: 'EISDIR' });
  expect(readFileSync(to, 'utf8')).toBe('old');
});

test('a cancelled copy leaves no partial file', async () => {
  const to = tempFile();
  const token = new CancelToken();
  const copying = copyFile(tempFile(pattern(20_000_000)), to, {
    signal: token,
    onProgress: () => token.cancel(),
  });
  await expect(copying).rejects.toMatchObject({ name: 'AbortError' });
  expect(existsSync(to)).toBe(false);
});

test('a cancelled copy through a link removes the partial file, not the link', async (context) => {
  needs(context, 'symlinks');
  const real = tempFile('old');
  symlinkSync(real, `${real}.link`);
  const token = new CancelToken();
  const options = { signal: token, onProgress: () => token.cancel() };
  await expect(copyFile(tempFile(pattern(9_000_000)), `${real}.link`, options)).rejects.toThrow(/aborted/);
  expect([existsSync(real), lstatSync(`${real}.link`).isSymbolicLink()]).toEqual([false, true]);
});
