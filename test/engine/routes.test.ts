import { readFileSync } from 'node:fs';
import { configure } from 'ringio';
import { expect, test } from 'vitest';
import { evaluate, nodeCommand, runNode, start } from '../support/child.js';
import { pattern, tempDir, tempFile } from '../support/files.js';
import { needsPlainDisk } from '../support/mounts.js';
import { needs } from '../support/platform.js';
import { needsTool } from '../support/tools.js';

/** The system calls that the JavaScript thread makes between the two calls of `mark()` in `body`. */
async function callsBetweenMarks(context, body: string, path: string) {
  needs(context, 'addon');
  needsTool(context, 'strace');
  const log = tempFile();
  const source = `import * as io from 'ringio'; import * as dropIn from 'ringio/fs'; import { existsSync } from 'node:fs';
    const mark = () => existsSync('/mark'), path = process.argv[1];
    ${body}`;
  const { code, stderr } = await start(['strace', '-y', '-o', log, ...nodeCommand(source, { args: [path] })])
    .ended;
  expect(code, stderr).toBe(0);
  const [before, between] = readFileSync(log, 'utf8').split('"/mark"');
  // Newer versions of libuv have a ring of 256 entries for each event loop.
  const ofLibuv = before.match(/(?<=^io_uring_setup\(256,.* = )\d+/gm) ?? [];
  return between
    .split('\n')
    .filter((call) => !ofLibuv.some((fd) => call.startsWith(`io_uring_enter(${fd}<`)));
}

test.for([
  ['the temporary folder', undefined],
  ['tmpfs', '/dev/shm'],
])(
  'in %s, the JavaScript thread opens, writes, seeks and closes nothing itself',
  async ([, parent], context) => {
    needs(context, 'proc');
    const dir = tempDir(parent);
    const body = `io.engineInfo();
    mark();
    for (let round = 0; round < 3; round++) {
      await io.writeFile(path + '/a', 'text', { atomic: round === 1 });
      await Promise.all([io.readFile(path + '/a'), dropIn.stat(path + '/a'), io.readFile(path + '/none').catch(() => {})]);
      for (const mode of ['r+', 'a+']) {
        const file = await io.openRaw(path + '/a', mode);
        await file.write(Buffer.from('more'));
        await file.seek(0, 'end');
        await file.close();
      }
      await (await io.openRaw(path + '/a')).close();
    }
    mark();`;
    const calls = await callsBetweenMarks(context, body, dir);
    const onFiles = calls.filter((call) => call.includes(dir) || call.includes('io_uring_enter'));
    // The status of an open file on a local disk is the one thing that it may ask for.
    expect(onFiles.filter((call) => !/^statx\(\d+<[^>]*>, "",/.test(call))).toEqual([]);
  },
);

test('the direct reads of one turn are one io_uring_enter', async (context) => {
  needs(context, 'ring');
  needsPlainDisk(context);
  const body = `const file = await io.openRaw(path, 'r', { direct: true });
    const views = Array.from({ length: 200 }, () => io.allocAligned(4096));
    mark();
    await Promise.all(views.map((view) => file.readAt(view, 0)));
    mark();
    await file.close();`;
  const calls = await callsBetweenMarks(context, body, tempFile(pattern(4096)));
  const submitted = calls.map((call) => /^io_uring_enter\([^,]+, (\d+)/.exec(call)?.[1]);
  expect(submitted.filter((count) => count > 0)).toEqual(['200']);
});

test('a file that has proved to be cached is read on the ring, and rightly across its end', async (context) => {
  needs(context, 'ring');
  needsPlainDisk(context);
  const source = `import { engineInfo, openRaw } from 'ringio'; import fs from 'node:fs';
    const data = fs.readFileSync(process.argv[1]);
    engineInfo();
    const ring = fs.readdirSync('/proc/self/fdinfo').map((fd) => '/proc/self/fdinfo/' + fd)
      .find((info) => fs.existsSync(info) && /SqMask:\\s*0x3ff/.test(fs.readFileSync(info, 'utf8')));
    const entries = () => Number(/SqTail:\\s*(\\d+)/.exec(fs.readFileSync(ring, 'utf8'))[1]);
    let wrong = 0;
    const readMany = (file, stepBytes) => Promise.all(Array.from({ length: 50 }, async (_, index) => {
      const view = Buffer.alloc(300), position = index * stepBytes, count = await file.readAt(view, position);
      if (!view.subarray(0, count).equals(data.subarray(position, position + 300))) wrong++;
    }));
    // On a slow machine each visit to the ring looks like a miss, and the next proof must be four times as long.
    // So the file is opened anew after every visit.
    while (ring && entries() < 200) {
      const file = await openRaw(process.argv[1]);
      for (const before = entries(); entries() === before; ) {
        await readMany(file, 0);
        await readMany(file, 25);
      }
      await file.close();
    }
    console.log(JSON.stringify(ring ? wrong : 'hidden'));`;
  const wrong = await evaluate(source, { args: [tempFile(pattern(1000))] });
  if (wrong === 'hidden') context.skip('this kernel does not show a ring in /proc');
  expect(wrong).toBe(0);
});

test('the threads of an idle engine all sleep', async (context) => {
  needs(context, 'proc', 'addon');
  const source = `import { engineInfo, readFile } from 'ringio'; import fs from 'node:fs';
    await fs.promises.access('.');
    const others = new Set(fs.readdirSync('/proc/self/task'));
    engineInfo();
    const own = fs.readdirSync('/proc/self/task').filter((id) => !others.has(id));
    for (let read = 0; read < 2000; read++) await readFile(process.argv[1]);
    await Promise.all(Array.from({ length: 3 }, () => readFile(process.argv[1])));
    const look = () => own.map((id) => {
      try { return fs.readFileSync('/proc/self/task/' + id + '/status', 'utf8').match(/^(State|voluntary_ctxt).*/gm).join(); } catch { return ''; }
    }).join();
    // This ends only once no thread has run for a tenth of a second.
    for (let before; before !== look() || before.includes('running'); ) {
      before = look();
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    console.log(own.length);`;
  // The supervisor and four workers.
  expect(await evaluate(source, { args: [tempFile('x')] })).toBe(5);
});

test.for(['0', '1000'])('with RINGIO_MAX_SPIN_US=%s reads work and timers get their turn', async (limit) => {
  const source = `import { readFile } from 'ringio';
    let ticks = 0, text;
    const timer = setInterval(() => ticks++, 1);
    while (ticks < 20 || !text) text = await readFile(process.argv[1], 'utf8');
    clearInterval(timer);
    console.log(JSON.stringify(text));`;
  expect(await evaluate(source, { args: [tempFile('x')], env: { RINGIO_MAX_SPIN_US: limit } })).toBe('x');
});

test('a limit on polling that is no whole number from 0 to 1000 is refused by name', async (context) => {
  for (const maxSpinUs of [-1, 1.5, 1001, '50'])
    expect(() => configure({ maxSpinUs })).toThrow(/options\.maxSpinUs/);
  needs(context, 'addon');
  const startEngine = (before) =>
    runNode(`import * as io from 'ringio'; ${before}; io.engineInfo();`, {
      env: { RINGIO_MAX_SPIN_US: '5ms' },
    });
  expect((await startEngine('')).stderr).toContain('RINGIO_MAX_SPIN_US');
  expect(await startEngine('io.configure({ maxSpinUs: 0 })')).toMatchObject({ code: 0, stderr: '' });
});
