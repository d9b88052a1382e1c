import { readFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { describe, expect, test } from 'vitest';
import { tempFile } from '../support/files.js';
import { CTRL_C, startOnTerminal } from '../support/terminal.js';

const CTRL_Z = '\x1a';
const STATUS_CONTROL_C_EXIT = 0xc000013a;

// Wine redraws the screen in its own way, so a program reports through a file. `reading` tells when a read has
// reached the console.
const PRELUDE = `
  import { appendFileSync } from 'node:fs';
  import { createRequire } from 'node:module';
  import { setTimeout } from 'node:timers/promises';
  import { CancelToken, engineInfo, openRaw, runInterruptible, stdin, stdout } from 'ringio';
  const win32 = createRequire(process.cwd() + '/')('./build/win32-x64/tools/win32.node');
  const report = (value) => appendFileSync(process.env.REPORT, JSON.stringify(value) + '\\n');
  const reading = async (count = 1) => {
    while (win32.calls().filter((call) => call === 'read console').length < count) await setTimeout(2);
  };
  if (engineInfo().backend !== 'iocp') throw new Error('this is not the iocp backend');
  win32.install({});`;

// Linux would keep only 8 bits of the exit code.
const PARENT = `
  process.on('SIGINT', () => {}).on('SIGBREAK', () => {});
  require('node:child_process')
    .spawn(process.execPath, ['--input-type=module', '-e', process.env.SOURCE], { stdio: 'inherit' })
    .on('exit', (code) => require('node:fs').appendFileSync(process.env.REPORT, JSON.stringify({ code }) + '\\n'));`;

function startOnConsole(context, source: string) {
  const file = tempFile('');
  const node = [process.env.RINGIO_TEST_WINE, process.env.RINGIO_TEST_NODE_EXE, '-e', PARENT];
  // Wine makes the terminal raw only at the first read. Until then, Linux would turn a typed Enter into LF.
  const command = ['sh', '-c', 'stty susp undef -icanon -icrnl -echo && exec "$@"', 'sh', ...node];
  const env = { SOURCE: PRELUDE + source, REPORT: `Z:${file}` };
  const { type, ended, printed } = startOnTerminal(context, command, ['--stderr'], { env });
  const reports = () =>
    readFileSync(file, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const result = async () => {
    const screen = stripVTControlCharacters((await ended).stdout);
    return { screen, reports: reports().slice(0, -1), code: reports().at(-1)?.code };
  };
  const reported = (value) => expect.poll(reports, { interval: 5, timeout: 100_000 }).toContainEqual(value);
  return { type, printed, reported, result };
}

describe('the console', () => {
  test('carries any text both ways whatever its code page, until Ctrl+Z', async (context) => {
    const source = `
      win32.setCodePage(437);
      const [input, output] = [await openRaw('CONIN$'), await openRaw('CONOUT$', 'w')];
      report([stdin().isTTY, stdout().isTTY, input.isTTY, output.isTTY]);
      for (const byte of Buffer.from('Ünï€ødé-Привет\\n')) await output.write(Buffer.from([byte]));
      reading().then(() => report('reading'));
      for await (const line of stdin()) report(line);
      report(String(await input.readSome()));`;
    const { type, reported, result } = startOnConsole(context, source);
    await reported('reading');
    type(`żółć-мир\r\r${CTRL_Z}\rafter\r`);
    expect(await result()).toEqual({
      screen: expect.stringContaining('Ünï€ødé-Привет'),
      reports: [[true, true, true, true], 'reading', 'żółć-мир', '', 'after\r\n'],
      code: 0,
    });
  });

  test('a cancelled read keeps what was typed, and eats no line of any reader', async (context) => {
    const source = `
      async function cancelRead(count, until) {
        const token = new CancelToken();
        const line = stdin().readLine({ signal: token }).catch((error) => error.name);
        await reading(count);
        await until?.();
        token.cancel();
        report(await line);
      }
      await cancelRead(1, () => new Promise((resolve) => {
        process.once('SIGINT', resolve);
        report('reading');
      }));
      report(await stdin().readLine());
      await cancelRead(3);
      report('over to Node');
      process.stdin.once('data', (data) => (report(String(data)), process.stdin.destroy()));`;
    const { type, printed, reported, result } = startOnConsole(context, source);
    await reported('reading');
    type('half');
    await printed('f');
    // Wine keeps the line at Ctrl+C, so it can serve as the cue to cancel.
    type(CTRL_C);
    await reported('AbortError');
    type('-whole\r');
    await reported('over to Node');
    type('next\r');
    expect(await result()).toMatchObject({
      reports: ['reading', 'AbortError', 'half-whole', 'AbortError', 'over to Node', 'next\r\n'],
      code: 0,
    });
  });

  test('a line that is entered just as its read is cancelled is delivered, and no empty one after it', async (context) => {
    const source = `
      win32.install({ typedFirst: 'first\\rsecond' });
      const [input, token] = [await openRaw(0), new CancelToken()];
      const line = input.readSome(100, { signal: token });
      await reading();
      token.cancel();
      report(String(await line));
      report(String(await input.readSome()));`;
    const { type, reported, result } = startOnConsole(context, source);
    await reported('first\r\n');
    type('!\r');
    expect(await result()).toMatchObject({ reports: ['first\r\n', 'second!\r\n'], code: 0 });
  });

  test('in raw mode, a cancelled read leaves no key behind', async (context) => {
    const source = `
      process.stdin.setRawMode(true);
      const [input, token] = [await openRaw(0, 'r', { closeFd: false }), new CancelToken()];
      const key = input.readSome(100, { signal: token }).catch((error) => error.name);
      await reading();
      token.cancel();
      report(await key);
      report(String(await input.readSome()));`;
    const { type, reported, result } = startOnConsole(context, source);
    await reported('AbortError');
    type('k');
    expect(await result()).toMatchObject({ reports: ['AbortError', 'k'], code: 0 });
  });
});

describe('interrupts', () => {
  test.for([
    ['Ctrl+C', 'SIGINT'],
    ['Ctrl+Break', 'SIGBREAK'],
  ])('%s cancels a read, and the program flushes and ends as interrupted', async ([, signal], context) => {
    const source = `
      await runInterruptible(async (token) => {
        reading().then(() => (${signal === 'SIGBREAK'} ? win32.pressCtrlBreak() : report('reading')));
        try {
          report(await stdin().readLine({ signal: token }));
        } finally {
          report(token.reason.signal);
          stdout().write('farewell');
        }
      });`;
    const { type, reported, result } = startOnConsole(context, source);
    if (signal === 'SIGINT') await reported('reading').then(() => type(CTRL_C));
    const { screen, reports, code } = await result();
    expect([screen.trim(), reports.at(-1), code]).toEqual(['farewell', signal, STATUS_CONTROL_C_EXIT]);
  });

  test('Ctrl+C ends a large write, which says how far it came', async (context) => {
    const source = `
      const token = CancelToken.onInterrupt();
      const output = await openRaw(1, 'w', { closeFd: false });
      const bytes = Buffer.alloc(1 << 28, 'écrit\\n');
      const { name, bytesWritten } = await output.write(bytes, { signal: token }).catch((error) => error);
      const shown = win32.calls().map((call) => call.slice('show '.length)).join('');
      report([name, bytesWritten === Buffer.byteLength(shown)]);`;
    const { type, printed, result } = startOnConsole(context, source);
    await printed('écrit');
    type(CTRL_C);
    expect(await result()).toMatchObject({ reports: [['AbortError', true]], code: 0 });
  });

  test('a second Ctrl+C ends a clean-up that never yields', async (context) => {
    const source = `
      await runInterruptible(async (token) => {
        reading().then(() => report('reading'));
        await stdin().readLine({ signal: token }).catch(() => report('cleaning up'));
        for (;;);
      });`;
    const { type, reported, result } = startOnConsole(context, source);
    await reported('reading');
    type(CTRL_C);
    await reported('cleaning up');
    type(CTRL_C);
    expect((await result()).code).toBe(STATUS_CONTROL_C_EXIT);
  });

  test('once nobody watches, Ctrl+C ends the program as usual', async (context) => {
    const source = `
      CancelToken.onInterrupt()[Symbol.dispose]();
      reading().then(() => report('reading'));
      report(await stdin().readLine());`;
    const { type, reported, result } = startOnConsole(context, source);
    await reported('reading');
    type(CTRL_C);
    expect((await result()).reports).toEqual(['reading']);
  });
});
