// `node:fs` stands in for a child: its calls without a position use the system's, just as an inherited descriptor does.

import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { DuplexFile, open, openAtomic, openRaw, openText } from 'ringio';
import { describe, expect, test } from 'vitest';
import { pattern, tempFile } from '../support/files.js';
import { backend, needs } from '../support/platform.js';

const bytes = (text: string) => Buffer.from(text);
const content = (path: string) => readFileSync(path, 'utf8');

function next(fd: number, size: number) {
  const view = Buffer.alloc(size);
  return view.subarray(0, readSync(fd, view));
}

describe.for([
  ['a raw file', openRaw, bytes],
  ['a buffered file', open, bytes],
  ['a text file', openText, String],
])('%s whose fd is read', ([, openFile, data]) => {
  test.for(['w', 'w+'])('in mode %s takes turns at writing with a child', async (mode, context) => {
    if (backend === 'libuv') needs(context, 'proc');
    const path = tempFile();
    const file = await openFile(path, mode);
    for (const line of ['first\n', 'second\n']) {
      await file.write(data(line));
      await file.flush();
      spawnSync(process.execPath, ['-e', 'fs.writeSync(1, "child\\n")'], {
        stdio: ['ignore', file.fd, 'ignore'],
      });
    }
    expect(await file.tell()).toBe(25);
    await file.write(data('last\n'));
    await file.close();
    expect(content(path)).toBe('first\nchild\nsecond\nchild\nlast\n');
  });

  test('while writes are buffered or in flight is behind them after a flush', async () => {
    const path = tempFile();
    const file = await openFile(path, 'w+');
    const writes = ['a', 'b', 'c'].map((letter) => file.write(data(letter.repeat(200_000))));
    const { fd } = file;
    await Promise.all([...writes, file.flush()]);
    writeSync(fd, '-');
    await file.write(data('d'));
    await file.close();
    expect(content(path).replace(/(.)\1+/g, (run, letter) => letter + run.length)).toBe(
      'a200000b200000c200000-d',
    );
  });

  test('while a sync is in flight is behind what was flushed', async (context) => {
    context.skip(process.platform === 'win32', 'Windows hands the position over after the sync');
    if (backend === 'libuv') needs(context, 'proc');
    const path = tempFile();
    const file = await openFile(path, 'w');
    await file.write(data('first\n'));
    await file.flush();
    const syncing = file.sync();
    writeSync(file.fd, 'second\n');
    await syncing;
    await file.close();
    expect(content(path)).toBe('first\nsecond\n');
  });

  test('after a read goes on where the program stopped, not where the buffer did', async () => {
    await using file = await openFile(tempFile('0123456789'));
    await file.read(3);
    expect(String(next(file.fd, 2))).toBe('34');
    expect(String(await file.read(2))).toBe('56');
  });

  test('after a seek is at that place', async () => {
    await using file = await openFile(tempFile('0123456789'));
    await file.seek(0, 'end');
    await file.seek(4);
    expect(String(next(file.fd, 2))).toBe('45');
    await file.seek(8);
    expect(String(next(file.fd, 2))).toBe('89');
  });

  test('gives back what it read ahead at each flush and seek', async (context) => {
    needs(context, 'lseek');
    await using file = await openFile(tempFile('0123456789'));
    const { fd } = file;
    await file.read(2);
    await file.flush();
    expect(String(next(fd, 2))).toBe('23');
    await file.read(1);
    await file.seek(0, 'current');
    expect(String(next(fd, 1))).toBe('5');
    await file.seek(1);
    expect(String(next(fd, 1))).toBe('1');
  });

  test('far into a file is right after a flush', async (context) => {
    needs(context, 'lseek');
    await using file = await openFile(tempFile(`${'.'.repeat(3_000_000)}here${'.'.repeat(500_000)}`));
    for (let count = 0; count < 100; count++) await file.read(30_000);
    await file.flush();
    expect(String(next(file.fd, 4))).toBe('here');
  });

  test('keeps its own place where the system cannot be brought there', async () => {
    const path = tempFile();
    const file = await openFile(path, 'w');
    await file.write(data('.'.repeat(2_000_000)));
    await file.flush();
    expect(file.fd).toBeGreaterThan(2);
    await file.write(data('end'));
    await file.close();
    expect(content(path).indexOf('end')).toBe(2_000_000);
  });
});

test('a raw file needs no flush before its fd is used', async (context) => {
  needs(context, 'lseek');
  const path = tempFile();
  await using file = await openRaw(path, 'w');
  await file.write(pattern(3_000_000));
  writeSync(file.fd, 'end');
  expect(readFileSync(path).equals(Buffer.concat([pattern(3_000_000), bytes('end')]))).toBe(true);
});

test('a seek beyond what the system allows is still only a position', async () => {
  await using file = await openRaw(tempFile('abc'));
  expect([await file.seek(2 ** 52), await file.tell()]).toEqual([2 ** 52, 2 ** 52]);
});

test('an atomic file commits what others wrote through its fd', async () => {
  const path = tempFile('old');
  await using file = await openAtomic(path);
  await file.write(bytes('<'));
  await file.flush();
  writeSync(file.fd, 'body');
  await file.write(bytes('>'));
  await file.commit();
  expect(content(path)).toBe('<body>');
});

test('the flush of a duplex file puts the positions of both sides right', async () => {
  const path = tempFile();
  const file = new DuplexFile(await openRaw(tempFile('0123456789')), await openRaw(path, 'w+'));
  await file.write(await file.read(3));
  await file.flush();
  writeSync(file.writer.fd, next(file.reader.fd, 2));
  await file.write(await file.read(2));
  await file.close();
  expect(content(path)).toBe('0123456');
});

test('a descriptor that was handed in follows a short seek forward', async (context) => {
  if (backend === 'libuv') needs(context, 'proc');
  const fd = openSync(tempFile('0123456789'), 'r');
  const file = await openRaw(fd, 'r', { closeFd: false });
  await file.seek(7);
  await file.close();
  expect(String(next(fd, 9))).toBe('789');
  closeSync(fd);
});
