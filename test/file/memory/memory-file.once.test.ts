import { MemoryFile } from 'ringio';
import { expect, test } from 'vitest';
import { pattern, rejection } from '../../support/files.js';

test('it starts with a copy, and getValue gives one, after close too', async () => {
  const initial = Buffer.from('abc');
  const file = new MemoryFile(initial);
  initial.fill(0);
  file.getValue().fill(0);
  file.write(Buffer.from('X'));
  expect(String(file.getValue())).toBe('Xbc');
  await file.close();
  expect(String(file.getValue())).toBe('Xbc');
  expect((await rejection(file.read(1))).code).toBe('ERR_FILE_CLOSED');
});

test('view shares the memory both ways, even in the middle of reading', async () => {
  const file = new MemoryFile(Buffer.from('abcd'));
  const first = await file.read(1);
  const view = file.view();
  view.write('XY');
  expect([String(first), String(await file.read(1))]).toEqual(['a', 'Y']);
  await file.write(Buffer.from('Z'));
  expect(String(view)).toBe('XYZd');
});

test('a gap is filled with zeros, also where bytes were cut off before', async () => {
  const file = new MemoryFile(Buffer.from('abcd'));
  await file.truncate(1);
  await file.seek(3);
  await file.write(Buffer.from('z'));
  expect(String(file.getValue())).toBe('a\0\0z');
});

test('several MiB go in and come out whole', async () => {
  const content = pattern(3 << 20);
  const file = new MemoryFile();
  await file.write(content);
  await file.seek(0);
  expect(
    Buffer.concat([await file.read(5), await file.read(2 << 20), await file.readAll()]).equals(content),
  ).toBe(true);
});

test('what makes no sense in memory is refused', async () => {
  const file = new MemoryFile();
  expect(() => new MemoryFile('text')).toThrow(TypeError);
  expect((await rejection(file.seek(-1, 'end'))).code).toBe('EINVAL');
  expect((await rejection(file.stat())).code).toBe('ERR_UNSUPPORTED_OPERATION');
  expect((await rejection(file.writeAt(Buffer.of(1), Number.MAX_SAFE_INTEGER))).code).toBe(
    'ERR_OUT_OF_RANGE',
  );
});
