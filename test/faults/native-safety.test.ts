import * as ringio from 'ringio';
import { expect, test } from 'vitest';
import { evaluate } from '../support/child.js';
import { pattern, tempDir, tempFifo, tempFile } from '../support/files.js';
import { backend, needs } from '../support/platform.js';

test('memory that only an operation refers to survives forced collection', async () => {
  const source = `import { openRaw, readFile } from 'ringio';
    const file = await openRaw(process.argv[1], 'r+');
    let total = 0;
    for (let round = 0; round < 5; round++) {
      const calls = Array.from({ length: 30 }, (_, i) => i % 2
        ? file.writeAt(Buffer.alloc(100000, 7), i * 100000)
        : file.readAt(new Uint8Array(1100000), 0));
      calls.push(file.seek(0), file.writev([new Uint8Array(8).fill(7), Buffer.alloc(8, 7)]));
      await null; gc(); await new Promise(setImmediate); gc();
      total += (await Promise.all(calls)).reduce((a, b) => a + b);
    }
    await file.close();
    console.log(JSON.stringify([total, (await readFile(process.argv[1])).equals(Buffer.alloc(3000000, 7))]));`;
  const args = [tempFile(Buffer.alloc(3_000_000, 7))];
  expect(await evaluate(source, { args, flags: ['--expose-gc'] })).toEqual([5 * (15 * 1_200_000 + 16), true]);
});

// Starting a worker costs far more than its I/O, so only `npm run soak` does 1,000, under the sanitizers.
const WORKERS = Number(process.env.RINGIO_TEST_WORKERS ?? 20);

test(`${WORKERS} workers that are terminated mid-I/O leave no descriptor or thread`, {
  timeout: 900_000,
}, async (context) => {
  needs(context, 'proc', 'interruption');
  const body = `const { parentPort, workerData: [path, fifo, lonely] } = require('node:worker_threads');
    const { openRaw, readFile } = require('ringio');
    (async () => {
      const [file, pipe] = await Promise.all([openRaw(path, 'r+'), openRaw(fifo, 'r+')]);
      const forever = async (call) => { for (;;) await call(); };
      forever(() => file.readAt(Buffer.alloc(1100000), 0));
      forever(() => file.writeAt(Buffer.alloc(4096), 0));
      forever(() => readFile(path));
      forever(() => pipe.read(1));
      openRaw(lonely);
      parentPort.postMessage('busy');
    })();`;
  const source = `import { once } from 'node:events'; import { readdirSync } from 'node:fs'; import { Worker } from 'node:worker_threads';
    const cycle = async (index) => {
      const worker = new Worker(${JSON.stringify(body)}, { eval: true, execArgv: [], workerData: process.argv.slice(1) });
      await once(worker, 'message');
      for (let turn = 0; turn < index % 7; turn++) await new Promise(setImmediate);
      await worker.terminate();
    };
    const count = (what) => readdirSync('/proc/self/' + what).length;
    await cycle(0);
    const before = [count('fd'), count('task')];
    let next = 0;
    await Promise.all([0, 1].map(async () => { while (next < ${WORKERS}) await cycle(next++); }));
    // The kernel's own workers leave a moment after their ring.
    for (let tries = 0; tries < 5000 && count('task') > before[1]; tries++) await new Promise((resolve) => setTimeout(resolve, 5));
    console.log(JSON.stringify([count('fd') - before[0], Math.max(count('task') - before[1], 0)]));`;
  expect(await evaluate(source, { args: [tempFile(pattern(200_000)), tempFifo(), tempFifo()] })).toEqual([
    0, 0,
  ]);
});

