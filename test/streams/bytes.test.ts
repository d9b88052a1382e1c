import { getEventListeners, once } from 'node:events';
import { constants, openSync, readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip, gunzipSync } from 'node:zlib';
import {
  CancelToken,
  engineInfo,
  openRaw,
  toNodeReadable,
  toNodeWritable,
  toWebReadable,
  toWebWritable,
} from 'ringio';
import { describe, expect, test } from 'vitest';
import { loopbackPipe } from '../support/any-pipe.js';
import { evaluate } from '../support/child.js';
import { pattern, rejection, tempFifo, tempFile, turn } from '../support/files.js';
import { needs } from '../support/platform.js';
import { collect, FAMILIES } from './families.js';

const DATA = pattern(300_000);
const ADAPTERS = { toNodeReadable, toNodeWritable, toWebReadable, toWebWritable };

const drain = async (stream) => Buffer.concat(await collect(stream));

/** `closed` is true from the start of a close. Its end is awaited too, or a later test would count it as in flight. */
async function expectToClose(file) {
  await expect.poll(() => file.closed, { interval: 2, timeout: 100_000 }).toBe(true);
  await file.close();
}

describe.each(Object.entries(FAMILIES))('%s streams', (_, { source, stop, pump }) => {
  test('a source gives the rest of the file, and closes it', async () => {
    const file = await openRaw(tempFile(DATA));
    await file.seek(10);
    expect((await drain(source(file))).equals(DATA.subarray(10))).toBe(true);
    expect(file.closed).toBe(true);
    expect(await drain(source(await openRaw(tempFile(''))))).toHaveLength(0);
  });

  test('a sink writes every kind of chunk in order, and closes the file', async () => {
    const path = tempFile();
    const file = await openRaw(path, 'w');
    await pump(['é', Buffer.from('a'), '', new Uint8Array([0, 98, 99]).subarray(1), DATA], file);
    expect(file.closed).toBe(true);
    expect(readFileSync(path).equals(Buffer.concat([Buffer.from('éabc'), DATA]))).toBe(true);
  });

  test('with closeInner: false the file stays open, however the stream ends', async () => {
    await using file = await openRaw(tempFile(), 'w+');
    const borrow = { closeInner: false };
    await pump(['abc'], file, borrow);
    await rejection(pump(['d'], file, { ...borrow, signal: AbortSignal.abort() }));
    await file.seek(0);
    await stop(source(file, borrow));
    expect(String(await drain(source(file, borrow)))).toBe('abc');
    expect(file.closed).toBe(false);
  });

  test('a source reads no further ahead than its high-water mark', async () => {
    const file = await openRaw(tempFile(DATA));
    const chunks = source(file, { highWaterMark: 1000 })[Symbol.asyncIterator]();
    expect((await chunks.next()).value).toHaveLength(1000);
    for (let round = 0; round < 5; round++) await Promise.all([turn(), file.tell()]);
    expect(await file.tell()).toBeLessThanOrEqual(2000);
    await chunks.return().then(turn);
    expect(file.closed).toBe(true);
    await file.close();
  });

  test('a source gives what a pipe has, without waiting for more', async (context) => {
    needs(context, 'interruption');
    const file = await openRaw(loopbackPipe(), 'r+');
    await file.write(Buffer.from('hi'));
    for await (const chunk of source(file)) {
      expect(String(Buffer.from(chunk))).toBe('hi');
      break;
    }
    await expectToClose(file);
  });

  test('a signal ends a source that waits, and no later byte is lost', async (context) => {
    needs(context, 'interruption');
    await using file = await openRaw(loopbackPipe(), 'r+');
    const token = new CancelToken();
    const reading = rejection(drain(source(file, { signal: token, closeInner: false })));
    await turn();
    token.cancel('enough');
    expect(await reading).toMatchObject({ name: 'AbortError', cause: 'enough' });
    await file.write(Buffer.from('later'));
    expect(String(await file.read(5))).toBe('later');
  });

  test('a signal that has fired fails the stream and closes the file', async () => {
    const options = { signal: AbortSignal.abort('enough') };
    const [input, output] = [await openRaw(tempFile('abc')), await openRaw(tempFile(), 'w')];
    expect(await rejection(drain(source(input, options)))).toMatchObject({
      code: 'ABORT_ERR',
      cause: 'enough',
    });
    expect(await rejection(pump([], output, options))).toMatchObject({ code: 'ABORT_ERR', cause: 'enough' });
    expect([input.closed, output.closed]).toEqual([true, true]);
  });

  test('a full pipe holds the producer back, and a signal ends the wait', async (context) => {
    needs(context, 'interruption');
    const file = await openRaw(loopbackPipe(), 'r+');
    let produced = 0;
    function* endless() {
      for (;;) yield DATA.subarray(0, 100_000 + produced++);
    }
    const controller = new AbortController();
    const pumping = rejection(pump(endless(), file, { signal: controller.signal }));
    for (let round = 0; round < 20; round++) await turn();
    controller.abort('enough');
    expect(await pumping).toMatchObject({ name: 'AbortError', cause: 'enough' });
    expect(produced).toBeLessThan(40);
    expect(file.closed).toBe(true);
  });

  test("a failed read or write is the stream's error, and closes the file", async (context) => {
    needs(context, 'proc');
    const [input, output] = [await openRaw('/proc/self/mem'), await openRaw('/dev/full', 'w')];
    expect((await rejection(drain(source(input)))).code).toBe('EIO');
    expect(await rejection(pump(['x'], output))).toMatchObject({ code: 'ENOSPC', bytesWritten: 0 });
    expect([input.closed, output.closed]).toEqual([true, true]);
  });

  test("a producer's failure closes the file", async () => {
    const file = await openRaw(tempFile(), 'w');
    async function* failing() {
      yield 'a';
      throw new Error('from the producer');
    }
    expect((await rejection(pump(failing(), file))).message).toBe('from the producer');
    await expectToClose(file);
  });

  test('a stream that has ended leaves no listener on its signal', async () => {
    const { signal } = new AbortController();
    await drain(source(await openRaw(tempFile('abc')), { signal }));
    await pump(['abc'], await openRaw(tempFile(), 'w'), { signal });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe('Node streams', () => {
  test('work in a pipeline with zlib', async () => {
    const [packed, unpacked] = [tempFile(), tempFile()];
    const copy = async (from, through, to) =>
      pipeline(toNodeReadable(await openRaw(from)), through, toNodeWritable(await openRaw(to, 'w')));
    await copy(tempFile(DATA), createGzip(), packed);
    await copy(packed, createGunzip(), unpacked);
    expect(gunzipSync(readFileSync(packed)).equals(DATA)).toBe(true);
    expect(readFileSync(unpacked).equals(DATA)).toBe(true);
  });

  test("a consumer's failure cancels the read that waits, and closes the file", async (context) => {
    needs(context, 'interruption');
    const file = await openRaw(loopbackPipe(), 'r+');
    await file.write(Buffer.from('x'));
    const source = toNodeReadable(file);
    const closed = new Promise((resolve) => source.on('close', resolve));
    const refusing = new Writable({ write: (_, __, done) => setImmediate(done, new Error('refused')) });
    expect((await rejection(pipeline(source, refusing))).message).toBe('refused');
    await closed;
    expect([file.closed, engineInfo().inFlight]).toEqual([true, 0]);
  });

  test('destroying a sink ends the write that waits, and tells its callback how far it got', async (context) => {
    needs(context, 'fifo', 'interruption');
    const path = tempFifo();
    await using reader = await openRaw(openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
    const sink = toNodeWritable(await openRaw(path, 'w'));
    const written = new Promise((resolve) => sink.write(DATA, resolve));
    await reader.read(1);
    await once(sink.destroy(), 'close');
    expect(await written).toMatchObject({
      name: 'AbortError',
      bytesWritten: 1 + (await reader.readAll()).length,
    });
  });

  test('writes that pile up go out together', async () => {
    const path = tempFile();
    const sink = toNodeWritable(await openRaw(path, 'w'));
    const { submitted } = engineInfo();
    for (let index = 0; index < 500; index++) sink.write('6162', 'hex');
    await once(sink.end(), 'close');
    expect(engineInfo().submitted - submitted).toBeLessThan(10);
    expect(readFileSync(path, 'utf8')).toBe('ab'.repeat(500));
  });
});

describe('web streams', () => {
  test('serve as the body of a Response, and take one', async () => {
    const path = tempFile();
    const response = new Response(toWebReadable(await openRaw(tempFile(DATA))));
    const copy = response.clone();
    await response.body.pipeTo(toWebWritable(await openRaw(path, 'w')));
    expect(Buffer.from(await copy.arrayBuffer()).equals(DATA)).toBe(true);
    expect(readFileSync(path).equals(DATA)).toBe(true);
  });

  test('a BYOB reader gets the bytes in its own memory, then the end', async () => {
    const reader = toWebReadable(await openRaw(tempFile('abcde'))).getReader({ mode: 'byob' });
    const parts = [];
    for (let round = 0; round < 3; round++) {
      const { value, done } = await reader.read(new Uint8Array(8).subarray(5));
      parts.push([String(Buffer.from(value)), value.byteOffset, done]);
    }
    expect(parts).toEqual([
      ['abc', 5, false],
      ['de', 5, false],
      ['', 5, true],
    ]);
  });

  test('cancel and abort end the calls that wait on a pipe', async (context) => {
    needs(context, 'interruption');
    const [input, output] = [await openRaw(loopbackPipe(), 'r+'), await openRaw(loopbackPipe(), 'r+')];
    const [reader, writer] = [toWebReadable(input).getReader(), toWebWritable(output).getWriter()];
    const [reading, writing] = [reader.read(), rejection(writer.write(DATA))];
    await turn();
    expect(writer.desiredSize).toBeLessThan(0);
    await Promise.all([reader.cancel(), writer.abort('enough')]);
    expect((await reading).done).toBe(true);
    expect(await writing).toMatchObject({ name: 'AbortError', cause: 'enough' });
    expect([input.closed, output.closed, engineInfo().inFlight]).toEqual([true, true, 0]);
  });

  test('a sink takes ArrayBuffers, and fails on a chunk that is not data', async () => {
    const path = tempFile();
    const writer = toWebWritable(await openRaw(path, 'w')).getWriter();
    await writer.write(new Uint8Array([97]).buffer);
    expect((await rejection(writer.write(null))).code).toBe('ERR_INVALID_ARG_TYPE');
    expect(readFileSync(path, 'utf8')).toBe('a');
  });
});

test.each(Object.entries(ADAPTERS))(
  '%s throws on bad arguments, and leaves the file open',
  async (name, adapt) => {
    const reads = name.endsWith('Readable');
    await using right = await openRaw(tempFile(''), reads ? 'r' : 'w');
    await using wrong = await openRaw(tempFile(''), reads ? 'w' : 'r');
    const failing = (code) => expect.objectContaining({ code });
    expect(() => adapt('path')).toThrow(failing('ERR_INVALID_ARG_TYPE'));
    expect(() => adapt(Promise.resolve(right))).toThrow(failing('ERR_INVALID_ARG_TYPE'));
    expect(() => adapt(wrong)).toThrow(failing('ERR_UNSUPPORTED_OPERATION'));
    expect(() => adapt(right, { highWaterMark: 0 })).toThrow(failing('ERR_OUT_OF_RANGE'));
    expect(() => adapt(right, { closeInner: 'no' })).toThrow(failing('ERR_INVALID_ARG_TYPE'));
    expect(() => adapt(right, { signal: 5 })).toThrow(failing('ERR_INVALID_ARG_TYPE'));
    expect([right.closed, wrong.closed]).toEqual([false, false]);
    await right.close();
    expect(() => adapt(right)).toThrow(failing('ERR_FILE_CLOSED'));
  },
);

test("importing 'ringio' loads no web streams", async () => {
  const loaded = await evaluate(`
    import 'ringio';
    console.log(JSON.stringify(process.moduleLoadList.filter((name) => /webstreams.(read|writ)able/.test(name))));`);
  expect(loaded).toEqual([]);
});
