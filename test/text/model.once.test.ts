import assert from 'node:assert/strict';
import fc from 'fast-check';
import { BufferedFile, MemoryFile, TextFile } from 'ringio';
import { test } from 'vitest';
import { bufferSizes, outcome, propertyOptions, UnrulyRaw, whims } from '../support/unruly-raw.js';

const UNICODE = ['é', '€', '😀', '語'];
const ALPHABETS = {
  'utf-8': UNICODE,
  'utf-8-sig': UNICODE,
  'utf-16': UNICODE,
  'utf-16be': UNICODE,
  'utf-32': UNICODE,
  'windows-1252': ['é', '€'],
  shift_jis: ['語', '表', 'ｱ'],
  'euc-jp': ['語', 'ｱ'],
  'euc-kr': ['한'],
  big5: ['語', '功'],
  gb18030: [...UNICODE, '\ufffd'],
  'iso-2022-jp': ['語', 'あ', '¥'],
};
const ENDINGS = { universal: /\n/, keep: /\r\n|\r|\n/, '\n': /\n/, '\r': /\r/, '\r\n': /\r\n/ };

const texts = (encoding, maxLength) =>
  fc
    .array(fc.constantFrom('a', 'b', '\n', '\r', '\r\n', ...ALPHABETS[encoding]), { maxLength, size: 'max' })
    .map((parts) => parts.join(''));
const encodings = fc.constantFrom(...Object.keys(ALPHABETS));
const newlines = fc.constantFrom(...Object.keys(ENDINGS));
const steps = fc.array(
  fc.record({
    name: fc.constantFrom(
      'read',
      'readSome',
      'line',
      'line',
      'bareLine',
      'limitedLine',
      'batch',
      'tell',
      'seek',
      'flush',
      'reconfigure',
    ),
    size: fc.integer({ min: 1, max: 9 }),
  }),
  { maxLength: 40, size: 'max' },
);

async function encode(text, encoding) {
  const memory = new MemoryFile();
  await new TextFile(memory, { encoding }).write(text);
  return memory.getValue();
}

/** A text as one string and one index. */
class Model {
  index = 0;
  constructor(
    public text: string,
    public ending: RegExp,
  ) {}

  take(count) {
    const taken = [...this.text.slice(this.index)].slice(0, count).join('');
    this.index += taken.length;
    return taken || null;
  }

  line(keepEnds, limit = Infinity) {
    const rest = this.text.slice(this.index);
    const match = this.ending.exec(rest);
    const line = this.take(
      Math.min(match ? [...rest.slice(0, match.index + match[0].length)].length : Infinity, limit),
    );
    return keepEnds || !match ? line : line.slice(0, match.index);
  }
}

async function replay(raw, file, model, sequence) {
  const places = [];
  for (const { name, size } of sequence) {
    if (!raw.seekable && (name === 'tell' || name === 'seek')) continue;
    const options = raw.nextCall();
    const [position, index] = places[size % places.length] ?? [0, 0];
    const [call, expected] = {
      read: [() => file.read(size, options), () => model.take(size)],
      readSome: [
        () => file.readSome(size, options),
        (got) => model.take(Math.min([...(got || '?')].length, size)),
      ],
      line: [() => file.readLine({ ...options, keepEnds: true }), () => model.line(true)],
      bareLine: [() => file.readLine(options), () => model.line(false)],
      limitedLine: [
        () => file.readLine({ ...options, keepEnds: true, limit: size }),
        () => model.line(true, size),
      ],
      batch: [
        async () => (await file.lineBatches(options).next()).value ?? [null],
        (got) => got.map(() => model.line(false)),
      ],
      tell: [() => file.tell(options), (got) => places.push([got, model.index]) && got],
      seek: [() => file.seek(position, options), () => Object.assign(model, { index }) && position],
      flush: [() => file.flush(options), () => undefined],
      reconfigure: [() => file.reconfigure({ ...options, errors: file.errors }), () => undefined],
    }[name];
    const { value, error } = await outcome(call());
    if (!error) assert.deepEqual([name, value], [name, expected(value)]);
  }
  raw.calmDown();
  assert.equal(await file.readAll(), model.take(Infinity) ?? '');
  await file.close();
}

