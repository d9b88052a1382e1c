// A buffer over the program's own object, which also shows exactly what the buffer asks of the layer below.

import { PassThrough } from 'node:stream';
import { BufferedFile, CancelToken, TextFile } from 'ringio';
import { expect, test } from 'vitest';
import { rejection, turn } from '../../support/files.js';

/** A stream whose calls wait until the test settles them, and which ignores signals. */
function manualRaw() {
  const calls = [];
  const wait = (view) => new Promise((resolve, reject) => calls.push({ view, resolve, reject }));
  return { calls, readSomeInto: wait, writeSome: wait };
}

/** Endless zeros, and a record of the size of each transfer. */
function countingRaw(seekable) {
  const sizes = [];
  const move = ({ length }) => sizes.push(length) && length;
  return { sizes, seekable, readSomeInto: move, writeSome: move, seek: () => 0 };
}

test('one method is enough for a file, and the properties follow from it', async () => {
  await using file = new BufferedFile({ name: 'sevens', readSomeInto: (view) => view.fill(7).length });
  expect(await file.read(2)).toEqual(Buffer.of(7, 7));
  expect(file).toMatchObject({
    name: 'sevens',
    mode: 'r',
    fd: -1,
    readable: true,
    writable: false,
    seekable: false,
  });
  for (const call of [file.stat(), file.tell(), file.write(Buffer.of(1))]) {
    expect((await rejection(call)).code).toBe('ERR_UNSUPPORTED_OPERATION');
  }
});

test('a TextFile goes over readSome and write, and flush and close reach them', async () => {
  const chunks = [Buffer.of(0xc3), Buffer.of(0xa9, 10)];
  const events = [];
  const file = new TextFile({
    readSome: async () => chunks.shift() ?? null,
    write: async (data) => events.push(data),
    flush: () => events.push('flush'),
    close: () => events.push('close'),
  });
  expect([await file.readLine(), await file.readLine()]).toEqual(['é', null]);
  await file.write('€');
  await file.close();
  expect(events).toEqual([Buffer.from('€'), 'flush', 'close']);
});

test('what is no RawIO is refused, and so is a result that cannot be true', async () => {
  for (const raw of [undefined, 'path', {}, new PassThrough()]) {
    expect(() => new BufferedFile(raw)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }));
  }
  await using file = new BufferedFile(
    { readSomeInto: (view) => view.length + 1, writeSome: () => 0 },
    { bufferSize: 0 },
  );
  expect((await rejection(file.read(1))).message).toContain('the result of readSomeInto');
  expect((await rejection(file.write(Buffer.of(1)))).message).toContain('the result of writeSome');
});

test('reads start small, grow on sequential work, and then run ahead of the caller', async () => {
  const raw = countingRaw(true);
  await using file = new BufferedFile(raw);
  await file.read(1);
  expect(raw.sizes).toEqual([4096]);
  for (let count = 0; count < 100; count++) await file.read(1000);
  expect(raw.sizes).toEqual([4096, 8192, 16_384, 32_768, 65_536, 65_536]);
});

test('a stream is read only when the caller needs bytes', async () => {
  const raw = countingRaw(false);
  await using file = new BufferedFile(raw, { bufferSize: 8 });
  for (let count = 0; count < 80; count++) await file.read(1);
  await turn();
  expect(raw.sizes).toEqual(Array(10).fill(8));
});

test('transfers as large as the buffer go down in one piece', async () => {
  const raw = countingRaw(false);
  await using file = new BufferedFile(raw, { bufferSize: 16 });
  await file.read(1000);
  await file.write(Buffer.alloc(500));
  expect(raw.sizes).toEqual([1000, 500]);
});

test('a writer is held back once one buffer is being written and the other is full', async () => {
  const raw = manualRaw();
  const file = new BufferedFile(raw, { bufferSize: 8 });
  let accepted = 0;
  const writes = Array.from({ length: 6 }, () => file.write(Buffer.alloc(4)).then(() => accepted++));
  await turn();
  expect([accepted, raw.calls.length]).toEqual([4, 1]);
  raw.writeSome = ({ length }) => length;
  raw.calls[0].resolve(8);
  await Promise.all([...writes, file.close()]);
  expect(accepted).toBe(6);
});

test.for(['write', 'flush', 'close'])(
  'a failed background write rejects the next %s, and leaves no hole',
  async (next) => {
    const raw = manualRaw();
    const file = new BufferedFile(raw, { bufferSize: 4 });
    for (const text of ['abc', 'de']) await file.write(Buffer.from(text));
    let written = '';
    raw.writeSome = (data) => {
      written += data;
      return data.length;
    };
    const failure = new Error('the disk hiccuped');
    raw.calls[0].reject(failure);
    await turn();
    expect(await rejection(next === 'write' ? file.write(Buffer.from('!')) : file[next]())).toBe(failure);
    await file.close();
    expect(written).toBe('abcde');
  },
);

test('a read that ignores its signal is cancelled at once, and its bytes go to the next read', async () => {
  const raw = manualRaw();
  await using file = new BufferedFile(raw);
  const signal = new CancelToken();
  const reading = rejection(file.read(2, { signal }));
  signal.cancel();
  expect((await reading).name).toBe('AbortError');
  raw.calls[0].resolve(raw.calls[0].view.write('ab'));
  expect(String(await file.read(2))).toBe('ab');
  expect(raw.calls).toHaveLength(1);
});

test('detach refuses to lose bytes that a stream cannot take back', async () => {
  const raw = { readSomeInto: (view) => view.write('ab') };
  const file = new BufferedFile(raw);
  await file.read(1);
  expect((await rejection(file.detach())).code).toBe('ERR_UNSUPPORTED_OPERATION');
  await file.read(1);
  expect(await file.detach()).toBe(raw);
});

test('a loop that the buffer serves lets the event loop turn', async () => {
  await using file = new TextFile({ readSome: (max) => Buffer.alloc(max, 10), write() {} });
  for (const step of [
    () => file.readLine(),
    () => file.read(1),
    () => file.readSome(1),
    () => file.write('a'),
  ]) {
    let turned = false;
    setImmediate(() => {
      turned = true;
    });
    let steps = 0;
    for (; !turned && steps < 1_000_000; steps++) await step();
    expect(turned).toBe(true);
  }
});
