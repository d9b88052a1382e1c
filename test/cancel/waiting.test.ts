import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readdirSync, writeSync } from 'node:fs';
import { readFile as readWithNode } from 'node:fs/promises';
import { join } from 'node:path';
import { CancelToken, engineInfo, openRaw, readFile } from 'ringio';
import { beforeEach, describe, expect, test } from 'vitest';
import { startNode } from '../support/child.js';
import { descriptorsFor, rejection, tempDir, tempFifo, tempFile, turn } from '../support/files.js';
import { cancelled, heldFifo, LAYERS, numbered } from '../support/pipes.js';
import { needs } from '../support/platform.js';
import { CANCELLED, lastSaid, program } from '../support/program.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants;

/** The ways to a FIFO: by its name, or by a descriptor from elsewhere. */
const TARGETS = [
  { kind: 'by name', target: (path: string) => path },
  { kind: 'blocking', target: (path: string, flags: number) => openSync(path, flags) },
  { kind: 'O_NONBLOCK', target: (path: string, flags: number) => openSync(path, flags | O_NONBLOCK) },
];

describe.for(LAYERS.flatMap((layer) => TARGETS.map((target) => ({ ...layer, ...target }))))(
  'a $layer FIFO, $kind',
  ({ layer, opens, data, kind, target }) => {
    beforeEach((context) => needs(context, kind === 'O_NONBLOCK' ? 'fifo' : 'heldPipes'));

    test('a cancelled read leaves later bytes for the next', async () => {
      const fifo = heldFifo();
      await using file = await opens(target(fifo.path, O_RDONLY), 'r');
      expect(await cancelled((options) => file.read(5, options))).toMatchObject(CANCELLED);
      fifo.send('hello');
      expect(await file.read(5)).toEqual(data('hello'));
    });

    test('cancelled reads keep their partial data, however much it is', async (context) => {
      needs(context, 'fifo');
      const fifo = heldFifo();
      await using file = await opens(target(fifo.path, O_RDONLY), 'r');
      const text = numbered(600_000).replaceAll('\n', ' ');
      const calls = [(options) => file.read(text.length + 1, options), (options) => file.readAll(options)];
      if (layer !== 'raw') calls.push((options) => file.readLine(options));
      await using writer = await openRaw(fifo.path, 'w');
      for (const [index, call] of calls.entries()) {
        const signal = new CancelToken();
        const error = rejection(call({ signal }));
        const size = text.length / calls.length;
        // More than the FIFO holds, so the read has taken most of it by the time this resolves.
        await writer.write(Buffer.from(text.slice(index * size, (index + 1) * size)));
        signal.cancel();
        expect(await error).toMatchObject(CANCELLED);
      }
      await writer.close();
      fifo.hangUp();
      expect(String(await file.readAll()) === text).toBe(true);
    });

    test('a cancelled write says exactly how much it gave, and the rest never appears', async (context) => {
      needs(context, 'fifo');
      const fifo = heldFifo();
      const file = await opens(target(fifo.path, O_WRONLY), 'w');
      const text = numbered(1 << 20);
      const error = await cancelled((options) => file.write(data(text), options));
      expect(error).toMatchObject(CANCELLED);
      await using reader = await openRaw(fifo.path);
      fifo.hangUp();
      const received = reader.readAll();
      await file.write(data('end'));
      await file.close();
      expect(String(await received) === `${text.slice(0, error.bytesWritten)}end`).toBe(true);
    });

    test('closing cancels a read that waits, and frees the descriptor', async (context) => {
      needs(context, 'proc');
      const fifo = heldFifo();
      const file = await opens(target(fifo.path, O_RDONLY), 'r');
      const error = rejection(file.read(1));
      await turn();
      await file.close();
      expect(await error).toMatchObject(CANCELLED);
      fifo.hangUp();
      expect(descriptorsFor(fifo.path)).toEqual([]);
    });
  },
);

describe.for(LAYERS)('on the $layer layer', ({ opens, data }) => {
  beforeEach((context) => needs(context, 'fifo', 'proc'));

  test.for(['r', 'w'])(
    "a cancelled open for '%s' of a FIFO with no peer leaves no descriptor",
    async (mode) => {
      const path = tempFifo();
      expect(await cancelled((options) => opens(path, mode, options))).toMatchObject(CANCELLED);
      expect(descriptorsFor(path)).toEqual([]);
    },
  );

  test('a call that is cancelled beforehand or while queued does nothing', async () => {
    const fifo = heldFifo();
    await using file = await opens(fifo.path, 'r+');
    const signal = AbortSignal.abort();
    expect(await rejection(file.write(data('no'), { signal }))).toMatchObject({
      ...CANCELLED,
      bytesWritten: 0,
    });
    const first = file.read(2);
    expect(await cancelled((options) => file.read(1, options))).toMatchObject(CANCELLED);
    // Reads and writes queue apart.
    await file.write(data('abc'));
    await file.flush();
    expect([await first, await file.read(1)]).toEqual([data('ab'), data('c')]);
  });

  test('a write after the reader has gone is EPIPE, and close still frees the descriptor', async () => {
    const fifo = heldFifo();
    const file = await opens(fifo.path, 'w');
    fifo.hangUp();
    const error = await rejection(file.write(data('lost')).then(() => file.flush()));
    expect(error).toMatchObject({ code: 'EPIPE', syscall: 'write' });
    await file.close().catch((again) => expect(again.code).toBe('EPIPE'));
    expect(descriptorsFor(fifo.path)).toEqual([]);
  });
});

