// What the addon asks of the console, and makes of its answers. NUL stands in for it here; console.wine.ts has a
// real one.

import { openRaw } from 'ringio';
import { describe, expect, test } from 'vitest';
import { rejection, turn } from '../support/files.js';
import { called, intercept, win32, withTools } from './support.js';

withTools();

const CTRL_C = '';

function openConsole(script) {
  intercept(script);
  return openRaw('NUL', script.console === 'input' ? 'r' : 'w');
}

const shown = () =>
  win32
    .calls()
    .filter((call) => call.startsWith('show '))
    .map((call) => call.slice('show '.length));

describe('writing', () => {
  test('a console that will not tell its mode is one all the same, and is decided on once', async () => {
    await using file = await openConsole({ console: 'write-only' });
    await file.write(Buffer.from('é'));
    expect([file.isTTY, shown()]).toEqual([true, ['é']]);
    intercept();
    await using device = await openRaw('NUL', 'w');
    intercept({ console: 'output' });
    await device.write(Buffer.from('é'));
    expect([device.isTTY, win32.calls()]).toEqual([false, ['write pool']]);
  });

  test('a character that comes byte by byte is shown whole, and a stray byte as one replacement', async () => {
    await using file = await openConsole({ console: 'output' });
    for (const byte of [...Buffer.from('😀é€'), 0x80, 0x41]) {
      expect(await file.write(Buffer.from([byte]))).toBe(1);
    }
    expect(shown()).toEqual(['😀', 'é', '€', '\ufffd', 'A']);
  });

  test('a character that is never finished is a replacement, at the next write or at close', async () => {
    const file = await openConsole({ console: 'output' });
    await file.write(Buffer.from([0xc3]));
    await file.write(Buffer.from([0x41, 0xf0, 0x9f]));
    await file.close();
    expect(shown().join('')).toBe('\ufffdA\ufffd');
  });

  test('two descriptors keep their halves of characters apart', async () => {
    await using first = await openConsole({ console: 'output' });
    await using second = await openRaw('NUL', 'w');
    await first.write(Buffer.from([0xc3]));
    await second.write(Buffer.from('x'));
    await first.write(Buffer.from([0xa9]));
    expect(shown()).toEqual(['x', 'é']);
  });

  test.for(['', 'a', 'ab', 'abc'])(
    'a large write after "%s" goes in chunks of whole characters',
    async (lead) => {
      await using file = await openConsole({ console: 'output' });
      const text = lead + '😀'.repeat(10_000);
      await file.write(Buffer.from(text));
      expect(shown().join('')).toBe(text);
      expect(shown().filter((chunk) => chunk.length > 4096 || !chunk.isWellFormed())).toEqual([]);
    },
  );

  test('what the console does not take is offered again', async () => {
    await using file = await openConsole({ console: 'output', writeUnits: 2 });
    await file.write(Buffer.from('日本語です'));
    expect(shown()).toEqual(['日本', '語で', 'す']);
  });

  test('a cancel takes effect between chunks, with the count of what was shown', async () => {
    await using file = await openConsole({ console: 'output', stalled: true });
    const controller = new AbortController();
    const writing = rejection(file.write(Buffer.from('€'.repeat(10_000)), { signal: controller.signal }));
    await called('show');
    controller.abort();
    await turn();
    win32.resume();
    expect(await writing).toMatchObject({ name: 'AbortError', bytesWritten: 4095 });
    expect(shown()).toEqual(['€'.repeat(1365)]);
  });

  test('escape sequences are switched on by the first one', async () => {
    await using file = await openConsole({ console: 'output', consoleMode: 2 });
    await file.write(Buffer.from('plain'));
    await file.write(Buffer.from('\x1b[1m'));
    expect(win32.calls()).toEqual(['show plain', 'mode 7', 'show \x1b[1m']);
  });
});

describe('reading', () => {
  test('a read that Ctrl+C interrupts is not the end of the file', async () => {
    await using file = await openConsole({ console: 'input', reads: [CTRL_C, CTRL_C, 'after\r\n'] });
    expect(String(await file.readSome())).toBe('after\r\n');
  });

  test('Ctrl+Z is the end at the start of a line, once, and a character elsewhere', async () => {
    await using file = await openConsole({ console: 'input', reads: ['a\x1a\r\n', '\x1a\r\n', 'more\r\n'] });
    expect(String(await file.readAll())).toBe('a\x1a\r\n');
    expect(String(await file.readSome())).toBe('more\r\n');
  });

  test('a line can be read a byte at a time', async () => {
    await using file = await openConsole({ console: 'input', reads: ['é😀\r\n'] });
    const parts = await Promise.all(Array.from({ length: 8 }, () => file.read(1)));
    expect([String(Buffer.concat(parts)), win32.calls()]).toEqual(['é😀\r\n', ['read console']]);
  });

  test('a line longer than one call gives stays whole', async () => {
    const line = `a${'😀'.repeat(10_000)}\r\n`;
    await using file = await openConsole({ console: 'input', reads: [line, '\x1a\r\n'] });
    expect(String(await file.readAll())).toBe(line);
  });

  test('in raw mode, a surrogate pair that comes in halves is one character, and Ctrl+Z a key', async () => {
    await using file = await openConsole({
      console: 'input',
      consoleMode: 0,
      reads: ['\ud83d', '\ude00', '\x1a'],
    });
    expect([String(await file.readSome()), String(await file.readSome())]).toEqual(['😀', '\x1a']);
  });

  test('a console that has gone is an error, and not the end', async () => {
    await using file = await openConsole({ console: 'input' });
    await expect(file.read(1)).rejects.toMatchObject({ code: 'EBADF' });
  });
});
