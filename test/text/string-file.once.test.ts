import { StringFile } from 'ringio';
import { expect, test } from 'vitest';

test('positions and sizes count code points, and a write overwrites as many', async () => {
  const file = new StringFile('😀é\nabc');
  expect([await file.read(1), await file.tell()]).toEqual(['😀', 1]);
  await file.write('😀😀');
  expect([file.getValue(), await file.tell(), await file.seek(0, 'end')]).toEqual(['😀😀😀abc', 3, 6]);
  expect(await file.truncate(2)).toBe(2);
  await file.seek(3);
  await file.write('z');
  await file.close();
  expect(file.getValue()).toBe('😀😀\0z');
});

test('any string survives, with a leading U+FEFF or half a pair', async () => {
  const text = '\ufeffa\udc00\ud800';
  expect(await new StringFile(text).readAll()).toBe(text);
  const file = new StringFile();
  await file.write(text);
  expect(file.getValue()).toBe(text);
});

test.for([
  ['universal', ['a\n', 'b\n', 'c\n'], '\n'],
  ['keep', ['a\r\n', 'b\r', 'c\n'], '\n'],
  ['\n', ['a\r\n', 'b\rc\n'], '\n'],
  ['\r', ['a\r', '\nb\r', 'c\n'], '\r'],
  ['\r\n', ['a\r\n', 'b\rc\n'], '\r\n'],
])('newline %j splits and writes lines its way', async ([newline, expected, written]) => {
  const file = new StringFile('a\r\nb\rc\n', { newline });
  const lines = [];
  for await (const line of file.lines({ keepEnds: true })) lines.push(line);
  await file.write('\n');
  expect([lines, file.getValue()]).toEqual([expected, `a\r\nb\rc\n${written}`]);
});

test('it takes neither bytes nor an encoding', () => {
  expect(() => new StringFile(Buffer.of(1))).toThrow(TypeError);
  expect(() => new StringFile('', { encoding: 'latin1' })).toThrow(/MemoryFile/);
});
