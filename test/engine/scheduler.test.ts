import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { CancelToken, configure, engineInfo, openRaw } from 'ringio';
import { expect, test } from 'vitest';
import { evaluate, nodeCommand, runNode, start } from '../support/child.js';
import { pattern, tempFile } from '../support/files.js';
import { backend, needs } from '../support/platform.js';
import { needsTool } from '../support/tools.js';

/** Starts `count` reads in one turn, and gives whether each got its own bytes. */
function readMany(file, count, sizeBytes, options?) {
  const data = pattern(65_536);
  return Array.from({ length: count }, async (_, index) => {
    const view = Buffer.alloc(sizeBytes);
    const position = (index * 4) % 60_000;
    await file.readAt(view, position, options);
    return view.equals(data.subarray(position, position + sizeBytes));
  });
}

test('1,000 reads started together take a handful of submissions', async () => {
  await using file = await openRaw(tempFile(pattern(65_536)));
  const before = engineInfo();
  const reads = readMany(file, 1000, 4096);
  expect(engineInfo().inFlight - before.inFlight).toBe(1000);
  expect(await Promise.all(reads)).not.toContain(false);
  const after = engineInfo();
  expect(after.submitted - before.submitted).toBe(1000);
  expect(after.batches - before.batches).toBeLessThanOrEqual(5);
});

test('far more operations than the ring holds all complete', async () => {
  await using file = await openRaw(tempFile(pattern(65_536)));
  expect(await Promise.all(readMany(file, 20_000, 16))).not.toContain(false);
});

test('a cancel reaches operations that wait in the scheduler, and nothing happens for them', async () => {
  const path = tempFile('');
  await using file = await openRaw(path, 'r+');
  const token = new CancelToken();
  const before = engineInfo().submitted;
  const writes = Array.from({ length: 5000 }, (_, at) =>
    file.writeAt(Buffer.from('x'), at, { signal: token }),
  );
  token.cancel('enough');
  const outcomes = await Promise.allSettled(writes);
  expect(outcomes.every(({ reason }) => reason.cause === 'enough' && reason.bytesWritten === 0)).toBe(true);
  expect([engineInfo().submitted - before, readFileSync(path).length]).toEqual([0, 0]);
});

test('timers and sockets get their turn while a loop awaits cached reads', async () => {
  await using file = await openRaw(tempFile('x'));
  const server = createServer((socket) => socket.end('hello')).listen(0, '127.0.0.1');
  const waits = new Set(['timer', 'socket']);
  setTimeout(() => waits.delete('timer'), 1);
  once(server, 'listening').then(() =>
    connect(server.address().port, '127.0.0.1').on('data', () => waits.delete('socket')),
  );
  const view = Buffer.alloc(1);
  for (let reads = 0; waits.size > 0 && reads < 5_000_000; reads++) await file.readAt(view, 0);
  server.close();
  expect([...waits]).toEqual([]);
});

test('fake timers change nothing, even when they came before the import', async () => {
  const source = `import timers from 'node:timers';
    const print = (await import('node:fs')).writeSync;
    const loading = import('ringio');
    for (const owner of [globalThis, timers]) for (const name of ['setImmediate', 'setTimeout', 'setInterval']) owner[name] = () => {};
    globalThis.queueMicrotask = process.nextTick = () => {};
    Date.now = performance.now = () => 0;
    const file = await (await loading).openRaw(process.argv[1]);
    let total = 0;
    for (let read = 0; read < 3000; read++) total += await file.readAt(Buffer.alloc(1), 0);
    await file.close();
    print(1, String(total));`;
  expect(await evaluate(source, { args: [tempFile('x')] })).toBe(3000);
});

test('an idle engine with an open file does not keep the process alive', async () => {
  const source = `globalThis.file = await (await import('ringio')).openRaw(process.argv[1], 'r+'); await file.sync();`;
  expect(await runNode(source, { args: [tempFile('x')] })).toMatchObject({ code: 0, stderr: '' });
});

test('an idle engine lets the event loop sleep', async (context) => {
  needs(context, 'addon');
  needsTool(context, 'strace');
  const log = tempFile();
  const source = `import { openRaw } from 'ringio'; import { existsSync } from 'node:fs';
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const file = await openRaw(process.argv[1], 'r+');
    await file.sync();
    await pause(20);
    existsSync('/mark');
    await pause(100);
    existsSync('/mark');
    await file.close();`;
  await start(['strace', '-o', log, ...nodeCommand(source, { args: [tempFile('x')] })]).ended;
  const between = readFileSync(log, 'utf8').split('"/mark"')[1];
  expect(between).not.toContain('io_uring_enter');
  // The loop sleeps until the timer, give or take a wake-up of Node's own.
  expect(between.match(/epoll_p?wait/g)?.length ?? 0).toBeLessThan(20);
});

