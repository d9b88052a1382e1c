import { once } from 'node:events';
import * as nodeSync from 'node:fs';
import * as node from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { engineInfo } from 'ringio';
import { open } from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { collect } from '../streams/families.js';
import { evaluate, runNode } from '../support/child.js';
import { rejection, tempFile } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { CONTENT, expectAllSameOnHandle, expectSameOnHandle } from './differential.js';

const bytes = (size: number) => Buffer.alloc(size, '.');
const text = (value: string) => Buffer.from(value);
const POSITIONS = [undefined, null, 0, 3, 24, 99, -1, -2, 1.5, Number.NaN, '3', 3n, -1n, 2n ** 63n, 2 ** 53];

describe('reading and writing', () => {
  test('every overload of read does what it does in Node', () =>
    expectAllSameOnHandle([
      (handle) => handle.read(),
      (handle) => handle.read(null),
      (handle) => handle.read({}),
      (handle) => handle.read({ buffer: bytes(8), offset: 2, length: 3, position: 5 }),
      (handle) => handle.read({ length: 3 }),
      (handle) => handle.read(bytes(8)),
      (handle) => handle.read(bytes(40)),
      (handle) => handle.read(bytes(8), 2),
      (handle) => handle.read(bytes(8), null, 3),
      (handle) => handle.read(bytes(8), 2, null, 4),
      (handle) => handle.read(bytes(8), { offset: 1, position: 2 }),
      (handle) => handle.read(bytes(8), {}, 2, 3),
      (handle) => handle.read(new Uint16Array(8).subarray(2), 1, 5, 0),
      (handle) => handle.read(new DataView(new ArrayBuffer(8), 2)),
      (handle) => handle.read(bytes(8), 0, 0),
      (handle) => handle.read(bytes(8), 8),
      (handle) => handle.read(bytes(0)),
      (handle) => handle.read(bytes(0), 0, 1),
      (handle) => handle.read(bytes(8), 9),
      (handle) => handle.read(bytes(8), -1),
      (handle) => handle.read(bytes(8), 1.5),
      (handle) => handle.read(bytes(8), '1'),
      (handle) => handle.read(bytes(8), 0, -1),
      (handle) => handle.read(bytes(8), 4, 5),
      (handle) => handle.read('text'),
      (handle) => handle.read(4),
      (handle) => handle.read([]),
      (handle) => handle.read({ buffer: 'text' }),
      (handle) => handle.read({ buffer: null }),
    ]));

  test('every overload of write does what it does in Node', () =>
    expectAllSameOnHandle([
      (handle) => handle.write(text('XYZ')),
      (handle) => handle.write(text('XYZ'), 1),
      (handle) => handle.write(text('XYZ'), 1, 1, 9),
      (handle) => handle.write(text('XYZ'), null, 2, 9),
      (handle) => handle.write(text('XYZ'), undefined, 2, 9),
      (handle) => handle.write(text('XYZ'), { offset: 1, length: 1, position: 4 }),
      (handle) => handle.write(text('XYZ'), { length: null }),
      (handle) => handle.write(text('XYZ'), 0, '2'),
      (handle) => handle.write(text('XYZ'), 3),
      (handle) => handle.write(text('XYZ'), 4),
      (handle) => handle.write(text('XYZ'), -1),
      (handle) => handle.write(text('XYZ'), '1'),
      (handle) => handle.write(text('XYZ'), 0, 4),
      (handle) => handle.write(text('XYZ'), 0, -1),
      (handle) => handle.write(text('XYZ'), 0, 1.5),
      (handle) => handle.write(new Uint16Array([65, 66, 67]).subarray(1), 1),
      (handle) => handle.write(bytes(0)),
      (handle) => handle.write('héllo'),
      (handle) => handle.write(''),
      (handle) => handle.write('héllo', 3, 'utf16le'),
      (handle) => handle.write('4142', null, 'hex'),
      (handle) => handle.write('414', null, 'hex'),
      (handle) => handle.write('héllo', 'latin1'),
      (handle) => handle.write('héllo', 0, 'klingon'),
      (handle) => handle.write('\ud800'),
      (handle) => handle.write(),
      (handle) => handle.write(5),
      (handle) => handle.write({ buffer: text('XYZ') }),
    ]));

  test('readv and writev do what they do in Node', () =>
    expectAllSameOnHandle([
      (handle) => handle.readv([bytes(3), bytes(0), new Uint16Array(2), bytes(40)]),
      (handle) => handle.readv([bytes(3)]),
      (handle) => handle.readv([bytes(0)]),
      (handle) => handle.readv([]),
      (handle) => handle.readv(bytes(3)),
      (handle) => handle.readv(['text']),
      (handle) => handle.writev([text('X'), bytes(0), new DataView(new ArrayBuffer(2))]),
      (handle) => handle.writev([]),
      (handle) => handle.writev(['text']),
      async (handle) => {
        const views = Array.from({ length: 1500 }, (_, index) => text(String(index % 10)));
        return [(await handle.writev(views, 0)).bytesWritten, (await handle.readv(views, 0)).bytesRead];
      },
    ]));

  test('positions, good and bad, mean what they mean in Node', async () => {
    for (const position of POSITIONS) {
      // There libuv hands it to the system, which takes it for an offset or for the end.
      if (isWindows && position === -2) continue;
      const program = async (handle) => {
        const results = [String(position)];
        for (const call of [
          () => handle.read(bytes(4), 0, 4, position),
          () => handle.readv([bytes(1), bytes(2)], position),
          () => handle.write(text('XY'), 0, 2, position),
          () => handle.write('Z', position),
          () => handle.writev([text('V'), text('W')], position),
        ])
          results.push(await Promise.allSettled([call()]));
        return results;
      };
      await expectSameOnHandle(program);
    }
  });

  test.each(['r', 'w', 'a', 'a+'])("a handle opened with '%s' allows and refuses what Node's does", (flags) =>
    expectAllSameOnHandle(
      [
        (handle) => handle.read(bytes(4)),
        (handle) => handle.readv([bytes(1), bytes(1)], 0),
        (handle) => handle.readFile(),
        (handle) => handle.write('X'),
        (handle) => handle.write('X', 2),
        (handle) => handle.writev([text('X'), text('Y')]),
        (handle) => handle.writeFile('X'),
        (handle) => handle.truncate(3),
      ],
      flags,
    ),
  );

  test('a length on which Node 20 aborts the process is refused or rounded', async (context) => {
    needs(context, 'addon');
    await using handle = await open(tempFile(CONTENT));
    expect((await handle.read(bytes(8), 0, 2.5)).bytesRead).toBe(2);
    expect((await rejection(handle.read(bytes(8), 0, 2 ** 31))).code).toBe('ERR_OUT_OF_RANGE');
  });

  test('readFile, writeFile and appendFile work from the position', async () => {
    const calls = [
      (handle) => handle.readFile(),
      (handle) => handle.readFile({ encoding: 'hex' }),
      (handle) => handle.readFile('klingon'),
      (handle) => handle.readFile({ signal: AbortSignal.abort('enough') }),
      (handle) => handle.writeFile('XY'),
      (handle) => handle.writeFile(Readable.from(['X', text('Y')])),
      (handle) => handle.writeFile(new Set(['58']), 'hex'),
      (handle) => handle.writeFile('X', { signal: AbortSignal.abort('enough') }),
      (handle) => handle.writeFile(5),
      (handle) => handle.appendFile('XY', { flush: true }),
      (handle, fs) => fs.readFile(handle, 'utf8'),
      (handle, fs) => fs.writeFile(handle, 'XY'),
      (handle, fs) => fs.appendFile(handle, ['X', 'Y']),
      (handle, _, at) => node.appendFile(at('file'), 'grown').then(() => handle.readFile()),
    ];
    for (const call of calls)
      await expectSameOnHandle((handle, ...rest) => handle.read(bytes(3)).then(() => call(handle, ...rest)));
  });

  test('a write that meets the size limit gives its short count, and the next one the error', async (context) => {
    needs(context, 'limits', 'addon');
    const outcomes = await evaluate(
      `
      import { open } from 'ringio/fs';
      const handle = await open(process.argv[1], 'w');
      const writes = [3000, 3000, 3000, 3000].map((size) => handle.write(Buffer.alloc(size)));
      const settled = await Promise.allSettled(writes);
      console.log(JSON.stringify(settled.map(({ value, reason }) => value?.bytesWritten ?? reason.message)));
      await handle.close();`,
      { args: [tempFile()], limits: '-f 8' },
    );
    expect(outcomes).toEqual([3000, 3000, 2192, 'EFBIG: file too large, write']);
  });

  test('calls that are not awaited apply in order, and writes among them go out together', async (context) => {
    needs(context, 'addon');
    const path = tempFile();
    const lines = Array.from({ length: 2000 }, (_, index) => `${index}\n`);
    const handle = await open(path, 'w');
    const { submitted } = engineInfo();
    const writes = lines.map((line) => handle.write(line));
    const status = handle.stat();
    await handle.close();
    expect(engineInfo().submitted - submitted).toBeLessThan(10);
    expect(nodeSync.readFileSync(path, 'utf8')).toBe(lines.join(''));
    expect((await status).size).toBe(lines.join('').length);
    expect((await Promise.all(writes)).map((write) => write.bytesWritten)).toEqual(
      lines.map((line) => line.length),
    );

    await using again = await open(tempFile(CONTENT), 'r+');
    const calls = [
      again.read(bytes(2)),
      again.write('X'),
      again.read(bytes(2)),
      again.write('Y'),
      again.read(bytes(2)),
    ];
    expect((await Promise.all(calls)).map(({ buffer }) => String(buffer))).toEqual([
      'ab',
      'X',
      'de',
      'Y',
      'gh',
    ]);
  });
});

