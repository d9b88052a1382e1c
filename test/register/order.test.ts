import { readFileSync } from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { tempFifo } from '../support/files.js';
import { needs } from '../support/platform.js';
import { expectLines, expectSame } from './support.js';

beforeEach((context) => needs(context, 'addon', 'fifo'));

/** One call of each way to an answer: a single operation, a future, several steps, and a way back to Node. */
const CALLS = `
  const fd = fs.openSync(file, 'r+');
  fs.writeFileSync(at('large'), Buffer.alloc(200_000));
  const calls = [
    (done) => fs.stat(file, done),
    (done) => fs.read(fd, Buffer.alloc(1), 0, 1, 0, done),
    (done) => fs.write(fd, 'a', 0, done),
    (done) => fs.unlink(at('missing'), done),
    (done) => fs.readFile(at('large'), done),
    (done) => fs.appendFile(at('log'), 'a', done),
    (done) => fs.realpath(at('missing'), done),
    (done) => fs.mkdir(file + '/below', { recursive: true }, done),
  ];
  /** Keeps the thread busy, so that calls are finished before anything else runs. */
  const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);`;

test("a callback comes after the caller's ticks and microtasks, and after those of the callback before it", () =>
  expectLines(
    `${CALLS}
    let pending = 0, early = 0, count = 0;
    async function leaveWork() {
      pending++;
      for (let step = 0; step < 5; step++) await new Promise(step % 2 ? queueMicrotask : process.nextTick);
      pending--;
    }
    function round(depth) {
      for (const call of calls) call(() => {
        count++;
        if (pending > 0) early++;
        leaveWork();
        if (depth > 0) round(depth - 1);
      });
      block();
    }
    round(2);
    leaveWork();
    process.on('exit', () => say(count, early));`,
    ['584 0'],
  ));

test('an immediate that a callback sets comes before the callback of a call that it makes', () =>
  expectLines(
    `${CALLS}
    let early = 0;
    (function step(left) {
      if (left === 0) return say(early);
      let turned = left === 80;
      setImmediate(() => (turned = true));
      calls[left % 3](() => {
        if (!turned) early++;
        step(left - 1);
      });
      if (left % 2) block();
    })(80);`,
    ['0'],
  ));

test('an endless chain of calls leaves room for timers', () =>
  expectLines(
    `let stopped = false;
    const again = () => stopped || fs.stat(file, again);
    for (let chain = 0; chain < 64; chain++) again();
    setTimeout(() => say((stopped = true)), 20);`,
    ['true'],
  ));

test('a busy loop is given all the calls that have finished, and not a few in each turn', () =>
  expectLines(
    `const fd = fs.openSync(at('written'), 'w');
    let left = 2000, turns = 0;
    for (let index = 0; index < 2000; index++) fs.write(fd, 'a', index, () => left--);
    while (fs.readFileSync(at('written'), 'latin1') !== 'a'.repeat(2000));
    // Each worker may still have to report its last write, and only the turns that bring something are counted.
    (function turn() {
      if (left === 0) return say(turns < 100);
      const before = left;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      setImmediate(() => turn(left < before && turns++));
    })();`,
    ['true'],
  ));

test('AsyncLocalStorage carries over, also to the handler of what a callback throws', () =>
  expectLines(
    `${CALLS}
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const seen = [];
    process.on('unhandledRejection', () => say('a rejection'));
    process.on('uncaughtException', (error, origin) => {
      seen.push(origin === 'uncaughtException' && error.index === error.store && error.index === storage.getStore());
    });
    calls.forEach((call, index) => storage.run(index, call, () => {
      throw Object.assign(new Error(), { index, store: storage.getStore() });
    }));
    fs.stat(file, () => seen.push(storage.getStore() === undefined));
    block();
    process.on('exit', () => say(seen.length, seen.every(Boolean)));`,
    ['9 true'],
  ));

test('what a callback throws goes to its domain', () =>
  expectLines(
    `const domain = require('node:domain').create().on('error', (error) => say(error.message));
    domain.run(() => fs.stat(file, () => { throw new Error('mine'); }));`,
    ['mine'],
    { before: ['--no-deprecation'] },
  ));

test.for([
  ["fs.stat(file, () => { throw new Error('mine'); })", 'Error: mine'],
  ['fs.close(9999)', 'EBADF: bad file descriptor, close'],
])('%s ends the process', async ([source, message]) => {
  const { code, stderr } = await expectSame(source);
  expect(code).toBe(1);
  expect(stderr).toContain(message);
});

test('calls start at once, so code that blocks may wait for them', () =>
  expectLines(
    `const fifo = ${JSON.stringify(tempFifo())} + process.pid;
    require('node:child_process').execFileSync('mkfifo', [fifo]);
    fs.open(fifo, 'r', (error, fd) => say(fs.readFileSync(fd)));
    fs.mkdir(at('made'), () => {});
    fs.writeFileSync(fifo, 'met');
    while (!fs.existsSync(at('made')));`,
    ['met'],
  ));

test('a call that goes back to Node reports its failure when the global Promise has been replaced', () =>
  expectLines(
    `globalThis.Promise = class extends Promise {};
    fs.mkdir(file + '/below', { recursive: true }, (error) => say(error?.code));`,
    ['ENOTDIR'],
  ));

test('calls work under fake timers', () =>
  expectLines(
    `process.nextTick = globalThis.setImmediate = globalThis.setTimeout = globalThis.queueMicrotask = () => {};
    fs.readFile(file, 'utf8', (error, text) => say(text));`,
    ['abcdefghij'],
  ));

test.for([
  ['before process.exit()', (calls) => `${calls}; process.exit()`],
  ['in a callback that then exits', (calls) => `fs.stat(file, () => { ${calls}; process.exit(); })`],
  ["in an 'exit' listener", (calls) => `fs.stat(file, () => process.on('exit', () => { ${calls} }))`],
])('calls %s are made, and not called back', async ([, program]) => {
  const { stdout, dir } = await expectSame(
    program(`
      const fd = fs.openSync(at('written'), 'w');
      const late = () => say('called back');
      for (let index = 0; index < 200; index++) fs.write(fd, 'a', index, late);
      fs.open(at('made'), 'w', late);
      fs.rename(file, at('moved'), late)`),
  );
  const contents = ['written', 'made', 'moved'].map((name) => readFileSync(`${dir}/${name}`, 'utf8'));
  expect([stdout, ...contents]).toEqual(['', 'a'.repeat(200), '', 'abcdefghij']);
});