test('wrong arguments to any public function or method give an error, never a crash', async () => {
  // On libuv, ringio/fs gives Node's own handle, and Node 20 aborts on some of these arguments.
  const ownHandles = backend !== 'libuv';
  const source = `import * as ringio from 'ringio'; import * as fs from 'ringio/fs'; import * as http from 'ringio/http';
    process.chdir(process.argv[1]);
    process.removeAllListeners('warning');
    const detached = new Uint8Array(8);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    const liar = Object.defineProperty(new Uint8Array(4), 'length', { value: 2 ** 20 });
    const wrong = [undefined, null, -1, 0.5, NaN, 2 ** 53, 1n, Symbol(), '\\0', {}, [null], detached, liar, Object.create(Uint8Array.prototype), () => {}];
    const tried = new Set(), strange = [];
    async function misuse(name, call, rightFirsts) {
      const lists = [...wrong.map((first) => [first]), ...rightFirsts.flatMap((first) => wrong.flatMap((next) => [[first, next], [first, undefined, next]]))];
      for (const args of lists) {
        tried.add(name);
        try { await call(args); } catch (error) { if (!(error instanceof Error)) strange.push(name); }
      }
    }
    const onEngine = Object.fromEntries(['open', 'readFile', 'writeFile', 'appendFile', 'copyFile', 'stat', 'lstat', 'rename', 'unlink'].map((name) => ['fs.' + name, fs[name]]));
    for (const [name, target] of Object.entries({ ...ringio, ...http, ...onEngine })) {
      const call = (args) => /^[A-Z]/.test(name) ? new target(...args) : target(...args);
      await misuse(name, async (args) => { const made = await call(args); if (!/^std/.test(name)) await made?.close?.(); }, ['scratch']);
    }
    const makers = [
      () => ringio.openRaw('file', 'w+'), () => ringio.open('file', 'w+'), () => ringio.openText('file', 'w+'), () => ringio.openAtomic('file'),
      () => new ringio.MemoryFile(), () => new ringio.StringFile(), () => new ringio.DuplexFile(new ringio.MemoryFile(), new ringio.MemoryFile()),
      () => new ringio.CancelToken(), () => new ringio.NewlineDecoder(),
    ];
    if (${ownHandles}) makers.push(() => fs.open('file', 'w+'));
    for (const make of makers) {
      const names = new Set();
      const sample = await make();
      for (let owner = sample; owner !== Object.prototype && owner.constructor.name !== 'EventEmitter'; owner = Object.getPrototypeOf(owner)) {
        for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) if (typeof value === 'function') names.add(name);
      }
      await sample.close?.();
      // Those that give a stream report through it, and the syncs would wait for the disk a hundred times.
      for (const name of names) {
        if (/^(constructor|sync|datasync|readLines)$|Stream$/.test(name)) continue;
        const file = await make();
        await misuse(sample.constructor.name + '.' + name, (args) => file[name](...args), [Buffer.alloc(2), 1]);
        try { await file.close?.(); } catch {}
      }
    }
    console.log(JSON.stringify([strange, [...tried]]));
    process.exit(0);`;
  const [strange, tried] = await evaluate(source, { args: [tempDir()] });
  expect(strange).toEqual([]);
  expect(tried).toEqual(expect.arrayContaining([...Object.keys(ringio), 'RawFile.readAt', 'TextFile.seek']));
  expect(tried.includes('FileHandle.readv')).toBe(ownHandles);
});

test('no result shows memory that was never written', async () => {
  // Every uninitialised allocation is poisoned, and the file has no such byte.
  const source = `const poisoned = (size) => Buffer.alloc(size, 0xee);
    Buffer.allocUnsafe = Buffer.allocUnsafeSlow = poisoned;
    const { open, openRaw, readFile } = await import('ringio');
    const path = process.argv[1], results = [await readFile(path), await readFile(path, { flag: 'r+' })];
    for (const opener of [openRaw, open]) for (const size of [1, 2999, 3001, 5000, 100000, 20000000]) {
      const file = await opener(path);
      for (const method of ['read', 'readSome', 'peek']) if (file[method]) results.push(await file[method](size)), await file.seek(0);
      results.push(await file.readAll(), await file.seek(0).then(() => file.readLine?.()));
      await file.close();
    }
    console.log(JSON.stringify(results.filter((bytes) => bytes && new Uint8Array(bytes.buffer).includes(0xee)).length));`;
  expect(await evaluate(source, { args: [tempFile(Buffer.alloc(3000, 1))] })).toBe(0);
});