describe('the other methods', () => {
  test('stat, truncate, sync, chmod, chown and utimes do what they do in Node', () =>
    expectAllSameOnHandle([
      async (handle) => (await handle.stat()).size,
      async (handle) => (await handle.stat({ bigint: true })).size,
      (handle) => handle.stat(null),
      ...[undefined, 3, 40, -5, 1.5, '3', null].map((length) => (handle) => handle.truncate(length)),
      (handle) => handle.sync(),
      (handle) => handle.datasync(),
      (handle) => handle.chmod(0o600),
      (handle) => handle.chmod('rw'),
      (handle) => handle.chown(-1, -1),
      (handle) => handle.chown('root', 0),
      (handle) => handle.utimes(1, new Date(5000)).then(async () => (await handle.stat()).mtimeMs),
      (handle) => handle.utimes('soon', 1),
      (handle) => [typeof handle.getAsyncId(), handle.constructor.name, Object.keys(handle)],
    ]));

  test("stat gives Node's own classes and values", async () => {
    await using handle = await open(tempFile('abc'));
    for (const bigint of [false, true])
      expect(await handle.stat({ bigint })).toStrictEqual(nodeSync.fstatSync(handle.fd, { bigint }));
  });

  test('streams and lines behave as in Node', () =>
    expectAllSameOnHandle([
      (handle) => collect(handle.createReadStream({ highWaterMark: 10 })),
      (handle) => collect(handle.createReadStream({ start: 2, end: 5, encoding: 'hex' })),
      async (handle) => {
        await handle.write('1\r\n2\n', 0);
        const lines = handle.readLines();
        // The lines end before the close that they start, and a second `close()` does not wait for it.
        return (await Promise.all([collect(lines), once(lines.input, 'close')]))[0];
      },
      (handle) => pipeline(['X', 'Y', 'Z'], handle.createWriteStream({ start: 3, flush: true })),
      (handle) => collect(handle.readableWebStream({ type: 'bytes' })),
      (handle) => collect(handle.readableWebStream()),
      async (handle) => {
        await collect(handle.readableWebStream());
        return handle.readableWebStream();
      },
      async (handle) => {
        const stream = handle.createReadStream();
        await Promise.all([once(stream, 'close'), handle.close()]);
        return [stream instanceof nodeSync.ReadStream, stream.destroyed];
      },
    ]));
});