test('each worker thread has an engine of its own', async () => {
  const source = `import { Worker } from 'node:worker_threads'; import { once } from 'node:events'; import { engineInfo } from 'ringio';
    const body = \`import { engineInfo, readFile } from 'ringio'; import { parentPort, workerData } from 'node:worker_threads';
      const texts = await Promise.all(Array.from({ length: workerData.count }, () => readFile(workerData.path, 'utf8')));
      parentPort.postMessage([texts.join('').length, engineInfo().backend]);\`;
    const run = (count) => once(new Worker(body, { eval: true, workerData: { count, path: process.argv[1] } }), 'message');
    console.log(JSON.stringify([...(await Promise.all([run(3), run(50)])).flat(), engineInfo().submitted]));`;
  expect(await evaluate(source, { args: [tempFile('x')] })).toEqual([[3, backend], [50, backend], 0]);
});

test('configure sets the depth before the first operation, and is refused after it', async () => {
  const source = `import { configure, engineInfo, openRaw } from 'ringio';
    configure({ queueDepth: 2 });
    const file = await openRaw(process.argv[1]);
    const before = engineInfo().batches;
    await Promise.all(Array.from({ length: 20 }, () => file.readAt(Buffer.alloc(1), 0)));
    console.log(engineInfo().batches - before);
    await file.close();`;
  expect(await evaluate(source, { args: [tempFile('x')] })).toBeGreaterThanOrEqual(10);
  expect(() => configure({ queueDepth: 8 })).toThrow(/before the first operation/);
  expect(() => configure({ queueDepth: 0 })).toThrow(RangeError);
  expect(() => configure({ backend: 'epoll' })).toThrow(/must be one of/);
});

test('configure may follow calls on names, and only warns while one is under way', async () => {
  const source = `import { configure, engineInfo } from 'ringio'; import * as fs from 'ringio/fs';
    const [folder, warnings] = [process.argv[1], []];
    process.on('warning', ({ code }) => warnings.push(code));
    await fs.mkdir(folder + '/below', { recursive: true });
    const removal = fs.rm(folder, { recursive: true });
    configure({ queueDepth: 3 });
    await removal;
    configure({ backend: 'libuv' });
    console.log(JSON.stringify([engineInfo().backend, warnings]));`;
  const isNative = process.platform === 'linux' && backend !== 'libuv';
  const warnings = isNative ? ['RINGIO_CONFIGURED_LATE'] : [];
  expect(await evaluate(source, { args: [tempFile()] })).toEqual(['libuv', warnings]);
});

test('a raw file that is dropped is closed once, with a warning that names it', async () => {
  const path = tempFile();
  const source = `import { fstatSync } from 'node:fs'; import { openRaw } from 'ringio';
    const warnings = [];
    process.on('warning', ({ message }) => warnings.push(message));
    const fd = await openRaw(process.argv[1], 'w').then((file) => (file.write(Buffer.from('kept')), file.fd));
    const isOpen = () => { try { return fstatSync(fd).isFile(); } catch { return false; } };
    while (isOpen()) { gc(); await new Promise(setImmediate); }
    gc(); await new Promise(setImmediate);
    console.log(JSON.stringify(warnings));`;
  expect(await evaluate(source, { args: [path], flags: ['--expose-gc'] })).toEqual([
    expect.stringContaining(path),
  ]);
  expect(readFileSync(path, 'utf8')).toBe('kept');
});

test('waits for a lock do not count against the depth, so its holder can still write and let go', async (context) => {
  needs(context, 'locks');
  const source = `import { configure, openRaw } from 'ringio';
    configure({ queueDepth: 2 });
    const [holder, ...rivals] = await Promise.all(Array.from({ length: 5 }, () => openRaw(process.argv[1], 'r+')));
    await holder.lock();
    const waits = rivals.map((file) => file.lock().then(() => file.close()));
    for (let write = 0; write < 20; write++) await holder.write(Buffer.from('x'));
    await holder.close();
    console.log((await Promise.all(waits)).length);`;
  expect(await evaluate(source, { args: [tempFile('')] })).toBe(4);
});
