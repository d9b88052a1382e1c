import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { describe, expect, test } from 'vitest';
import { nodeCommand, root, runNode } from '../support/child.js';
import { descriptorsFor, tempDir, tempFifo, tempFile } from '../support/files.js';
import { heldFifo } from '../support/pipes.js';
import { isWindows, needs } from '../support/platform.js';
import { program } from '../support/program.js';
import { startShell } from '../support/shell.js';
import { startOnTerminal } from '../support/terminal.js';

const ENDINGS = [
  { ending: 'a natural end', end: '', code: 0 },
  { ending: 'process.exit()', end: 'process.exit(3);', code: 3 },
  { ending: 'an uncaught exception', end: "throw new Error('crash');", code: 1 },
];

const lines = (count: number) =>
  Array.from({ length: count }, (_, index) => `${index}\n`.padStart(512)).join('');
const WRITE_LINES = `
  const writeLines = (file, from, to) => {
    for (let index = from; index < to; index++) {
      const line = (index + '\\n').padStart(512);
      file.write(file instanceof io.TextFile ? line : Buffer.from(line));
    }
  };`;

describe.for(ENDINGS)('at $ending', ({ end, code }) => {
  test('writes that are buffered, queued and in flight all land, in order', async () => {
    const dir = tempDir();
    const source = program(`${WRITE_LINES}
      globalThis.files = [];
      for (const opens of ['openRaw', 'open', 'openText']) {
        for (const mode of ['w', 'a']) files.push(await io[opens](args[0] + '/' + opens + mode, mode));
      }
      fs.writeFileSync(args[0] + '/whole', 'an older and longer content');
      for (const file of files) writeLines(file, 0, 600);
      io.writeFile(args[0] + '/whole', 'whole');
      await Promise.resolve();
      for (const file of files) writeLines(file, 600, 700);
      ${end}`);
    expect((await runNode(source, { args: [dir] })).code).toBe(code);
    for (const name of ['openRaww', 'openRawa', 'openw', 'opena', 'openTextw', 'openTexta']) {
      expect(readFileSync(join(dir, name), 'utf8') === lines(700), name).toBe(true);
    }
    expect(readFileSync(join(dir, 'whole'), 'utf8')).toBe('whole');
  });

  test('1 MiB reaches a slow pipe', async (context) => {
    const body = `${WRITE_LINES} writeLines(io.stdout(), 0, 2048); await turn(); say('ending'); ${end}`;
    const { child, printed, ended } = startShell(context, 'exec 3<&0; prog | (read -u 3; cat)', body);
    await printed('ending');
    child.stdin.end('\n');
    const result = await ended;
    expect([result.code, result.stdout === lines(2048)]).toEqual([code, true]);
  });

  test('a write that fails is reported once, with a non-zero code', async (context) => {
    needs(context, 'proc');
    // The program asks for the code 0, so that any other comes from the loss.
    const body = `await io.stdout().write('lost'); ${end.replace('3', '0')}`;
    const ended = await startShell(context, 'prog > /dev/full', body).ended;
    expect(ended.code).toBe(1);
    expect(ended.stderr.match(/^ringio: data was not written: ENOSPC/gm)).toHaveLength(1);
  });
});

test('1 MiB reaches the stdout that a Node parent gives', async () => {
  const source = program(`${WRITE_LINES} writeLines(io.stdout(), 0, 2048); await turn(); process.exit();`);
  expect((await runNode(source)).stdout === lines(2048)).toBe(true);
});

test("what 'exit' listeners write goes out too, whenever they were added", async () => {
  const source = program(`
    process.on('exit', () => io.stdout().write('early '));
    await io.stdout().write('main ');
    process.on('exit', () => io.stdout().write('late'));`);
  expect((await runNode(source)).stdout).toBe('main early late');
  expect((await runNode(program("process.on('exit', () => io.stdout().write('only'))"))).stdout).toBe('only');
});

describe('pending reads and opens do not delay', () => {
  const WAITS = `
    const [held, lonely] = process.argv.slice(-2);
    const file = await io.openText(held);
    for (const call of [file.readLine(), io.stdin().readLine(), io.openRaw(lonely), io.readFile(lonely)]) call.catch(() => {});
    await turn();`;
  const fifos = (context) => {
    needs(context, 'heldPipes');
    // On Windows, it is the second open of a pipe that waits.
    return { args: [heldFifo().path, isWindows ? heldFifo().path : tempFifo()] };
  };

  test.for(ENDINGS.slice(1))('$ending', async ({ end, code }, context) => {
    const source = program(`${WAITS} await io.stdout().write('out'); ${end}`);
    expect(await runNode(source, fifos(context))).toMatchObject({ code, stdout: 'out' });
  });

  test('an exit on a terminal', async (context) => {
    const command = nodeCommand(program(`${WAITS} process.exit(3);`), fifos(context));
    expect(await startOnTerminal(context, command).ended).toMatchObject({ code: 3, stderr: '' });
  });

  test("an exit while they are a worker's", async (context) => {
    const inner = program(`${WAITS} (await import('node:worker_threads')).parentPort.postMessage(0);`);
    const source = program(`
      const { Worker } = await import('node:worker_threads');
      new Worker(${JSON.stringify(inner)}, { eval: true, argv: args }).on('message', () => process.exit(3));`);
    expect(await runNode(source, fifos(context))).toMatchObject({ code: 3, stderr: '' });
  });
});

describe('a worker', () => {
  function startWorker(body: string, paths: string[]) {
    const source = `
      const { parentPort, workerData: paths } = require('node:worker_threads');
      const io = require(${JSON.stringify(join(root, 'dist/index.js'))});
      (async () => { ${body} })();`;
    return new Worker(source, { eval: true, workerData: paths, execArgv: ['--no-warnings'] });
  }

  test('that is terminated has its calls cancelled and its files closed', async (context) => {
    needs(context, 'fifo', 'proc');
    const [silent, full] = [heldFifo(), heldFifo()];
    const paths = [silent.path, full.path, tempFifo(), tempFile()];
    const worker = startWorker(
      `const files = await Promise.all([io.openText(paths[0]), io.open(paths[1], 'w'), io.openRaw(paths[3], 'w+')]);
       files[0].readLine();
       files[1].write(Buffer.alloc(1 << 20));
       io.openRaw(paths[2]);
       for (let turns = 0; ; turns++) {
         await Promise.all([0, 1, 2, 3].map((page) => files[2].writeAt(Buffer.alloc(1 << 16), page << 16)));
         if (turns === 5) parentPort.postMessage('busy');
       }`,
      paths,
    );
    await once(worker, 'message');
    await worker.terminate();
    silent.send('mine');
    expect(String(silent.drain())).toBe('mine');
    silent.hangUp();
    full.hangUp();
    expect(paths.flatMap(descriptorsFor)).toEqual([]);
  });

  test.for(ENDINGS)('flushes its files at $ending', async ({ end, code }) => {
    const path = tempFile();
    const worker = startWorker(
      `globalThis.file = await io.openText(paths[0], 'w'); file.write('kept'); ${end}`,
      [path],
    );
    worker.on('error', () => {});
    expect(await new Promise((resolve) => worker.on('exit', resolve))).toBe(code);
    expect(readFileSync(path, 'utf8')).toBe('kept');
  });
});