const setups = fc.record({
  newline: newlines,
  bufferSize: bufferSizes,
  moods: whims,
  seekable: fc.boolean(),
  sequence: steps,
});

function check(bytes, text, options, { newline, bufferSize, moods, seekable, sequence }) {
  const raw = new UnrulyRaw(bytes, moods, seekable);
  const file = new TextFile(new BufferedFile(raw, { bufferSize }), { ...options, newline });
  const model = new Model(newline === 'universal' ? text.replace(/\r\n?/g, '\n') : text, ENDINGS[newline]);
  return replay(raw, file, model, sequence);
}

test('any reads, tells and seeks agree with a plain string, whatever the raw layer does', async () => {
  const contents = encodings.chain((encoding) => fc.tuple(fc.constant(encoding), texts(encoding, 60)));
  const property = fc.asyncProperty(
    contents,
    fc.boolean(),
    setups,
    async ([encoding, text], detect, setup) => {
      const marked = ['utf-8-sig', 'utf-16', 'utf-32'].includes(encoding);
      await check(
        await encode(text, encoding),
        text,
        { encoding: marked && detect ? undefined : encoding },
        setup,
      );
    },
  );
  await fc.assert(property, propertyOptions(400));
});

test('damaged text reads the same in any parts as it does at once', async () => {
  const damage = fc.array(
    fc.tuple(fc.nat(200), fc.constantFrom(0x80, 0x8f, 0xd8, 0xdc, 0xe2, 0xf0, 0xff, 0x1b)),
    { maxLength: 8 },
  );
  const contents = encodings.chain((encoding) => fc.tuple(fc.constant(encoding), texts(encoding, 40)));
  const modes = fc.constantFrom('replace', 'ignore', 'backslashreplace');
  const property = fc.asyncProperty(
    contents,
    damage,
    modes,
    setups,
    async ([encoding, text], flips, errors, setup) => {
      const bytes = await encode(text, encoding);
      for (const [at, byte] of flips) bytes[at % bytes.length] = byte;
      const whole = await new TextFile(new MemoryFile(bytes), {
        encoding,
        errors,
        newline: 'keep',
      }).readAll();
      await check(bytes, whole, { encoding, errors }, setup);
    },
  );
  await fc.assert(property, propertyOptions(400));
});

test('what writes report as accepted is exactly what arrives, in encoded bytes', async () => {
  const writes = fc.array(texts('utf-8', 12), { maxLength: 30, size: 'max' });
  const styles = fc.constantFrom(
    {},
    { lineBuffering: true },
    { writeThrough: true },
    { newline: '\r\n' },
    { encoding: 'utf-16le' },
  );
  const property = fc.asyncProperty(
    writes,
    styles,
    setups,
    async (parts, style, { bufferSize, moods, seekable }) => {
      const raw = new UnrulyRaw(Buffer.alloc(0), moods, seekable);
      const file = new TextFile(new BufferedFile(raw, { bufferSize }), { encoding: 'utf-8', ...style });
      const accepted = [];
      for (const text of parts) {
        const bytes = Buffer.from(text.replaceAll('\n', style.newline ?? '\n'), style.encoding);
        const { value, error } = await outcome(file.write(text, raw.nextCall()));
        assert(error ? Number.isInteger(error.bytesWritten) : value === text.length);
        accepted.push(bytes.subarray(0, error?.bytesWritten));
      }
      raw.calmDown();
      await outcome(file.close());
      assert.deepEqual(raw.content, Buffer.concat(accepted));
    },
  );
  await fc.assert(property, propertyOptions(400));
});
