import { MemoryFile, TextFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { evaluate } from '../support/child.js';
import { rejection } from '../support/files.js';

const over = (bytes, options) => new TextFile(new MemoryFile(bytes), options);
const decode = (bytes, options) => over(bytes, options).readAll();
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function encode(parts, options) {
  const file = over(undefined, options);
  for (const part of parts) await file.write(part);
  await file.close();
  return file.buffer.getValue().toString('hex');
}

describe('names', () => {
  test.for([
    ['UTF8', 'utf-8', 'é', 'c3a9'],
    ['unicode-1-1-utf-8', 'utf-8', '\ufeff', 'efbbbf'],
    ['UTF_8_SIG', 'utf-8-sig', 'a', 'efbbbf61'],
    ['ucs2', 'utf-16le', '😀', '3dd800de'],
    ['utf-16', 'utf-16', 'a', 'fffe6100'],
    ['UTF-32BE', 'utf-32be', '😀', '0001f600'],
    ['latin1', 'latin1', '\x80', '80'],
    ['ISO-8859-1', 'windows-1252', '€“', '8093'],
    ['koi8_r', 'koi8-r', 'я', 'd1'],
    ['cp932', 'shift_jis', '表', '955c'],
    ['EUC_JP', 'euc-jp', '語', 'b8ec'],
    ['gb18030', 'gb18030', '😀', '9439fc36'],
    ['iso-2022-jp', 'iso-2022-jp', 'あ', '1b244224221b2842'],
  ])('%s is %s, in both directions', async ([encoding, name, text, hex]) => {
    expect(over(undefined, { encoding }).encoding).toBe(name);
    expect(await encode([text], { encoding })).toBe(hex);
    expect(await decode(Buffer.from(hex, 'hex'), { encoding })).toBe(text);
  });

  test('the library of codecs is loaded only for a legacy encoding', async () => {
    const source = `import { createRequire } from 'node:module';
      import { MemoryFile, TextFile } from 'ringio';
      console.log(JSON.stringify(['utf-8', 'utf-16', 'latin1', 'cp1252'].map((encoding) => {
        new TextFile(new MemoryFile(), { encoding });
        return Object.keys(createRequire(import.meta.url).cache).some((path) => path.endsWith('encodings.cjs') && !path.includes('load-'));
      })));`;
    expect(await evaluate(source)).toEqual([false, false, false, true]);
  });
});

describe('text that is not in its encoding', () => {
  test('a legacy code page gives the good lines, then an error with the file, the offset and the remedy', async () => {
    const file = over(Buffer.from('ok\ncaf\xe9\n', 'latin1'));
    expect(await file.readLine()).toBe('ok');
    const error = await rejection(file.readLine());
    expect(error).toMatchObject({ code: 'ERR_ENCODING_INVALID_DATA', encoding: 'utf-8', offset: 6 });
    expect(error.message).toMatch(
      /'<memory>' as utf-8.*0xe9.*byte offset 6.*legacy code page.*encoding: 'windows-1252'/,
    );
    await file.reconfigure({ encoding: 'windows-1252' });
    expect(await file.readLine()).toBe('café');
  });

  test.for(['id,name\r\n1,Ann\r\n', 'hi', 'été', 'привет', 'あいう\nえお\n', '語語語語\n'])(
    'UTF-16 without a mark is named, in either byte order: %j',
    async (text) => {
      expect((await rejection(decode(utf16(text)))).message).toContain("{ encoding: 'utf-16le' }");
      expect((await rejection(decode(utf16(text).swap16()))).message).toContain("{ encoding: 'utf-16be' }");
    },
  );

  test('UTF-32 without a mark, and a mark against the given encoding, are named', async () => {
    expect((await rejection(decode(Buffer.from('a\0\0\0b\0\0\0')))).message).toContain("'utf-32le'");
    expect((await rejection(decode(utf16('\ufeffa'), { encoding: 'utf-8' }))).message).toContain(
      'mark of UTF-16LE',
    );
  });

  test('NUL characters in UTF-8 are text', async () => {
    for (const text of [
      '\0\0\0\0\0\0\0\0',
      'a\0b\n',
      'P5 2 1 255\n\0a',
      './one\0./two\0./three\0',
      'one\n\0two\nthree\n\0',
    ]) {
      expect(await decode(Buffer.from(text))).toBe(text);
    }
    expect(await decode(utf16('ab'), { encoding: 'utf-8' })).toBe('a\0b\0');
  });

  test.for([
    ['replace', 'a\ufffd\n表\ufffd'],
    ['ignore', 'a\n表'],
    ['backslashreplace', 'a\\x95\n表\\x95'],
  ])('%s mends a multi-byte encoding without swallowing the next character', async ([errors, text]) => {
    expect(await decode(Buffer.from('61950a955c95', 'hex'), { encoding: 'shift_jis', errors })).toBe(text);
  });

  test('a position inside the text for one bad byte holds, also through a seek that fails', async () => {
    const file = over(Buffer.of(0xff, 0x61), { errors: 'backslashreplace' });
    await file.read(2);
    const position = await file.tell();
    await rejection(file.buffer.seek(-9, 'end'));
    expect(await file.readAll()).toBe('ffa');
    await file.seek(position);
    expect(await file.readAll()).toBe('ffa');
  });

  test('a file of nothing but bad bytes is replaced byte for byte', async () => {
    expect(
      (await decode(Buffer.alloc(20_000, 0xff), { errors: 'replace' })) === '\ufffd'.repeat(20_000),
    ).toBe(true);
  });
});

describe('characters that an encoding lacks', () => {
  test('strict mode refuses the whole write, names the character, and lets later writes go on', async () => {
    const file = over(undefined, { encoding: 'windows-1252' });
    await file.write('a');
    const error = await rejection(file.write('b😀'));
    expect(error).toMatchObject({ code: 'ERR_ENCODING_INVALID_DATA', bytesWritten: 0 });
    expect(error.message).toContain('U+1F600 at index 1');
    await file.write('c');
    expect(String(file.buffer.getValue())).toBe('ac');
  });

  test('a surrogate pair split across writes, and a flush, is one character', async () => {
    const file = over();
    await Promise.all([file.write('a\ud83d'), file.flush(), file.write(''), file.write('\ude00')]);
    expect(String(file.buffer.getValue())).toBe('a😀');
    expect(await encode(['\ud83d', '\ude00'], { encoding: 'ascii', errors: 'xmlcharrefreplace' })).toBe(
      Buffer.from('&#128512;').toString('hex'),
    );
  });

  test('half a pair is refused by the write that shows it, or by close', async () => {
    for (const parts of [['\ude00'], ['\ud83d', 'a'], ['a', '\ud83d']]) {
      expect((await rejection(encode(parts))).message).toContain('half of a surrogate pair');
    }
    expect(await encode(['\ud83d', 'a\ud83d'], { errors: 'replace' })).toBe('efbfbd61efbfbd');
  });
});
