import { once } from 'node:events';
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { createServer } from 'node:net';
import { Worker } from 'node:worker_threads';
import { engineInfo, openRaw, readFile, writeFile } from 'ringio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { pipeName } from '../support/any-pipe.js';
import { runNode, startNode } from '../support/child.js';
import { pattern, rejection, tempFile, turn } from '../support/files.js';
import { PIPE_NOWAIT } from '../support/win32.js';
import { called, intercept, win32, withTools } from './support.js';

withTools();

const PIPE_MESSAGES = 4 | 2;

function closedAfterTest(file) {
  onTestFinished(() => file.close());
  return file;
}

/** `file` is the end under test, and `peer` the other. */
async function named(mode: string, pipeMode = 0) {
  const name = pipeName();
  const peer = closedAfterTest(await openRaw(win32.namedPipe(name, pipeMode, true), 'r+'));
  return { file: closedAfterTest(await openRaw(name, mode)), peer };
}

async function anonymous(mode: string) {
  const [reading, writing] = win32.anonymousPipe();
  const ends = [await openRaw(reading, 'r'), await openRaw(writing, 'w')].map(closedAfterTest);
  return mode === 'r' ? { file: ends[0], peer: ends[1] } : { file: ends[1], peer: ends[0] };
}

/** The server's end, which is adopted, with this `pipeMode`. */
async function served(mode: string, pipeMode: number, overlapped: boolean) {
  const name = pipeName();
  const file = closedAfterTest(await openRaw(win32.namedPipe(name, pipeMode, overlapped), mode));
  return { file, peer: closedAfterTest(await openRaw(name, 'r+')) };
}

describe.for([
  ['a named pipe', named, 'port'],
  ['an anonymous pipe', anonymous, 'pool'],
  ['an overlapped pipe from elsewhere', (mode) => served(mode, 0, true), 'pool'],
  ['a pipe that does not wait', (mode) => served(mode, PIPE_NOWAIT, false), 'pool'],
])('%s', ([, connect, place]) => {
  test('gives all that was sent, and then the end', async () => {
    const { file, peer } = await connect('r');
    const data = pattern(50_000);
    expect(file).toMatchObject({ seekable: false, isTTY: false });
    const [received] = await Promise.all([file.read(data.length), peer.write(data)]);
    await peer.close();
    expect([received.equals(data), await file.read(1)]).toEqual([true, null]);
  });

  test('a cancelled read loses nothing', async () => {
    const { file, peer } = await connect('r');
    intercept();
    const controller = new AbortController();
    const reading = rejection(file.read(5, { signal: controller.signal }));
    await called(`read ${place}`);
    controller.abort();
    expect((await reading).name).toBe('AbortError');
    await peer.write(Buffer.from('hello'));
    expect(String(await file.read(5))).toBe('hello');
  });

  test('a cancelled write says exactly how much the reader gets', async () => {
    const { file, peer } = await connect('w');
    const data = pattern(200_000);
    const controller = new AbortController();
    const writing = rejection(file.write(data, { signal: controller.signal }));
    const first = await peer.read(10_000);
    controller.abort();
    const { name, bytesWritten } = await writing;
    await file.close();
    const received = Buffer.concat([first, await peer.readAll()]);
    expect([name, received.length]).toEqual(['AbortError', bytesWritten]);
    expect(received.equals(data.subarray(0, bytesWritten))).toBe(true);
  });

  test('a write after the reader has gone is EPIPE', async () => {
    const { file, peer } = await connect('w');
    await peer.close();
    await expect(file.write(Buffer.from('x'))).rejects.toMatchObject({ code: 'EPIPE', bytesWritten: 0 });
  });

  test('close ends a read that waits', async () => {
    const { file } = await connect('r');
    intercept();
    const reading = rejection(file.read(1));
    await called('read');
    await file.close();
    expect([(await reading).name, engineInfo().inFlight]).toEqual(['AbortError', 0]);
  });
});

