import { beforeEach, test } from 'vitest';
import { needs } from '../support/platform.js';
import { expectLines } from './support.js';

beforeEach((context) => needs(context, 'addon', 'fifo', 'proc'));

const PROMISIFIED = `
  const { promisify } = require('node:util');
  const [open, read, write, close] = [fs.open, fs.read, fs.write, fs.close].map(promisify);
  const text = async (fd, length, position = null) => {
    const { bytesRead, buffer } = await read(fd, Buffer.alloc(length), 0, length, position);
    return buffer.toString('utf8', 0, bytesRead);
  };`;

test('a descriptor passes between callbacks, sync calls, a child process and a socket', () =>
  expectLines(
    `${PROMISIFIED}
    const { execFileSync } = require('node:child_process');
    (async () => {
      const fd = await open(file);
      say(await text(fd, 2));
      fs.readSync(fd, Buffer.alloc(2));
      say(execFileSync('head', ['-c2'], { stdio: [fd] }));
      say(await text(fd, 9));
      fs.closeSync(fd);

      execFileSync('mkfifo', [at('fifo')]);
      const [reader, writer] = await Promise.all([open(at('fifo'), 'r'), open(at('fifo'), 'w')]);
      await write(writer, 'through a socket');
      await close(writer);
      say(await new (require('node:net').Socket)({ fd: reader, writable: false }).toArray());
    })();`,
    ['ab', 'ef', 'ghij', 'through a socket'],
  ));

test('a number that is closed by other means and given out again is the new file', () =>
  expectLines(
    `${PROMISIFIED}
    require('node:child_process').execFileSync('mkfifo', [at('fifo')]);
    (async () => {
      const fd = await open(file);
      for (let index = 0; index < 100; index++) await text(fd, 4, 0);
      fs.closeSync(fd);
      say(await text(fd, 4, 0).catch((error) => error.code));
      say(fs.openSync(at('fifo'), 'r+') === fd);
      say(await text(fd, 4, 0).catch((error) => error.code));
      const waiting = text(fd, 4);
      await write(fd, 'pipe');
      say(await waiting);
      fs.closeSync(fd);
      say(fs.openSync(file, 'a+') === fd);
      await write(fd, 'k');
      say(await text(fd, 20, 0));
    })();`,
    ['EBADF', 'true', 'ESPIPE', 'pipe', 'true', 'abcdefghijk'],
  ));

test('the end of a worker closes what it left open, and no number that it has given back', () =>
  expectLines(
    `const worker = new (require('node:worker_threads').Worker)(\`
      const fs = require('node:fs');
      const { parentPort, workerData: file } = require('node:worker_threads');
      ${PROMISIFIED}
      parentPort.on('message', () => {});
      (async () => {
        const fds = [await open(file), await open(file), fs.openSync(file, 'r+')];
        fs.closeSync(fds[1]);
        await Promise.all([write(fds[2], 'A'), write(fds[2], 'B', 1)]);
        // The close comes while another file has a write under way.
        await Promise.all([write(fds[0], 'x').catch(() => {}), close(fds[2])]);
        parentPort.postMessage(fds);
      })();\`, { eval: true, workerData: file });
    worker.once('message', async ([left, ...closed]) => {
      const taken = [];
      while (!closed.every((fd) => taken.includes(fd))) taken.push(fs.openSync(file));
      await worker.terminate();
      say([left, ...closed].map((fd) => fs.existsSync('/proc/self/fd/' + fd)), fs.readFileSync(file));
    });`,
    ['false,true,true ABcdefghij'],
    { operations: 0 },
  ));

test('a worker may be terminated with calls under way and callbacks due', () =>
  expectLines(
    `(async () => {
      for (let round = 0; round < 5; round++) {
        const worker = new (require('node:worker_threads').Worker)(\`
          const fs = require('node:fs');
          const { parentPort, workerData: file } = require('node:worker_threads');
          const fd = fs.openSync(file, 'r+');
          const again = () => fs.write(fd, 'a', 0, () => fs.readFile(file, again));
          for (let chain = 0; chain < 50; chain++) again();
          fs.stat(file, () => parentPort.postMessage(0));\`, { eval: true, workerData: file });
        await require('node:events').once(worker, 'message');
        await worker.terminate();
      }
      say('ended');
    })();`,
    ['ended'],
    { operations: 0 },
  ));

test('realpath, which Node builds on its own stat, ends at a pipe and goes on past other links', () =>
  expectLines(
    `require('node:child_process').execFileSync('mkfifo', [at('fifo')]);
    fs.mkdirSync(at('dir'));
    fs.symlinkSync('dir', at('link'));
    fs.symlinkSync('../file', at('dir/inner'));
    fs.realpath('/proc/self/fd/1', (error, real) => {
      say(error, /^\\/proc\\/\\d+\\/fd\\/(pipe|socket):/.test(real));
      fs.statSync(at('fifo'));
      fs.realpath(at('link/inner'), (error, real) => say(real));
    });`,
    [' true', '/file'],
  ));
