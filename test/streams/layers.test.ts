import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, gzipSync } from 'node:zlib';
import {
  MemoryFile,
  open,
  openAtomic,
  openRaw,
  openText,
  StringFile,
  TextFile,
  toNodeReadable,
  toNodeWritable,
  toWebReadable,
} from 'ringio';
import { describe, expect, test } from 'vitest';
import { twoEndedPipe } from '../support/any-pipe.js';
import { evaluate } from '../support/child.js';
import { pattern, rejection, tempFile, turn } from '../support/files.js';
import { needs } from '../support/platform.js';
import { collect, FAMILIES } from './families.js';

const DATA = pattern(300_000);
const TEXT = 'aé€😀'.repeat(30_000);

describe.each(Object.entries(FAMILIES))('%s streams', (family, { source, pump }) => {
  test('a buffered file streams from just after what was read, and all of it is flushed', async () => {
    const input = await open(tempFile(Buffer.concat([Buffer.from('header\n'), DATA])));
    await input.readLine();
    const path = tempFile();
    await pump(source(input, { highWaterMark: 7000 }), await open(path, 'w'));
    expect(readFileSync(path).equals(DATA)).toBe(true);
  });

  test('a borrowed buffered file is flushed at the end', async () => {
    const path = tempFile();
    await using file = await open(path, 'w');
    await pump(['abc'], file, { closeInner: false });
    expect(readFileSync(path, 'utf8')).toBe('abc');
  });

  test('a flush that fails at the end fails the stream', async (context) => {
    needs(context, 'limits');
    const code = await evaluate(
      `
      import { Readable } from 'node:stream';
      import { pipeline } from 'node:stream/promises';
      import { open, toNodeWritable, toWebWritable } from 'ringio';
      const file = await open(process.argv[1], 'w');
      const chunks = Readable.from([Buffer.alloc(2000)]);
      const writing = process.argv[2] === 'node'
        ? pipeline(chunks, toNodeWritable(file))
        : Readable.toWeb(chunks).pipeTo(toWebWritable(file));
      console.log(JSON.stringify(await writing.catch((error) => error.code)));`,
      { args: [tempFile(), family], limits: '-f 1' },
    );
    expect(code).toBe('EFBIG');
  });

  test('a file in memory streams both ways, and keeps its bytes', async () => {
    const [input, output] = [new MemoryFile(DATA), new MemoryFile()];
    await pump(source(input), output);
    expect([input.getValue().equals(DATA), output.getValue().equals(DATA)]).toEqual([true, true]);
  });

  test('a text file gives decoded strings of whole characters, however long its lines', async () => {
    const path = tempFile(Buffer.from(`${TEXT}\r\nend`, 'utf16le'));
    const file = await openText(path, 'r', { encoding: 'utf-16le', maxLineLength: 100 });
    const chunks = await collect(source(file, { highWaterMark: 1001 }));
    expect(chunks.join('') === `${TEXT}\nend`).toBe(true);
    expect(chunks.every((chunk) => chunk.isWellFormed())).toBe(true);
    expect((await collect(source(new StringFile('one\ntwo')))).join('')).toBe('one\ntwo');
  });

  test('a text file takes strings, and UTF-8 that is cut anywhere', async () => {
    const path = tempFile();
    const bytes = [...Buffer.from('é😀')].map((byte) => Buffer.of(byte));
    await pump(['a\n', ...bytes, 'z'], await openText(path, 'w', { encoding: 'utf-16le', newline: '\r\n' }));
    expect(readFileSync(path, 'utf16le')).toBe('a\r\né😀z');
  });

  test('bytes that are not UTF-8, or stop inside a character, fail a stream into a text file', async () => {
    for (const chunks of [[Buffer.of(0xff)], [Buffer.of(0xc3)], [Buffer.of(0xc3), 'a']])
      expect((await rejection(pump(chunks, new StringFile()))).code).toBe('ERR_ENCODING_INVALID_DATA');
  });

  test("a text file's decoding error is the stream's", async () => {
    const file = await openText(tempFile(Buffer.of(97, 0xff, 98)));
    expect((await rejection(collect(source(file)))).code).toBe('ERR_ENCODING_INVALID_DATA');
    expect(file.closed).toBe(true);
  });

  test('text flows through a pipe at once, without a line ending or a flush', async (context) => {
    needs(context, 'interruption');
    const path = twoEndedPipe();
    const [input, output] = await Promise.all([openText(path), openText(path, 'w')]);
    const chunks = source(input)[Symbol.asyncIterator]();
    async function* conversation() {
      yield 'prompt> ';
      expect((await chunks.next()).value).toBe('prompt> ');
    }
    await pump(conversation(), output);
    expect((await chunks.next()).done).toBe(true);
  });

  test('a signal ends a buffered write that waits on a full pipe', async (context) => {
    needs(context, 'interruption');
    const path = twoEndedPipe();
    await using reader = await openRaw(path, 'r+');
    const file = await open(path, 'w');
    const controller = new AbortController();
    const chunks = Array.from({ length: 100 }, () => DATA.subarray(0, 3000));
    const pumping = rejection(pump(chunks, file, { signal: controller.signal }));
    await reader.read(1).then(turn);
    controller.abort();
    expect([(await pumping).name, file.closed]).toEqual(['AbortError', true]);
  });

  test('an atomic file is committed at the end, and discarded on a failure', async () => {
    const path = tempFile('old');
    const signal = AbortSignal.abort();
    await rejection(pump(['lost'], await openAtomic(path), { signal }));
    expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['old', ['file']]);
    await pump(['new'], await openAtomic(path));
    expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['new', ['file']]);
    const text = new TextFile(await openAtomic(path), { encoding: 'latin1' });
    await pump(['é'], text);
    expect([readFileSync(path, 'latin1'), text.closed]).toEqual(['é', true]);
  });
});

test('gunzip streams into a text file, and a file in memory is the body of a Response', async () => {
  const text = new StringFile();
  await pipeline(toNodeReadable(new MemoryFile(gzipSync(TEXT))), createGunzip(), toNodeWritable(text));
  expect(text.getValue() === TEXT).toBe(true);
  expect(await new Response(toWebReadable(new MemoryFile(Buffer.from('é')))).text()).toBe('é');
});