describe('named pipes', () => {
  test('a write goes out while a read waits, and node:net can be the server', async () => {
    const name = pipeName();
    const server = createServer((socket) => socket.once('data', (data) => socket.end(`got ${data}`)));
    await once(server.listen(name), 'listening');
    onTestFinished(() => void server.close());
    await using file = await openRaw(name.replaceAll('\\', '/'), 'r+');
    const answer = file.readAll();
    await turn();
    await file.write(Buffer.from('ping'));
    expect(String(await answer)).toBe('got ping');
  });

  test('node:fs can use the descriptor', async () => {
    const { file, peer } = await named('r+');
    writeSync(file.fd, 'out');
    await peer.write(await peer.read(3));
    const view = Buffer.alloc(3);
    expect([readSync(file.fd, view), String(view)]).toEqual([3, 'out']);
  });

  test('a message is not cut up when written, can be read in parts, and is not the end if empty', async () => {
    const name = pipeName();
    await using server = await openRaw(win32.namedPipe(name, PIPE_MESSAGES, true), 'r+');
    await using client = await openRaw(name, 'r+');
    const [message] = await Promise.all([server.readSome(), client.write(pattern(10_000))]);
    expect(message.length).toBe(10_000);
    const parts = Promise.all([server.readSome(2), server.readSome(9)]);
    writeSync(client.fd, '');
    await client.write(Buffer.from('abcde'));
    expect((await parts).map(String)).toEqual(['ab', 'cde']);
  });

  test('an open waits while every instance is busy, and can be cancelled', async () => {
    const name = pipeName();
    const taken = [win32.namedPipe(name, 0), openSync(name, 'r+')];
    onTestFinished(() => taken.forEach((fd) => void closeSync(fd)));
    const controller = new AbortController();
    const cancelled = rejection(openRaw(name, 'r', { signal: controller.signal }));
    const waiting = openRaw(name, 'w');
    await readFile(tempFile('other work goes on'));
    controller.abort();
    expect((await cancelled).name).toBe('AbortError');
    await using server = await openRaw(win32.namedPipe(name, 0));
    await using client = await waiting;
    await client.write(Buffer.from('in'));
    expect(String(await server.read(2))).toBe('in');
  });

  test('a pipe that does not exist is ENOENT', async () => {
    await expect(openRaw(pipeName(), 'w')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test('the whole-file helpers connect once', async () => {
    const name = pipeName();
    let received = Promise.resolve(undefined);
    const server = createServer((socket) => {
      received = received.then((first) => (first ? socket.end(first) : once(socket, 'data').then(String)));
    });
    await once(server.listen(name), 'listening');
    onTestFinished(() => void server.close());
    await writeFile(name, 'there and back');
    expect(await readFile(name, 'utf8')).toBe('there and back');
  });

  test('200 silent pipes hold up no file', async () => {
    const pipes = await Promise.all(Array.from({ length: 200 }, () => named('r')));
    const reads = pipes.map(({ file }) => file.read(1));
    expect(await readFile(tempFile('at once'), 'utf8')).toBe('at once');
    await Promise.all(pipes.map(({ peer }) => peer.close()));
    expect(await Promise.all(reads)).toEqual(pipes.map(() => null));
  });
});

test('a reader of stdout that has gone is an EPIPE to catch', async () => {
  const { child, ended } = startNode(`
    import { stdout } from 'ringio';
    try { for (;;) await stdout().write('y'.repeat(999)); } catch (error) { console.error(error.code); }
    await stdout().close().catch(() => {});`);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: 'EPIPE\n' });
});

describe('ending with reads pending', () => {
  const silentPipes = () => {
    const name = pipeName();
    const fds = [win32.namedPipe(name, 0), ...win32.anonymousPipe()];
    onTestFinished(() => fds.forEach((fd) => void closeSync(fd)));
    return { name, fd: fds[1] };
  };

  test('a worker can be terminated', async () => {
    const source = `
      const { workerData: { name, fd }, parentPort } = require('node:worker_threads');
      const { openRaw } = require('ringio');
      Promise.all([openRaw(name), openRaw(fd, 'r', { closeFd: false })]).then((files) => {
        for (const file of files) file.read(1);
        setImmediate(() => parentPort.postMessage('reading'));
      });`;
    const worker = new Worker(source, { eval: true, workerData: silentPipes() });
    await once(worker, 'message');
    expect(await worker.terminate()).toBe(1);
  });

  test('process.exit() is prompt, and first sends all that was written to a pipe', async () => {
    const source = `
      import { openRaw } from 'ringio';
      const [pipe, input, output] = await Promise.all([openRaw(process.argv[1]), openRaw(0), openRaw(1, 'w')]);
      pipe.read(1);
      input.read(1);
      await new Promise(setImmediate);
      output.write(Buffer.alloc(1 << 20, 'x'));
      process.exit(7);`;
    const { code, bytes } = await runNode(source, { args: [silentPipes().name] });
    expect([code, bytes.length]).toEqual([7, 1 << 20]);
  });
});
