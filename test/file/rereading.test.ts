import { readFileSync, writeFileSync } from 'node:fs';
import { open, openText } from 'ringio';
import { describe, expect, test } from 'vitest';
import { tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';

describe.for([open, openText])('after a file from $name is rewritten', (openFile) => {
  test.for([
    [0, 'start', 'ABCDEFGH'],
    [2, 'start', 'CDEFGH'],
    [5, 'start', 'FGH'],
    [0, 'current', 'CDEFGH'],
  ])('seek(%i, %s) gives the new content', async ([offset, whence, rest]) => {
    const path = tempFile('abcdefgh');
    await using file = await openFile(path);
    await file.read(2);
    writeFileSync(path, 'ABCDEFGH');
    await file.seek(offset, whence);
    expect(String(await file.read(8))).toBe(rest);
  });

  test('a rewind drops what was being read in the background too', async () => {
    const path = tempFile('a'.repeat(1_000_000));
    await using file = await openFile(path);
    for (let count = 0; count < 400; count++) await file.read(1000);
    writeFileSync(path, 'b'.repeat(1_000_000));
    await file.seek(399_000);
    expect(String(await file.readAll()).includes('a')).toBe(false);
  });

  test('a file in /proc is made anew at each rewind', async (context) => {
    needs(context, 'proc');
    const path = '/proc/thread-self/comm';
    const name = readFileSync(path, 'utf8').trimEnd();
    context.onTestFinished(() => writeFileSync(path, name));
    await using file = await openFile(`/proc/self/task/${process.pid}/comm`);
    for (const word of ['one', 'two', 'three']) {
      writeFileSync(path, word);
      await file.seek(0);
      expect(String(await file.readLine())).toBe(word);
    }
  });
});

test.for([
  [-1, 'current', 'BCDEFGH'],
  [1, 'current', 'DEFGH'],
  [-3, 'end', 'FGH'],
])('seek(%i, %s) in a file of bytes gives the new content', async ([offset, whence, rest]) => {
  const path = tempFile('abcdefgh');
  await using file = await open(path);
  await file.read(2);
  writeFileSync(path, 'ABCDEFGH');
  await file.seek(offset, whence);
  expect(String(await file.read(8))).toBe(rest);
});

test('a rewind follows the byte-order mark of the new content', async () => {
  const path = tempFile('plain\n');
  await using file = await openText(path);
  await file.readLine();
  writeFileSync(path, '\ufeffwide\n', 'utf16le');
  await file.seek(0);
  expect(await file.readLine()).toBe('wide');
});
