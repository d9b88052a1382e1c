import { closeSync, openSync, readFileSync } from 'node:fs';
import { finished } from 'node:stream/promises';
import { describe, expect, test } from 'vitest';
import * as handles from '../../src/fs/index.js';
import {
  DuplexFile,
  MemoryFile,
  open,
  openRaw,
  openText,
  toNodeWritable,
  toWebWritable,
} from '../../src/index.js';
import { runNode } from '../support/child.js';
import { rejection, tempFile } from '../support/files.js';
import { interleave } from '../support/operations.js';
import { needs } from '../support/platform.js';
import { program } from '../support/program.js';

const MIB = 1024 * 1024;
const record = (size: number) => `${'r'.repeat(size - 1)}\n`;
const records = (count: number, size: number) => Array.from({ length: count }, () => record(size));
const bytes = (text: string) => Buffer.from(text);
const sizesOf = (writes: string[]) => writes.map((write) => write.length);

const BYTE_FILES = {
  'a raw file': (path) => openRaw(path, 'a'),
  'a buffered file': (path) => open(path, 'a'),
  'a file without a buffer': (path) => open(path, 'a', { bufferSize: 0 }),
  'a line-buffered file': (path) => open(path, 'a', { lineBuffering: true }),
  'a file with a huge buffer': (path) => open(path, 'a', { bufferSize: 64 * MIB }),
  'a duplex file': async (path) => new DuplexFile(new MemoryFile(), await openRaw(path, 'a')),
};

describe.for(Object.entries(BYTE_FILES))('%s that appends', ([, openFile]) => {
  test.for([
    ['write', (file) => file.write(bytes(record(MIB)))],
    ['writev of 4,096 views', (file) => file.writev(records(4096, 256).map(bytes))],
    ['writeLines', (file) => (file.writeLines ?? file.writev).call(file, records(4096, 256).map(bytes))],
  ])('keeps each %s of 1 MiB in one piece, whatever is buffered before it', async ([, append]) => {
    const path = tempFile('');
    const writes = interleave(path);
    const file = await openFile(path);
    for (let round = 0; round < 10; round++) {
      await file.write(bytes(record(1000)));
      await append(file);
    }
    await file.close();
    const ends = [];
    for (const size of sizesOf(writes())) ends.push((ends.at(-1) ?? 0) + size);
    expect(ends.filter((end) => ![0, 1000].includes(end % (MIB + 1000)))).toEqual([]);
    expect(ends.at(-1)).toBe(10 * (MIB + 1000));
  });

  test('cuts a longer writev only between its views', async () => {
    const path = tempFile('');
    const writes = interleave(path);
    const file = await openFile(path);
    await file.writev(records(100, 99_999).map(bytes));
    await file.close();
    expect(sizesOf(writes()).filter((size) => size % 99_999 !== 0)).toEqual([]);
    expect(writes().join('').length).toBe(9_999_900);
  });
});

describe.for([{}, { writeThrough: true }, { lineBuffering: true }, { bufferSize: 0 }])(
  'a text file that appends with %o',
  (options) => {
    test.for([
      ['write', (file) => file.write(record(MIB))],
      ['writeLines', (file) => file.writeLines(records(4096, 256))],
    ])('makes one system call for a %s of 1 MiB', async ([, append]) => {
      const path = tempFile('');
      const writes = interleave(path);
      await using file = await openText(path, 'a', options);
      expect(await append(file)).toBe(MIB);
      expect(sizesOf(writes())).toEqual([MIB]);
    });

    test('cuts a longer writeLines only between its items', async () => {
      const path = tempFile('');
      const writes = interleave(path);
      const file = await openText(path, 'a', options);
      await file.writeLines(records(9, 700_001));
      await file.close();
      expect(sizesOf(writes()).filter((size) => size % 700_001 !== 0)).toEqual([]);
      expect(writes().join('').length).toBe(9 * 700_001);
    });
  },
);

describe('writeLines on a line-buffered file that appends', () => {
  test('writes the lines before an item that is refused, and counts them', async () => {
    const path = tempFile('');
    await using file = await openText(path, 'a', { lineBuffering: true });
    const error = await rejection(file.writeLines(['one\n', 2]));
    expect([error.code, error.bytesWritten, readFileSync(path, 'utf8')]).toEqual([
      'ERR_INVALID_ARG_TYPE',
      4,
      'one\n',
    ]);
  });

  test('holds no line of an asynchronous iterable back', async () => {
    const path = tempFile('');
    await using file = await openText(path, 'a', { lineBuffering: true });
    async function* lines() {
      yield 'one\n';
      yield `after ${readFileSync(path, 'utf8')}`;
    }
    await file.writeLines(lines());
    expect(readFileSync(path, 'utf8')).toBe('one\nafter one\n');
  });
});

describe.for([openRaw, open, openText])('a stream into a file from $name', (openFile) => {
  test.for([
    [30_001, 101],
    [9, 700_001],
  ])('never cuts one of %i chunks of %i bytes', async ([count, size]) => {
    const path = tempFile('');
    const writes = interleave(path);
    const stream = toNodeWritable(await openFile(path, 'a'));
    for (const chunk of records(count, size)) stream.write(chunk);
    await finished(stream.end());
    const writer = toWebWritable(await openFile(path, 'a')).getWriter();
    await Promise.all([...records(9, size).map((chunk) => writer.write(chunk)), writer.close()]);
    expect(sizesOf(writes()).filter((length) => length % size !== 0)).toEqual([]);
    expect(writes().join('').length).toBe((count + 9) * size);
  });
});

test('a handle of ringio/fs makes one system call for each call of 1 MiB', async (context) => {
  needs(context, 'addon');
  const path = tempFile('');
  const writes = interleave(path);
  await using handle = await handles.open(path, 'a');
  await handle.write(record(MIB));
  await handle.writev(records(4096, 256).map(bytes));
  await handle.appendFile(record(MIB));
  expect(sizesOf(writes())).toEqual([MIB, MIB, MIB]);
});

test('processes that append long records to one standard output tear none', async (context) => {
  needs(context, 'shell');
  const path = tempFile('');
  const fd = openSync(path, 'a');
  const source = program(
    `for (let i = 0; i < 20; i++) await io.stdout().write(args[0].repeat(599_999) + '\\n');`,
  );
  const stdio = ['ignore', fd, 'pipe'];
  await Promise.all(['a', 'b'].map((letter) => runNode(source, { args: [letter], stdio })));
  closeSync(fd);
  const lines = readFileSync(path, 'latin1').split('\n').slice(0, -1);
  const whole = lines.filter((line) => line === line[0].repeat(599_999));
  expect([lines.length, whole.length]).toEqual([40, 40]);
});