test('an open waits for its peer, even one that writes nothing and leaves at once', async (context) => {
  needs(context, 'fifo');
  const path = tempFifo();
  const contents = readFile(path);
  for (let fd = -1; fd < 0; await turn()) {
    try {
      fd = openSync(path, O_WRONLY | O_NONBLOCK);
      closeSync(fd);
    } catch (error) {
      expect(error.code).toBe('ENXIO');
    }
  }
  expect(await contents).toHaveLength(0);
});

test('reads that wait on 1,000 FIFOs hold no thread and delay nothing', async (context) => {
  needs(context, 'fifo', 'proc');
  const dir = tempDir();
  const paths = Array.from({ length: 1000 }, (_, index) => join(dir, String(index)));
  execFileSync('mkfifo', paths);
  const files = [];
  for (const path of paths) files.push(await openRaw(openSync(path, O_RDWR), 'r+'));
  const threads = () => readdirSync('/proc/self/task').length;
  const before = threads();
  const signal = new CancelToken();
  const reads = files.map((file) => file.read(1, { signal }).then(String, (error) => error.name));
  await turn();
  const plain = tempFile('plain');
  expect([await readFile(plain, 'utf8'), await readWithNode(plain, 'utf8')]).toEqual(['plain', 'plain']);
  expect(threads() - before).toBeLessThan(10);

  const { submitted } = engineInfo();
  await turn();
  expect(engineInfo()).toMatchObject({ submitted, inFlight: 1000 });
  writeSync(files[500].fd, 'x');
  expect(await reads[500]).toBe('x');
  signal.cancel();
  expect((await Promise.all(reads)).filter((name) => name === 'AbortError')).toHaveLength(999);
  await Promise.all(files.map((file) => file.close()));
});

test('after a cancel the system holds no read that could take bytes from another reader', async (context) => {
  needs(context, 'fifo');
  const fifo = heldFifo();
  await using file = await openRaw(fifo.path);
  await cancelled((options) => file.readSome(9, options));
  fifo.send('theirs');
  await turn();
  expect(String(fifo.drain())).toBe('theirs');
});

test('a wait for a lock can be cancelled, and does not take it later', async (context) => {
  needs(context, 'locks');
  const path = tempFile('');
  await using holder = await openRaw(path, 'r+');
  await using waiter = await openRaw(path, 'r+');
  await holder.lock();
  expect(await cancelled((options) => waiter.lock(options))).toMatchObject(CANCELLED);
  await holder.unlock();
  await turn();
  expect(await holder.tryLock()).toBe(true);
});

test.for(LAYERS.slice(0, 2))(
  'a $layer read whose memory is transferred while it waits rejects, and writes nothing there',
  async ({ opens }, context) => {
    needs(context, 'heldPipes');
    const fifo = heldFifo();
    await using file = await opens(fifo.path, 'r');
    const view = new Uint8Array(5);
    const error = rejection(file.readInto(view));
    await turn();
    const moved = new Uint8Array(structuredClone(view.buffer, { transfer: [view.buffer] }));
    fifo.send('hello');
    expect(await error).toMatchObject({ code: 'ERR_INVALID_ARG_VALUE' });
    expect([...moved]).toEqual([0, 0, 0, 0, 0]);
    expect(String(await file.read(5))).toBe('hello');
  },
);

test('on the streams that a Node parent gives, a cancelled read loses nothing and a cancelled write reports its count', async () => {
  const { child, printed, ended } = startNode(
    program(`
      const [input, output] = [await io.openRaw(0, 'r', { closeFd: false }), await io.openRaw(1, 'w', { closeFd: false })];
      const signal = new io.CancelToken();
      const calls = [input.read(5, { signal }), output.write(Buffer.alloc(8 << 20), { signal })].map(outcome);
      await turn();
      signal.cancel();
      const results = await Promise.all(calls);
      say('cancelled');
      say([...results, String(await input.read(5))]);`),
  );
  child.stdout.pause();
  child.stdin.write('he');
  await printed('cancelled');
  child.stdout.resume();
  child.stdin.write('llo');
  const result = await ended;
  expect(lastSaid(result)).toEqual([CANCELLED, { ...CANCELLED, bytesWritten: result.bytes.length }, 'hello']);
});
