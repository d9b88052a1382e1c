// Random sequences of calls give the same results here and on Python's own io. Each deliberate difference
// (docs/from-python.md) is either mapped in `call` or kept out of the sequences, with a word on why.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { BufferedFile, MemoryFile, TextFile } from 'ringio';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';
import { pythonCommand } from '../support/tools.js';
import { propertyOptions } from '../support/unruly-raw.js';

async function call(file, places, name, argument) {
  const whole = (value) => (value ?? '').toString('latin1');
  if (name === 'read') return whole(await file.read(argument < 0 ? undefined : argument));
  if (name === 'readline')
    return whole(await file.readLine({ keepEnds: true, limit: argument < 0 ? undefined : argument }));
  if (name === 'write')
    await file.write(file instanceof TextFile ? argument : Buffer.from(argument, 'latin1'));
  else if (name === 'mark') places.push(await file.tell());
  else if (name === 'return') await file.seek(places[argument % places.length]);
  else return name === 'end' ? file.seek(0, 'end') : name === 'tell' ? file.tell() : file[name](argument);
  return null;
}

async function replay({ content, bufferSize, calls, ...format }) {
  const memory = new MemoryFile(Buffer.from(content, 'latin1'));
  const bytes = new BufferedFile(memory, { bufferSize });
  const file = format.encoding ? new TextFile(bytes, format) : bytes;
  const places = [0];
  const results = [];
  for (const [name, argument] of calls) results.push(await call(file, places, name, argument));
  await file.close();
  return [...results, memory.getValue().toString('latin1')];
}

async function compare(context, arbitrary, count) {
  const [python, ...flags] = pythonCommand(context);
  const cases = fc.sample(arbitrary, propertyOptions(count));
  const script = join(root, 'test/text/replay.py');
  const output = execFileSync(python, [...flags, script], {
    input: JSON.stringify(cases),
    maxBuffer: 2 ** 30,
  });
  const expected = JSON.parse(String(output));
  for (const [index, each] of cases.entries())
    expect(await replay(each), JSON.stringify(each)).toEqual(expected[index]);
}

const strings = (parts, maxLength, minLength = 0) =>
  fc.array(fc.constantFrom(...parts), { minLength, maxLength, size: 'max' }).map((list) => list.join(''));
const named = (name, argument = fc.constant(null)) => fc.tuple(fc.constant(name), argument);
const sequences = (...calls) => fc.array(fc.oneof(...calls), { maxLength: 25, size: 'max' });

const sizes = fc.integer({ min: -1, max: 12 });
const bufferSize = fc.integer({ min: 1, max: 20 });
const newline = fc.constantFrom('universal', 'keep', '\n', '\r', '\r\n');
const reads = [named('read', sizes), named('readline', sizes), named('readline', fc.constant(-1))];
const TEXT = ['a', 'b', '\n', '\r', '\r\n', 'é', '€', '語', '😀'];

test("reads, writes, seeks and truncations of bytes give Python's results", async (context) => {
  const bytes = ['a', 'b', '\n', '\r', '\0', '\xff'];
  const calls = sequences(
    ...reads,
    named('write', strings(bytes, 25)),
    named('seek', fc.nat(70)),
    named('end'),
    named('tell'),
    named('truncate', fc.nat(70)),
  );
  await compare(context, fc.record({ content: strings(bytes, 60), bufferSize, calls }), 150);
});

test("reads, tells and seeks in valid text give Python's results", async (context) => {
  const encoders = {
    'utf-8': (text) => Buffer.from(text),
    'utf-8-sig': (text) => Buffer.from(`\ufeff${text}`),
    'utf-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'utf-16le': (text) => Buffer.from(text, 'utf16le'),
    latin1: (text) => Buffer.from(text),
  };
  const calls = sequences(...reads, named('mark'), named('return', fc.nat(9)));
  const cases = fc
    .record({
      text: strings(TEXT, 50),
      encoding: fc.constantFrom(...Object.keys(encoders)),
      bufferSize,
      newline,
      calls,
    })
    .map(({ text, ...rest }) => ({
      ...rest,
      errors: 'strict',
      content: encoders[rest.encoding](text).toString('latin1'),
    }));
  await compare(context, cases, 200);
});

test("reads of invalid bytes give Python's text, in each error mode", async (context) => {
  const content = strings(
    ['a', '\n', '\r', '\0', '\x80', '\xa0', '\xc3', '\xd8', '\xdc', '\xe2', '\xed', '\xf0', '\x9f', '\xff'],
    40,
  );
  const encoding = fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'ascii');
  const errors = fc.constantFrom('replace', 'ignore', 'backslashreplace');
  await compare(
    context,
    fc.record({ content, encoding, errors, bufferSize, newline, calls: sequences(...reads) }),
    200,
  );
});

test("writes give Python's bytes, in each encoding, error mode and newline mode", async (context) => {
  const encoding = fc.constantFrom(
    'utf-8',
    'utf-8-sig',
    'utf-16',
    'utf-16be',
    'utf-32',
    'latin1',
    'ascii',
    'cp1252',
    'cp1251',
    'gb18030',
  );
  const errors = fc.constantFrom('replace', 'ignore', 'backslashreplace', 'xmlcharrefreplace');
  // No reads in between: after one, Python writes at the end of its read-ahead.
  const calls = sequences(named('write', strings(TEXT, 8)), named('tell'), named('end'));
  await compare(
    context,
    fc.record({ content: fc.constant(''), encoding, errors, bufferSize, newline, calls }),
    150,
  );
});
