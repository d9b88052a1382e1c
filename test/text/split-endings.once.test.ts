import { BufferedFile, TextFile } from 'ringio';
import { expect, test } from 'vitest';

test.for([5, 100_000])('a CRLF that a stream splits leaves no LF for a read of %i bytes', async (size) => {
  const parts = ['header\r', '\nbody!'].map((part) => Buffer.from(part));
  const file = new TextFile(
    new BufferedFile({ readSomeInto: async (view) => parts.shift()?.copy(view) ?? 0 }),
  );
  expect([await file.readLine(), String(await file.buffer.read(size))]).toEqual(['header', 'body!']);
  await file.close();
});

test('a CR before a long run of ignored bytes ends its line without reading on to the end', async () => {
  let reads = 0;
  const readSomeInto = async (view) => {
    view.fill(0xff);
    if (reads++ === 0) view.set(Buffer.from('line\r'));
    return reads < 100 ? view.length : 0;
  };
  const file = new TextFile(new BufferedFile({ readSomeInto }), { errors: 'ignore', newline: 'keep' });
  expect([await file.readLine(), reads < 5]).toEqual(['line', true]);
  await file.close();
});
