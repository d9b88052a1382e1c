import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runNode, startNode } from '../../support/child.js';
import { pattern, tempDir, tempFifo } from '../../support/files.js';
import { heldFifo } from '../../support/pipes.js';
import { isWindows, needs } from '../../support/platform.js';

const CLEAN = { code: 0, stderr: '' };
const REPORTED = { code: 1, stderr: expect.stringMatching(/^ringio: data was not written: .*\n$/) };

const textsIn = (dir) =>
  Object.fromEntries(fs.readdirSync(dir).map((name) => [name, fs.readFileSync(join(dir, name), 'latin1')]));

describe.each(['ringio', 'ringio/fs'])('%s', (entry) => {
  const program = (body) => `import * as io from '${entry}'; import fs from 'node:fs';
    const [dir, other] = process.argv.slice(1);
    process.chdir(dir);
    ${body}`;
  const run = (body, dir, other = '', options = {}) =>
    runNode(program(body), { args: [dir, other], ...options });

  test.for([
    ['at once', (calls) => `${calls}; process.exit();`],
    ['a turn later', (calls) => `${calls}; setImmediate(() => process.exit());`],
    [
      "before they are made in its 'exit' event",
      (calls) => `process.on('exit', () => { ${calls} }); process.exit();`,
    ],
  ])('writes of every size and kind are finished by an exit that comes %s', async ([, around]) => {
    const dir = tempDir();
    const large = pattern(9_000_000).toString('latin1');
    fs.writeFileSync(join(dir, 'source'), large, 'latin1');
    fs.writeFileSync(join(dir, 'note'), 'note');
    fs.writeFileSync(join(dir, 'blank'), '');
    const calls = `
      io.writeFile('large', fs.readFileSync('source'));
      io.writeFile('flushed', 'one', { flush: true });
      io.appendFile('flushed', 'two', { flush: true });
      io.writeFile('atomic', 'three', { atomic: true });
      io.writeFile('iterated', (function* () { yield 'a'; io.writeFile('nested', 'n'); yield Buffer.from('b'); })());
      for (const name of ['source', 'note', 'blank']) io.copyFile(name, name + '-copy');
      for (let n = 0; n < 5; n++) io.appendFile(n % 2 ? 'queued' : dir + '/queued', String(n));
      io.writeFile(other, 'nowhere')`;
    expect(await run(around(calls), dir, isWindows ? '\\\\.\\NUL' : '/dev/null')).toMatchObject(CLEAN);
    const { source, large: written, 'source-copy': copied, ...small } = textsIn(dir);
    expect([written === source, copied === source]).toEqual([true, true]);
    expect(small).toEqual({
      ...{ flushed: 'onetwo', atomic: 'three', iterated: 'ab', nested: 'n', queued: '01234' },
      ...{ note: 'note', 'note-copy': 'note', blank: '', 'blank-copy': '' },
    });
  });

  test('calls that wait for a descriptor are finished by the exit', async (context) => {
    needs(context, 'limits');
    const dir = tempDir();
    const body = `for (let n = 0; n < 150; n++) io.writeFile('f' + n, n % 2 ? ['x'] : 'x', { flush: n % 50 === 0 });
      process.exit();`;
    expect(await run(body, dir, '', { limits: '-n 64' })).toMatchObject(CLEAN);
    expect(Object.values(textsIn(dir)).join('')).toBe('x'.repeat(150));
  });

  test('a pipe that has a reader gets what was written before the exit', async (context) => {
    needs(context, 'heldPipes');
    const pipe = heldFifo();
    const body = `io.writeFile(other, 'delivered'); process.exit();`;
    expect(await run(body, tempDir(), pipe.path)).toMatchObject(CLEAN);
    expect(String(pipe.drain())).toBe('delivered');
  });

  test.for([
    ['at once', ''],
    ['a turn later', 'await new Promise(setImmediate);'],
  ])(
    'the open of a FIFO without a reader is given up and reported by an exit that comes %s',
    async ([, pause], context) => {
      needs(context, 'fifo');
      const fifo = tempFifo();
      const result = await run(`io.writeFile(other, 'x'); ${pause} process.exit();`, tempDir(), fifo);
      expect(result).toMatchObject(REPORTED);
      expect(result.stderr).toContain(fifo);
    },
  );

  test('an async iterable that has not ended is reported, and the call behind it is finished', async () => {
    const dir = tempDir();
    const body = `io.writeFile('file', (async function* () { yield 'first'; setImmediate(() => process.exit()); await new Promise(() => {}); })());
      io.appendFile('file', ' second');`;
    expect(await run(body, dir)).toMatchObject(REPORTED);
    expect(textsIn(dir)).toEqual({ file: 'first second' });
  });

  test('a write that fails during the exit is reported', async (context) => {
    needs(context, 'proc');
    expect(await run(`io.writeFile('/dev/full', 'x'); process.exit();`, tempDir())).toMatchObject(REPORTED);
  });

  test('a write that its caller has cancelled is no loss', async () => {
    const body = `const controller = new AbortController();
      io.writeFile('file', 'x', { signal: controller.signal }).catch(() => {});
      controller.abort();
      process.exit();`;
    expect(await run(body, tempDir())).toMatchObject(CLEAN);
  });

  test('Ctrl+C does not wait for the reader of a FIFO, and reports the write', async (context) => {
    needs(context, 'fifo', 'signals');
    const body = `import { runInterruptible } from 'ringio';
      await runInterruptible(async (token) => {
        io.writeFile(other, 'x');
        console.log('started');
        await new Promise((_, reject) => token.signal.addEventListener('abort', () => reject(new DOMException('', 'AbortError'))));
      });`;
    const { child, printed, ended } = startNode(program(body), { args: [tempDir(), tempFifo()] });
    await printed('started');
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ signal: 'SIGINT', stderr: REPORTED.stderr });
  });
});

test("a handle's writeFile of an iterable is finished by the exit", async (context) => {
  needs(context, 'addon');
  const path = join(tempDir(), 'file');
  const source = `import { open } from 'ringio/fs';
    (await open(process.argv[1], 'w')).writeFile(['a', 'b', 'c']);
    process.exit();`;
  expect(await runNode(source, { args: [path] })).toMatchObject(CLEAN);
  expect(fs.readFileSync(path, 'utf8')).toBe('abc');
});
