import { once } from 'node:events';
import * as nodeSync from 'node:fs';
import * as node from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { engineInfo } from 'ringio';
import { open } from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { collect } from '../streams/families.js';
import { loopbackPipe } from '../support/any-pipe.js';
import { evaluate, runNode } from '../support/child.js';
import { descriptorsFor, pattern, rejection, tempFifo, tempFile, turn } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { CONTENT, expectAllSameOnHandle, expectSame, expectSameOnHandle } from './differential.js';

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
  test('they do what they do in Node', () =>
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

describe("among Node's own functions", () => {
  test('its descriptor shares the position with node:fs', async () => {
    const path = tempFile(CONTENT);
    await using handle = await open(path, 'r+');
    await handle.read(bytes(2));
    nodeSync.writeSync(handle.fd, 'X');
    await handle.write('Y');
    await handle.read(bytes(2), 0, 2, 20);
    const seen = bytes(2);
    nodeSync.readSync(handle.fd, seen);
    expect([String(seen), await handle.readFile('utf8')]).toEqual(['ef', CONTENT.slice(6)]);
    expect(nodeSync.readFileSync(path, 'utf8')).toBe(`abXY${CONTENT.slice(4)}`);
  });

  test('they take it where they take a FileHandle', () =>
    expectAllSameOnHandle([
      (handle) => node.readFile(handle, 'utf8'),
      (handle) => node.writeFile(handle, 'XY'),
      (handle) => collect(nodeSync.createReadStream('', { fd: handle })),
      (handle) => pipeline(['X'], nodeSync.createWriteStream('', { fd: handle })),
    ]));

  test('it can be transferred to a worker, position and all, but not copied', async () => {
    const handle = await open(tempFile(CONTENT));
    await handle.read(bytes(20));
    expect(() => structuredClone(handle)).toThrow();
    const source = `
      const { workerData: handle, parentPort } = require('node:worker_threads');
      handle.readFile('utf8').then((text) => handle.close().then(() => parentPort.postMessage(text)));`;
    const worker = new Worker(source, { eval: true, workerData: handle, transferList: [handle] });
    expect(handle.fd).toBe(-1);
    expect(await once(worker, 'message')).toEqual(['uvwxyz']);
  });

  test('a handle that a worker gave away outlives the worker', async () => {
    const source = `
      const { workerData: path, parentPort } = require('node:worker_threads');
      require('ringio/fs').open(path).then((handle) => parentPort.postMessage(handle, [handle]));`;
    const worker = new Worker(source, { eval: true, workerData: tempFile(CONTENT) });
    const [[handle]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    expect(await handle.readFile('utf8')).toBe(CONTENT);
    await handle.close();
  });

  test('a transfer that is refused leaves the handle usable, and it still closes', async (context) => {
    needs(context, 'descriptors');
    const path = tempFile(CONTENT);
    const handle = await open(path);
    const reading = handle.read(bytes(20));
    expect(() => structuredClone(handle, { transfer: [handle] })).toThrow('in use');
    await reading;
    expect(await handle.readFile('utf8')).toBe('uvwxyz');
    await handle.close();
    expect(descriptorsFor(path)).toEqual([]);
  });
});

describe('pipes and devices', () => {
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
});
