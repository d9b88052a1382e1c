import { DuplexFile, MemoryFile, TextFile } from 'ringio';
import { expect, test } from 'vitest';
import { rejection } from '../../support/files.js';

const memory = (text = '') => new MemoryFile(Buffer.from(text));

test('it reads one side and writes the other, and is not seekable', async () => {
  const file = new DuplexFile(memory('in\n'), memory());
  const text = new TextFile(file);
  await text.write('out');
  expect(await text.readLine()).toBe('in');
  expect((await rejection(file.tell())).code).toBe('ERR_UNSUPPORTED_OPERATION');
  await text.close();
  expect(String(file.writer.getValue())).toBe('out');
});

test('a side that cannot do its part is refused', () => {
  expect(() => new DuplexFile({ writeSome: () => 1 }, memory())).toThrow(/not open for reading/);
  expect(() => new DuplexFile(memory(), { readSomeInto: () => 0 })).toThrow(/not open for writing/);
});

test('both sides are closed even if one fails to', async () => {
  const failure = new Error('stuck');
  const file = new DuplexFile(memory(), { writeSome: () => 1, close: () => Promise.reject(failure) });
  expect(await rejection(file.close())).toBe(failure);
  expect(file.reader.closed).toBe(true);
});

test('reading goes on after the writer was closed to send the end', async () => {
  await using file = new DuplexFile(memory('reply'), memory());
  await file.write(Buffer.from('request'));
  await file.flush();
  await file.writer.close();
  expect(String(await file.readAll())).toBe('reply');
});

test('borrowed sides stay open, and the reader gets back what was read ahead', async () => {
  const file = new DuplexFile(memory('a\nb'), memory(), { closeInner: false });
  await file.readLine();
  await file.close();
  expect(String(await file.reader.readAll())).toBe('b');
  expect(file.writer.closed).toBe(false);
});
