import { fstatSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { allocAligned, openRaw } from 'ringio';
import { describe, expect, test } from 'vitest';
import { pattern, rejection, tempDir, tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

describe('reading', () => {
  test('read gives the size asked for, fewer only at the end, and then null', async () => {
    await using file = await openRaw(tempFile('abcdefg'));
    const parts = [
      await file.read(0),
      await file.read(3),
      await file.read(2 ** 31),
      await file.read(1),
      await file.read(),
    ];
    expect(parts.map((part) => part?.toString() ?? null)).toEqual(['', 'abc', 'defg', null, null]);
    expect(await file.readAll()).toEqual(Buffer.alloc(0));
  });

  test('a short result shows nothing behind its end', async () => {
    await using file = await openRaw(tempFile(Buffer.alloc(3000, 1)));
    for (const size of [4000, 9000]) {
      await file.seek(0);
      const bytes = await file.read(size);
      expect(new Uint8Array(bytes.buffer).filter(Boolean).length).toBe(3000);
    }
  });

  test('the Into and Some forms take any kind of view', async () => {
    await using file = await openRaw(tempFile(Buffer.from([1, 0, 2, 0, 3, 4, 5])));
    const words = new Uint16Array(2);
    const view = new DataView(new ArrayBuffer(4), 1, 1);
    expect([await file.readInto(words), await file.readSomeInto(view)]).toEqual([4, 1]);
    expect([...words, view.getUint8(0), ...(await file.readSome())]).toEqual([1, 2, 3, 4, 5]);
    expect([await file.readSome(), await file.readSomeInto(words), await file.readInto(words)]).toEqual([
      null,
      0,
      0,
    ]);
  });

  test('readAt fills the view unless the file ends, and leaves the cursor alone', async () => {
    const data = pattern(20_000_000);
    await using file = await openRaw(tempFile(data));
    const view = Buffer.alloc(data.length);
    expect(await file.readAt(view, 5)).toBe(data.length - 5);
    expect(view.subarray(0, -5).equals(data.subarray(5))).toBe(true);
    expect([await file.readAt(view, data.length + 1), await file.tell()]).toEqual([0, 0]);
  });

  test('reads are right while a file goes from uncached to cached', async () => {
    const data = pattern(400 * 4096);
    await using file = await openRaw(tempFile(data), 'r+');
    await file.datasync();
    await file.advise('dontneed');
    await file.advise('random');
    const view = Buffer.alloc(5000);
    for (let step = 0; step < 800; step++) {
      const position = ((step * 137) % 400) * 4096;
      const count = await file.readAt(view, position);
      expect(view.subarray(0, count).equals(data.subarray(position, position + view.length))).toBe(true);
    }
  });

  test('readv and writev take more views than one system call does', async () => {
    const data = pattern(15_000);
    const split = (bytes) =>
      Array.from({ length: 6000 }, (_, i) => bytes.subarray((i >> 1) * 5, ((i + 1) >> 1) * 5));
    await using file = await openRaw(tempFile(), 'w+');
    expect(await file.writev(split(data))).toBe(15_000);
    await file.seek(0);
    const copy = Buffer.alloc(15_000);
    expect(await file.readv([...split(copy), Buffer.alloc(9)])).toBe(15_000);
    expect(copy.equals(data)).toBe(true);
  });

  test('the size at open is only a hint', async () => {
    const path = tempFile('short');
    await using grown = await openRaw(path);
    writeFileSync(path, pattern(100_000));
    await using shrunk = await openRaw(path);
    expect((await grown.readAll()).equals(pattern(100_000))).toBe(true);
    writeFileSync(path, 'tiny');
    expect(String(await shrunk.readAll())).toBe('tiny');
  });

  test('a device fills a large read, and its position is never negative', async (context) => {
    needs(context, 'devices');
    await using zero = await openRaw('/dev/zero');
    expect((await zero.read(3_000_000)).equals(Buffer.alloc(3_000_000))).toBe(true);
    await using random = await openRaw('/dev/urandom');
    await random.read(10);
    expect(await random.tell()).toBeGreaterThanOrEqual(0);
  });
});

describe('writing and positions', () => {
  test('2,000 writes that are not awaited land in order before close', async () => {
    const path = tempFile();
    const file = await openRaw(path, 'w');
    const lines = Array.from({ length: 2000 }, (_, index) => `${index}\n`);
    for (const line of lines) file.write(Buffer.from(line));
    await file.close();
    expect(readFileSync(path, 'utf8')).toBe(lines.join(''));
  });

  test('calls of every kind apply in call order', async () => {
    await using file = await openRaw(tempFile(), 'w+');
    const view = Buffer.alloc(4);
    const results = await Promise.all([
      file.write(Buffer.from('abcdef')),
      file.writeAt(Buffer.from('X'), 1),
      file.truncate(4),
      file.readAt(view, 0),
      file.seek(-2, 'end'),
      file.writeSome(Buffer.from('Y')),
      file.seek(-3, 'current'),
      file.readAll().then(String),
    ]);
    expect([...results, String(view)]).toEqual([6, 1, 4, 4, 2, 1, 0, 'aXYd', 'aXcd']);
  });

  test('appending writes at the end wherever the position is, beside other writers', async () => {
    const path = tempFile('1');
    await using first = await openRaw(path, 'a+');
    await using second = await openRaw(path, 'a');
    expect(await first.tell()).toBe(1);
    await first.seek(0);
    await second.write(Buffer.from('2'));
    await first.write(Buffer.from('3'));
    expect([await first.tell(), readFileSync(path, 'utf8')]).toEqual([3, '123']);
    await expect(first.writeAt(Buffer.from('x'), 0)).rejects.toMatchObject({
      code: 'ERR_UNSUPPORTED_OPERATION',
    });
  });

  test('positions go past 4 GiB', async () => {
    const far = 5 * 2 ** 30 + 1;
    await using file = await openRaw(tempFile(), 'w+');
    await file.writeAt(Buffer.from('far'), far);
    expect([await file.seek(-3, 'end'), String(await file.read(9)), (await file.stat()).size]).toEqual([
      far,
      'far',
      far + 3,
    ]);
  });

  test('truncate defaults to the position and leaves it alone', async () => {
    await using file = await openRaw(tempFile('abcdef'), 'r+');
    await file.seek(2);
    expect([await file.truncate(), await file.truncate(4), await file.tell()]).toEqual([2, 4, 2]);
    expect([...(await file.readAll())]).toEqual([0, 0]);
  });

  test("stat gives what Node's does, and sync, advise and flush succeed", async () => {
    const path = tempFile('abc');
    await using file = await openRaw(path, 'r+');
    await Promise.all([file.sync(), file.datasync(), file.flush(), file.advise('sequential')]);
    expect(await file.stat()).toStrictEqual(fstatSync(file.fd));
    expect(await file.stat({ bigint: true })).toStrictEqual(fstatSync(file.fd, { bigint: true }));
  });

  test('allocate extends the file', async (context) => {
    needs(context, 'addon');
    await using file = await openRaw(tempFile('abc'), 'r+');
    await file.allocate(4096, 8192);
    expect([(await file.stat()).size, String(await file.read(3))]).toEqual([12_288, 'abc']);
  });

  test('direct I/O moves aligned blocks, and reads a tail that is not one', async () => {
    const path = tempFile(pattern(10_000));
    await using file = await openRaw(path, 'r+', { direct: true });
    const block = allocAligned(4096);
    expect(await file.readAt(block, 8192)).toBe(1808);
    expect(block.subarray(0, 1808).equals(pattern(10_000).subarray(8192))).toBe(true);
    await file.writeAt(block.fill(7), 4096);
    expect((await file.readAll()).equals(pattern(10_000).fill(7, 4096, 8192))).toBe(true);
  });

  test('files in memory work like any other', async (context) => {
    needs(context, 'proc');
    const data = pattern(3_000_000);
    await using file = await openRaw(join(tempDir('/dev/shm'), 'file'), 'w+');
    await file.writev([data.subarray(0, 100), data.subarray(100)]);
    const view = Buffer.alloc(100);
    await file.readAt(view, 50);
    await file.seek(0);
    expect([view.equals(data.subarray(50, 150)), (await file.readAll()).equals(data)]).toEqual([true, true]);
  });
});

describe('misuse', () => {
  const view = Buffer.alloc(1);

  test.for([
    ['a negative position', (file) => file.readAt(view, -1), 'ERR_OUT_OF_RANGE'],
    ['a fractional position', (file) => file.writeAt(view, 0.5), 'ERR_OUT_OF_RANGE'],
    ['a position that is no number', (file) => file.readAt(view, '1'), 'ERR_INVALID_ARG_TYPE'],
    ['a negative size', (file) => file.read(-1), 'ERR_OUT_OF_RANGE'],
    ['a string to write', (file) => file.write('text'), 'ERR_INVALID_ARG_TYPE'],
    ['a hole among the views', (file) => file.writev([view, undefined]), 'ERR_INVALID_ARG_TYPE'],
    ['an unknown whence', (file) => file.seek(0, 1), 'ERR_INVALID_ARG_VALUE'],
    ['a seek before the start', (file) => file.seek(-9, 'end'), 'EINVAL'],
    ['unknown advice', (file) => file.advise('soon'), 'ERR_INVALID_ARG_VALUE'],
    [
      'a bare signal as the options',
      (file) => file.read(1, new AbortController().signal),
      'ERR_INVALID_ARG_TYPE',
    ],
  ])('%s is a rejection, and the file stays usable', async ([, misuse, code]) => {
    await using file = await openRaw(tempFile('abc'), 'r+');
    await expect(misuse(file)).rejects.toMatchObject({ code });
    expect(String(await file.readAll())).toBe('abc');
  });

  test('the wrong direction is refused, with the name and the mode', async () => {
    const path = tempFile('');
    await using reader = await openRaw(path);
    await using writer = await openRaw(path, 'w');
    const error = await rejection(reader.write(view));
    expect(error).toMatchObject({ code: 'ERR_UNSUPPORTED_OPERATION', bytesWritten: 0 });
    expect(error.message).toContain(`${path}': it is not open for writing (mode 'r')`);
    await expect(writer.read(1)).rejects.toMatchObject({ code: 'ERR_UNSUPPORTED_OPERATION' });
  });

  test.for(['readAt', 'writeAt', 'readInto', 'readSomeInto', 'write'])(
    '%s rejects a buffer that is transferred before the call, or before its turn',
    async (method) => {
      await using file = await openRaw(tempFile('abc'), 'r+');
      const args = method.endsWith('At') ? [0] : [];
      const bytes = new Uint8Array(100);
      const ahead = file.sync();
      const queued = file[method](bytes, ...args);
      structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
      await expect(queued).rejects.toThrow(/transferred/);
      await expect(file[method](bytes, ...args)).rejects.toThrow(/transferred/);
      await ahead;
      expect(String(await file.readAll())).toBe('abc');
    },
  );

  test('a closed file rejects every call, and closing again is harmless', async () => {
    const file = await openRaw(tempFile('abc'), 'r+');
    const earlier = file.read(3);
    const closings = [file.close(), file.close()];
    expect([file.closed, file.fd]).toEqual([true, -1]);
    for (const call of [
      file.read(1),
      file.readAt(view, 0),
      file.write(view),
      file.tell(),
      file.stat(),
      file.flush(),
    ]) {
      await expect(call).rejects.toMatchObject({ code: 'ERR_FILE_CLOSED' });
    }
    await Promise.all(closings);
    expect(String(await earlier)).toBe('abc');
  });
});
