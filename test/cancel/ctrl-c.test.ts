import { readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { nodeCommand, start } from '../support/child.js';
import { tempDir, tempFifo, tempFile } from '../support/files.js';
import { heldFifo } from '../support/pipes.js';
import { needs } from '../support/platform.js';
import { CANCELLED, lastSaid, program } from '../support/program.js';
import { CTRL_C, CTRL_D, CTRL_S, startOnTerminal } from '../support/terminal.js';
import { needsTool } from '../support/tools.js';

beforeEach((context) => needs(context, 'signals'));

describe('during a read', () => {
  test.for([
    ["await io.openRaw('/dev/tty')", 'readSome(99, options)'],
    ['io.stdin().buffer', 'read(5, options)'],
    ['io.stdin()', 'readLine({ ...options, keepEnds: true })'],
  ])(
    'from a terminal as %s, Ctrl+C cancels and Ctrl+D ends, and reading goes on',
    async ([file, call], context) => {
      const source = program(`
      const file = ${file};
      const read = (options) => outcome(file.${call}.then((got) => got && String(got)));
      const results = [await waiting(read({ signal: io.CancelToken.onInterrupt() }))];
      say('cancelled');
      for (let count = 0; count < 3; count++) results.push(await read({}));
      await file.close();
      say(results);`);
      const { type, printed, ended } = startOnTerminal(context, nodeCommand(source));
      await printed('waiting');
      type(CTRL_C);
      await printed('cancelled');
      type(`next\n${CTRL_D}more\n`);
      expect(lastSaid(await ended)).toEqual([CANCELLED, 'next\n', null, 'more\n']);
    },
  );

  test('from a pipe whose writer dies of the same Ctrl+C, it is a cancel and not the end', async (context) => {
    // The loop is held up until the writer has gone, so that the end and the signal are both ready.
    const source = program(`
      const reading = outcome(io.stdin().readLine({ signal: io.CancelToken.onInterrupt() }));
      await turn();
      say('waiting');
      while (!fs.existsSync(args[0])) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      say(await reading);`);
    const gone = tempFile();
    const script = `trap : INT; (trap 'exec >&-; : > "$0"; exit' INT; echo ready >&2; read line) | "$@"`;
    const command = ['sh', '-c', script, gone, ...nodeCommand(source, { args: [gone] })];
    const { type, printed, ended } = startOnTerminal(context, command);
    await Promise.all([printed('waiting'), printed('ready')]);
    type(CTRL_C);
    expect(lastSaid(await ended)).toEqual(CANCELLED);
  });
});

describe('during a huge write to a terminal', () => {
  const TEXT = "'a' + '日本語😀'.repeat(1 << 19)";
  const BYTES = Buffer.from(`a${'日本語😀'.repeat(1 << 19)}`);
  const writer = (call: string) =>
    nodeCommand(
      program(`
        const signal = io.CancelToken.onInterrupt();
        const text = ${TEXT};
        await io.stdin().readLine();
        const result = await waiting(outcome(${call}));
        say(result);`),
    );

  test.for([
    'io.stdout().buffer.raw.write(Buffer.from(text), { signal })',
    'io.stdout().write(text, { signal })',
  ])('that nobody reads, %s stops and reports exactly what went out', async (call, context) => {
    const { type, printed, ended } = startOnTerminal(context, writer(call), ['--stalled']);
    type('\n');
    await printed('waiting');
    type(CTRL_C);
    const result = await ended;
    expect(lastSaid(result)).toEqual({ ...CANCELLED, bytesWritten: result.bytes.length });
    expect(result.bytes.equals(BYTES.subarray(0, result.bytes.length))).toBe(true);
  });

  test('that Ctrl+S has stopped, it stops too', async (context) => {
    const { type, printed, ended } = startOnTerminal(context, writer('io.stdout().write(text, { signal })'));
    type(`${CTRL_S}\n`);
    await printed('waiting');
    type(CTRL_C);
    const result = await ended;
    expect(lastSaid(result)).toEqual({ ...CANCELLED, bytesWritten: result.bytes.length });
  });

  test('it goes out in whole characters, while a file gets one write, and neither is asked what it is', async (context) => {
    needs(context, 'addon');
    needsTool(context, 'strace');
    const [log, path] = [tempFile(), tempFile('')];
    const source = program(`
      const bytes = Buffer.from('a' + '日本語😀'.repeat(9000));
      const [terminal, file] = [io.stdout().buffer, await io.openRaw(args[0], 'a')];
      say('begin');
      await terminal.write(bytes);
      await terminal.flush();
      await file.write(bytes);
      say('end');`);
    const tracer = ['strace', '-f', '-o', log, '-e', 'trace=write,ioctl'];
    // The leak checker cannot work under a tracer.
    const settings = { env: { LSAN_OPTIONS: 'detect_leaks=0' } };
    const command = [...tracer, ...nodeCommand(source, { args: [path] })];
    const { bytes } = await startOnTerminal(context, command, [], settings).ended;
    const [, calls] = /"begin\\n"([\s\S]*)"end\\n"/.exec(readFileSync(log, 'utf8'));
    const sizes = [...calls.matchAll(/write\(1, .*"(?:\.\.\.)?, (\d+)/g)].map(([, size]) => Number(size));
    expect(sizes.length).toBeGreaterThan(10);
    let offset = 0;
    for (const size of sizes) {
      expect(bytes.toString('utf8', offset, offset + size)).not.toContain('\ufffd');
      offset += size;
    }
    expect(offset).toBe(readFileSync(path).length);
    expect(calls).toMatch(new RegExp(`write\\(\\d+, .*, ${offset}\\b`));
    expect(calls).not.toContain('TCGETS');
  });
});

describe('under runInterruptible, the process ends by the signal', () => {
  async function interrupt(context, body: string, args: string[]) {
    const source = program(`await io.runInterruptible(async (signal) => { ${body} });`);
    const { type, printed, ended } = startOnTerminal(context, nodeCommand(source, { args }));
    await printed('waiting');
    type(CTRL_C);
    expect(await ended).toMatchObject({ signal: 'SIGINT', stderr: 'waiting\n' });
  }

  test('during a write to a full pipe', async (context) => {
    const body = 'await waiting(io.writeFile(args[0], Buffer.alloc(8 << 20), { signal }))';
    await interrupt(context, body, [heldFifo().path]);
  });

  test("during a FIFO's open", async (context) => {
    await interrupt(context, 'await waiting(io.open(args[0], "w", { signal }))', [tempFifo()]);
  });

  test('during a large readFile', async (context) => {
    const path = tempFile('');
    truncateSync(path, 2 ** 31 - 1);
    await interrupt(
      context,
      'await waiting((async () => { for (;;) await io.readFile(args[0], { signal }); })())',
      [path],
    );
  });

  test.for([
    [
      'copyFile',
      `let first = true;
       const onProgress = () => { if (first) say('waiting'); first = false; };
       await io.copyFile('/dev/zero', args[0], { signal, atomic: true, onProgress });`,
    ],
    [
      'openAtomic that is never closed',
      `const file = await io.openAtomic(args[0]);
       await file.write(Buffer.from('new'));
       await waiting(io.stdin().readLine({ signal }));`,
    ],
  ])(
    'during an atomic %s, whose target is untouched and whose temporary file is gone',
    async ([, body], context) => {
      const dir = tempDir();
      const target = join(dir, 'target');
      writeFileSync(target, 'old');
      await interrupt(context, body, [target]);
      expect([readdirSync(dir), readFileSync(target, 'utf8')]).toEqual([['target'], 'old']);
    },
  );
});

test('other signals interrupt nothing', async (context) => {
  const [fifo, unopened, pidFile] = [heldFifo(), tempFifo(), tempFile()];
  const source = program(`
    for (const name of ['SIGCHLD', 'SIGWINCH', 'SIGUSR2', 'SIGCONT']) process.on(name, () => say(name));
    fs.writeFileSync(args[2], String(process.pid));
    const pipe = await io.openText(args[0]);
    await io.runInterruptible(async (signal) => {
      const calls = [
        io.stdin().readLine({ signal }),
        pipe.read(4, { signal }),
        io.readFile(args[1], { signal, encoding: 'utf8' }),
        io.stdout().write('x'.repeat(1 << 18), { signal }),
      ];
      say(await waiting(Promise.all(calls.map(outcome))));
    });`);
  const flags = ['--cpu-prof', '--cpu-prof-interval=500', `--cpu-prof-dir=${tempDir()}`];
  const { child, type, printed, ended } = startOnTerminal(
    context,
    nodeCommand(source, { flags, args: [fifo.path, unopened, pidFile] }),
  );
  child.stdout.pause();
  await printed('waiting');
  const pid = Number(readFileSync(pidFile, 'utf8'));
  for (const name of ['SIGCHLD', 'SIGWINCH', 'SIGUSR2', 'SIGCONT']) {
    if (name === 'SIGCONT') process.kill(pid, 'SIGSTOP');
    process.kill(pid, name);
    await printed(name);
  }
  child.stdout.resume();
  type('typed\n');
  await start(['sh', '-c', 'printf opened > "$0"', unopened]).ended;
  fifo.send('sent');
  expect(lastSaid(await ended)).toEqual(['typed', 'sent', 'opened', 1 << 18]);
});