describe('closing', () => {
  test('close waits for calls, emits its event and may be repeated, as in Node', () =>
    expectAllSameOnHandle([
      async (handle) => {
        const events = [];
        handle.on('close', () => events.push('close'));
        const { close } = handle;
        const reading = handle.read(bytes(3)).then(({ buffer }) => events.push(buffer));
        const closing = close();
        events.push(handle.fd === -1);
        await Promise.all([closing, reading]);
        return [events, handle.fd, await close()];
      },
      async (handle) => [await handle[Symbol.asyncDispose](), handle.fd],
    ]));

  test('every method of a closed handle fails as in Node', async () => {
    const names =
      'read readv write writev readFile writeFile appendFile stat truncate sync datasync chmod chown utimes';
    const program = async (handle, fs) => {
      await handle.close();
      const calls = names.split(' ').map((name) => handle[name](bytes(1)));
      return Promise.allSettled([...calls, fs.readFile(handle), fs.writeFile(handle, 'x')]);
    };
    await expectSameOnHandle(program);
  });

  test('a dropped handle is closed, with a warning that names its path', async (context) => {
    needs(context, 'addon');
    const path = tempFile('');
    const { code, stderr } = await runNode(
      `
      import { fstatSync } from 'node:fs';
      import { open } from 'ringio/fs';
      const fd = await open(process.argv[1], 'r+').then((handle) => handle.fd);
      const isOpen = () => { try { return fstatSync(fd); } catch {} };
      while (isOpen()) await new Promise((resolve) => setImmediate(resolve, gc()));`,
      { args: [path], flags: ['--expose-gc'] },
    );
    expect(code).toBe(0);
    expect(stderr).toContain(`'${path}' was never closed`);
  });
});
