import * as node from 'node:fs/promises';
import { open } from 'ringio/fs';
import { expect, test } from 'vitest';
import { loopbackPipe } from '../support/any-pipe.js';
import { pattern, rejection, tempFifo, tempFile, turn } from '../support/files.js';
import { needs } from '../support/platform.js';
import { expectSame } from './differential.js';

const bytes = (size: number) => Buffer.alloc(size, '.');
const text = (value: string) => Buffer.from(value);

test('a FIFO gives short reads, takes whole writes and has no positions, as in Node', async (context) => {
  needs(context, 'fifo');
  const path = tempFifo();
  await expectSame(async (fs) => {
    await using handle = await fs.open(path, 'r+');
    const reading = handle.read(bytes(8), 1);
    const results = [await handle.write('abc'), await reading];
    results.push(await handle.writev([text('de'), text('f')]), await handle.readv([bytes(1), bytes(8)]));
    return [results, await Promise.allSettled([handle.read(bytes(1), 0, 1, 0), handle.write('x', 0)])];
  });
  const [reader, writer] = await Promise.all([open(path), open(path, 'w')]);
  const reading = reader.readFile();
  expect((await writer.write(pattern(1_000_000))).bytesWritten).toBe(1_000_000);
  await writer.close();
  expect((await reading).equals(pattern(1_000_000))).toBe(true);
  await reader.close();
});

test('a device fills a large buffer, and a full one fails, as in Node', async (context) => {
  needs(context, 'proc');
  await expectSame(async (fs) => {
    await using handle = await fs.open('/dev/full', 'r+');
    return [(await handle.read(bytes(700_000))).bytesRead, await Promise.allSettled([handle.write('x')])];
  });
});

test('reads that wait on FIFOs hold up no other file', async (context) => {
  needs(context, 'fifo', 'interruption');
  const path = tempFifo();
  const handles = await Promise.all(Array.from({ length: 8 }, () => open(path, 'r+')));
  const reads = handles.map((handle) => handle.read(bytes(1)));
  expect(await node.readFile(tempFile('free'), 'utf8')).toBe('free');
  await handles[0].write('12345678');
  await Promise.all([...reads, ...handles.map((handle) => handle.close())]);
});

test('a buffer that is transferred during the wait gets a rejection, and the next read the bytes', async (context) => {
  needs(context, 'interruption');
  await using handle = await open(loopbackPipe(), 'r+');
  const view = new Uint8Array(8);
  const reading = rejection(handle.read(view));
  await turn();
  const moved = structuredClone(view, { transfer: [view.buffer] });
  await handle.write('hello');
  expect((await reading).code).toBe('ERR_INVALID_ARG_VALUE');
  expect(moved).toEqual(new Uint8Array(8));
  expect(String((await handle.read(bytes(5))).buffer)).toBe('hello');
});
