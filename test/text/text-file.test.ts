import fs from 'node:fs';
import { EOL } from 'node:os';
import { engineInfo, open, openRaw, openText, readText, TextFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { rejection, tempFile } from '../support/files.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const contentOf = (path) => fs.readFileSync(path, 'utf8');

async function linesOf(iterable) {
  const lines = [];
  for await (const item of iterable) lines.push(item);
  return lines.flat();
}

async function writeText(path, mode, text, options) {
  await using file = await openText(path, mode, options);
  await file.write(text);
}

describe('reading', () => {
  test.for([
    ['a UTF-8 mark', Buffer.from('\ufeffné\n€\n'), 'utf-8'],
    ['a UTF-16 mark and CRLF', utf16('\ufeffné\r\n€\r\n'), 'utf-16le'],
    ['a big-endian mark', utf16('\ufeffné\n€\n').swap16(), 'utf-16be'],
    ['bare CR', Buffer.from('né\r€\r'), 'utf-8'],
    ['no final newline', Buffer.from('né\n€'), 'utf-8'],
  ])('a file with %s reads like a clean one', async ([, bytes, encoding]) => {
    const path = tempFile(bytes);
    await using file = await openText(path);
    expect(await linesOf(file)).toEqual(['né', '€']);
    expect(file.encoding).toBe(encoding);
    expect((await readText(path)).trimEnd()).toBe('né\n€');
  });

  test('many lines come out the same one by one, in batches and at once', async () => {
    const lines = Array.from({ length: 30_000 }, (_, n) => `${n} ${'é😀'.repeat(n % 7)}`);
    const path = tempFile(lines.join('\r\n'));
    await using file = await openText(path);
    expect((await linesOf(file)).join('\n') === lines.join('\n')).toBe(true);
    await file.seek(0);
    expect((await linesOf(file.lineBatches())).join('\n') === lines.join('\n')).toBe(true);
    expect((await readText(path)) === lines.join('\n')).toBe(true);
    expect(file.newlines).toEqual(['\r\n']);
  });

  test('lines that the buffer holds, and tell between them, submit nothing', async () => {
    await using file = await openText(tempFile('é\n'.repeat(1000)));
    await file.readLine();
    const { submitted } = engineInfo();
    for (let count = 2; count < 1000; count++) await file.readLine();
    expect(await file.tell()).toBe(3 * 999);
    expect(engineInfo().submitted).toBe(submitted);
  });

  test('a position is a byte offset, inside a loop too, and holds in a later open', async () => {
    const path = tempFile(utf16('\ufeff😀\r\nb\r\n').swap16());
    await using first = await openText(path);
    const positions = [];
    for await (const _ of first) positions.push(await first.tell());
    expect(positions).toEqual([10, 16]);
    await using second = await openText(path);
    await second.seek(10);
    expect(await second.readLine()).toBe('b');
    expect((await rejection(second.seek(-1, 'end'))).code).toBe('ERR_UNSUPPORTED_OPERATION');
  });

  test('a line over maxLineLength is refused long before its end, and a long one below it is whole', async () => {
    const line = 'é'.repeat(1 << 20);
    await using file = await openText(tempFile(`${line}\nz`), 'r', { maxLineLength: 1000 });
    expect(await rejection(file.readLine())).toMatchObject({ code: 'ERR_LINE_TOO_LONG' });
    expect(await file.buffer.raw.tell()).toBeLessThan(100_000);
    await file.reconfigure({ maxLineLength: 1 << 20 });
    expect([(await file.readLine()) === line, await file.readLine()]).toEqual([true, 'z']);
  });

  test('a CRLF that is completed after the end was met is one ending', async () => {
    const path = tempFile('a\r');
    await using file = await openText(path);
    expect(await linesOf(file)).toEqual(['a']);
    fs.appendFileSync(path, '\nb\n');
    expect(await linesOf(file)).toEqual(['b']);
  });

  test('the encoding can change after a read, as a header may ask', async () => {
    await using file = await openText(tempFile(Buffer.from('charset=windows-1252\n\x80\x93\n', 'latin1')));
    await file.reconfigure({ encoding: (await file.readLine()).split('=')[1] });
    expect([await file.readLine(), file.encoding]).toEqual(['€“', 'windows-1252']);
  });

  test('readText takes an encoding for its options, and leaves a descriptor open', async () => {
    const fd = fs.openSync(tempFile(Buffer.of(0xe9)));
    expect(await readText(fd, 'latin1')).toBe('é');
    fs.closeSync(fd);
  });
});

describe('writing', () => {
  test('a write after a line lands right after that line', async () => {
    const path = tempFile('é1\r\nab\r\ncd\r\n');
    await using file = await openText(path, 'r+');
    await file.readLine();
    await file.write('XY');
    expect(await file.readAll()).toBe('\ncd\n');
    await file.seek(0);
    await file.readLine();
    await file.truncate();
    expect(contentOf(path)).toBe('é1\r\n');
  });

  test('many short writes and a long one, not awaited, arrive in order', async () => {
    const path = tempFile();
    const parts = Array.from({ length: 40_000 }, (_, n) =>
      n === 30_000 ? `a${'😀'.repeat(300_000)}` : `${n}é€\n`,
    );
    const file = await openText(path, 'w');
    for (const part of parts) file.write(part);
    await file.close();
    expect(contentOf(path) === parts.join('')).toBe(true);
  });

  test('text and bytes share one position and one order', async () => {
    await using file = await openText(tempFile(), 'w+');
    await Promise.all([file.write('é\n'), file.buffer.write(Buffer.of(0xff)), file.write('z')]);
    await file.seek(0);
    expect(await Promise.all([file.readLine(), file.buffer.read(1), file.read(1)])).toEqual([
      'é',
      Buffer.of(0xff),
      'z',
    ]);
  });

  test.for(['utf-16', 'utf-32', 'utf-8-sig'])(
    'appending as %s writes the mark only into an empty file',
    async (encoding) => {
      const [path, atOnce] = [tempFile(), tempFile()];
      for (const mode of ['a', 'a', 'a+']) await writeText(path, mode, 'é', { encoding });
      await writeText(atOnce, 'w', 'ééé', { encoding });
      expect(fs.readFileSync(path)).toEqual(fs.readFileSync(atOnce));
      expect(await readText(path)).toBe('ééé');
    },
  );

  test('what is added to a file with a mark is in the encoding of that mark', async () => {
    const path = tempFile(utf16('\ufeffab').swap16());
    await writeText(path, 'a', 'c');
    await writeText(path, 'a+', 'd', { encoding: 'utf-16' });
    await writeText(path, 'r+', 'A');
    expect(fs.readFileSync(path)).toEqual(utf16('\ufeffAbcd').swap16());
  });

  test('lineBuffering and writeThrough reach the system, and reconfigure turns them on', async () => {
    const path = tempFile();
    await using file = await openText(path, 'w', { lineBuffering: true, newline: 'native' });
    await file.write('a');
    expect(contentOf(path)).toBe('');
    await file.write('\n');
    expect(contentOf(path)).toBe(`a${EOL}`);
    await file.reconfigure({ writeThrough: true });
    await file.write('b');
    expect(contentOf(path)).toBe(`a${EOL}b`);
  });

  test('a bad option is refused before the file is truncated, and bytes are no text', async () => {
    const path = tempFile('keep');
    for (const options of [{ encoding: 'klingon' }, { encoding: 'hex' }, { errors: 'x' }, { newline: '' }]) {
      expect((await rejection(openText(path, 'w', options))).code).toBe('ERR_INVALID_ARG_VALUE');
    }
    await using file = await openText(path, 'r+');
    expect(await rejection(file.write(Buffer.of(1)))).toMatchObject({ name: 'TypeError', bytesWritten: 0 });
    expect(contentOf(path)).toBe('keep');
  });
});

describe('layers', () => {
  test.for([
    ['buffered', open],
    ['raw', openRaw],
  ])('a %s file can be borrowed, detached and owned', async ([, opens]) => {
    const path = tempFile('a\nb\nc\n');
    const bytes = await opens(path, 'r+');
    const borrower = new TextFile(bytes, { closeInner: false });
    await borrower.write('A');
    await borrower.readLine();
    await borrower.close();
    expect([contentOf(path), await bytes.tell()]).toEqual(['A\nb\nc\n', 2]);
    expect((await rejection(borrower.readLine())).code).toBe('ERR_FILE_CLOSED');
    const detached = new TextFile(bytes);
    await detached.readLine();
    expect(await detached.detach()).toBe(bytes);
    expect(await bytes.tell()).toBe(4);
    await new TextFile(bytes).close();
    expect(bytes.closed).toBe(true);
  });
});
