import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { engineInfo, readFile, writeFile } from 'ringio';
import * as dropIn from 'ringio/fs';
import { expect, test } from 'vitest';
import { pattern, tempFile } from '../../support/files.js';
import { isWindows, needs } from '../../support/platform.js';

async function operationsOf(call: () => Promise<unknown>) {
  const before = engineInfo().submitted;
  await call();
  return engineInfo().submitted - before;
}

test('a small read, text read, write and flushed write are one operation each', async (context) => {
  needs(context, 'addon');
  const path = tempFile('old');
  for (const api of [{ readFile, writeFile }, dropIn]) {
    expect(await operationsOf(() => api.readFile(path))).toBe(1);
    expect(await operationsOf(() => api.readFile(path, 'utf8'))).toBe(1);
    expect(await operationsOf(() => api.writeFile(path, 'new'))).toBe(1);
    expect(await operationsOf(() => api.writeFile(path, 'new', { flush: true }))).toBe(1);
  }
});

test('a small atomic write is one operation, whether or not the file exists', async (context) => {
  needs(context, 'addon');
  if (isWindows) context.skip('on Windows an atomic write goes step by step');
  const path = tempFile();
  for (const text of ['first', 'second']) {
    expect(await operationsOf(() => writeFile(path, text, { atomic: true }))).toBe(1);
    expect(readFileSync(path, 'utf8')).toBe(text);
  }
});

test('text is what Buffer.toString gives, for valid and invalid UTF-8 at any offset', async () => {
  const path = tempFile();
  const edges = [
    'efbbbf',
    'c080',
    'e08080',
    'eda080',
    'edbfbf',
    'f4908080',
    'f08f8080',
    'f48fbfbf',
    'efbfbf',
    'c2',
    'e282',
    '80',
    'ff',
    '00',
  ];
  const piece = fc.oneof(
    { weight: 4, arbitrary: fc.nat(70).map((length) => Buffer.alloc(length, 'ascii ')) },
    { weight: 4, arbitrary: fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)) },
    { weight: 1, arbitrary: fc.constantFrom(...edges).map((hex) => Buffer.from(hex, 'hex')) },
  );
  const readsAsNode = fc.asyncProperty(fc.array(piece), async (pieces) => {
    const bytes = Buffer.concat(pieces);
    writeFileSync(path, bytes);
    expect(await readFile(path, 'utf8')).toBe(bytes.toString());
  });
  await fc.assert(readsAsNode, { numRuns: 300, seed: Number(process.env.RINGIO_TEST_SEED ?? 1) });
});

test.for([65_535, 65_536, 65_537, 524_288, 524_289])(
  'a file of %i bytes is read whole, as text and into memory of its own',
  async (size) => {
    const data = pattern(size);
    const bytes = await dropIn.readFile(tempFile(data));
    expect([bytes.equals(data), bytes.buffer.byteLength]).toEqual([true, size]);
    const text = Buffer.alloc(size, 'naïve €uro 😀 ');
    expect((await dropIn.readFile(tempFile(text), 'utf8')) === text.toString()).toBe(true);
  },
);
