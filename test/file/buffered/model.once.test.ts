import assert from 'node:assert/strict';
import fc from 'fast-check';
import { BufferedFile, DuplexFile, MemoryFile } from 'ringio';
import { test } from 'vitest';
import {
  bufferSizes,
  outcome,
  overwritten,
  propertyOptions,
  UnrulyRaw,
  whims,
} from '../../support/unruly-raw.js';

const bytes = (maxLength) =>
  fc
    .array(fc.constantFrom(10, 13, 0, 97, 98, 99, 100, 101, 255), { maxLength, size: 'max' })
    .map((list) => Buffer.from(list));

const READS = [
  'read',
  'readInto',
  'readv',
  'readSome',
  'readSomeInto',
  'peek',
  'readLine',
  'limitedLine',
  'readAll',
];
const OTHERS = [
  'write',
  'write',
  'writev',
  'writeLines',
  'seek',
  'seekBack',
  'seekEnd',
  'tell',
  'truncate',
  'flush',
  'readAt',
  'writeAt',
];

const steps = (names) =>
  fc.array(
    fc.record({
      name: fc.constantFrom(...names),
      size: fc.integer({ min: 1, max: 20 }),
      at: fc.nat(90),
      data: bytes(20),
    }),
    {
      maxLength: 40,
      size: 'max',
    },
  );

/** A file as one Buffer and one number. */
class Model {
  position = 0;
  constructor(public content: Buffer) {}

  ahead(size = Infinity) {
    return this.content.subarray(this.position, this.position + size);
  }

  take(size = Infinity) {
    const taken = this.ahead(size);
    this.position += taken.length;
    return taken;
  }

  line(limit = Infinity) {
    const line = this.take(Math.min(this.ahead().indexOf(10) + 1 || Infinity, limit));
    return line.length > 0 ? line : null;
  }

  write(data) {
    this.content = overwritten(this.content, this.position, data);
    this.position += data.length;
    return data.length;
  }

  truncate(size) {
    this.content = Buffer.concat([this.content, Buffer.alloc(size)], size);
    return size;
  }

  writeAt(data, at) {
    this.content = overwritten(this.content, at, data);
    return data.length;
  }
}

const orNull = (taken) => (taken.length > 0 ? taken : null);
const filled = (view) => (count) => view.subarray(0, count);

/** For each step: the call, what the model says of its result, and what a rejection with a count has done. */
function plan(file, model, { name, size, at, data }, options) {
  const view = Buffer.alloc(size);
  const halves = (whole) => [whole.subarray(0, 3), whole.subarray(3)];
  const some = (got) => model.take(Math.min(got?.length || 1, size));
  const write = [() => model.write(data), (count) => model.write(data.subarray(0, count))];
  const back = Math.min(size, model.position);
  const seek = (position) => () => (model.position = position);
  return {
    read: [() => file.read(size, options), () => orNull(model.take(size))],
    readInto: [() => file.readInto(view, options).then(filled(view)), () => model.take(size)],
    readv: [() => file.readv(halves(view), options).then(filled(view)), () => model.take(size)],
    readSome: [() => file.readSome(size, options), (got) => orNull(some(got))],
    readSomeInto: [() => file.readSomeInto(view, options).then(filled(view)), some],
    readAll: [() => file.readAll(options), () => model.take()],
    peek: [() => file.peek(size, options), () => model.ahead(size)],
    readLine: [
      () => file.readLine(options),
      () => {
        const line = model.line();
        return line && Buffer.from(line.toString('latin1').replace(/\r?\n$/, ''), 'latin1');
      },
    ],
    limitedLine: [() => file.readLine({ ...options, keepEnds: true, limit: size }), () => model.line(size)],
    readAt: [
      () => file.readAt(view, at, options).then(filled(view)),
      () => model.content.subarray(at, at + size),
    ],
    write: [() => file.write(data, options), ...write],
    writev: [() => file.writev(halves(data), options), ...write],
    writeLines: [() => file.writeLines(halves(data), options), ...write],
    writeAt: [
      () => file.writeAt(data, at, options),
      () => model.writeAt(data, at),
      (count) => model.writeAt(data.subarray(0, count), at),
    ],
    seek: [() => file.seek(at, options), seek(at)],
    seekBack: [() => file.seek(-back, 'current', options), seek(model.position - back)],
    seekEnd: [() => file.seek(0, 'end', options), () => seek(model.content.length)()],
    tell: [() => file.tell(options), () => model.position],
    truncate: [() => file.truncate(at, options), () => model.truncate(at)],
    flush: [() => file.flush(options), () => undefined],
  }[name];
}

/** Gives the errors that the calls rejected with. */
async function replay(file, modelFor, sequence, nextCall) {
  const errors = new Set();
  const results = [];
  for (const step of sequence) {
    const [call, expected, partly] = plan(file, modelFor(step), step, nextCall());
    const { value, error } = await outcome(call());
    if (error) {
      errors.add(error);
      if (partly) assert(Number.isInteger(error.bytesWritten));
      partly?.(error.bytesWritten);
    } else results.push([step.name, value, expected(value)]);
  }
  // Compared only now, to show that nothing was overwritten after it was handed out.
  for (const [name, value, expected] of results) assert.deepEqual([name, value], [name, expected]);
  return errors;
}

async function closeCalmly(file, raw, errors) {
  raw.calmDown();
  errors.add((await outcome(file.close())).error);
  assert.equal(raw.closes, 1);
}

test('any calls on a seekable file agree with a plain model, whatever the raw layer does', async () => {
  const property = fc.asyncProperty(
    bytes(80),
    bufferSizes,
    fc.boolean(),
    whims,
    steps([...READS, ...OTHERS]),
    async (content, bufferSize, lineBuffering, moods, sequence) => {
      const raw = new UnrulyRaw(Buffer.from(content), moods);
      const model = new Model(content);
      const file = new BufferedFile(raw, { bufferSize, lineBuffering });
      const errors = await replay(
        file,
        () => model,
        sequence,
        () => raw.nextCall(),
      );
      await closeCalmly(file, raw, errors);
      assert.deepEqual(raw.content, model.content);
      assert(
        raw.writeErrors.every((error) => errors.has(error)),
        'a failed write was never reported',
      );
    },
  );
  await fc.assert(property, propertyOptions(600));
});

test('on a pair of streams no byte is lost or doubled, whatever the raw layers do', async () => {
  const names = [...READS, 'write', 'write', 'writev', 'writeLines', 'flush'];
  const property = fc.asyncProperty(
    bytes(200),
    bufferSizes,
    whims,
    steps(names),
    async (content, bufferSize, moods, sequence) => {
      const [reader, writer] = [content, Buffer.alloc(0)].map((start) => new UnrulyRaw(start, moods, false));
      const [incoming, outgoing] = [new Model(content), new Model(Buffer.alloc(0))];
      const file = new DuplexFile(reader, writer, { bufferSize });
      const nextCall = () => {
        const options = reader.nextCall();
        writer.token = reader.token;
        return options;
      };
      const errors = await replay(
        file,
        ({ name }) => (READS.includes(name) ? incoming : outgoing),
        sequence,
        nextCall,
      );
      await closeCalmly(file, writer, errors);
      assert.deepEqual(writer.content, outgoing.content);
      assert(
        writer.writeErrors.every((error) => errors.has(error)),
        'a failed write was never reported',
      );
    },
  );
  await fc.assert(property, propertyOptions(300));
});

test('calls that are not awaited apply in call order', async () => {
  const names = [...READS, ...OTHERS].filter((name) => !/Some|At|seekBack/.test(name));
  const property = fc.asyncProperty(
    bytes(80),
    bufferSizes,
    whims,
    steps(names),
    async (content, bufferSize, moods, sequence) => {
      const raw = new UnrulyRaw(Buffer.from(content), moods);
      raw.calmDown();
      const model = new Model(content);
      const file = new BufferedFile(raw, { bufferSize });
      const plans = sequence.map((step) => plan(file, model, step, undefined));
      const calls = plans.map(([call]) => call());
      await file.close();
      assert.deepEqual(
        await Promise.all(calls),
        plans.map(([, expected]) => expected()),
      );
      assert.deepEqual(raw.content, model.content);
    },
  );
  await fc.assert(property, propertyOptions(200));
});

test('any calls on a MemoryFile agree with the model', async () => {
  const property = fc.asyncProperty(bytes(80), steps([...READS, ...OTHERS]), async (content, sequence) => {
    const model = new Model(content);
    const file = new MemoryFile(content);
    assert.equal(
      (
        await replay(
          file,
          () => model,
          sequence,
          () => undefined,
        )
      ).size,
      0,
    );
    assert.deepEqual(file.getValue(), model.content);
  });
  await fc.assert(property, propertyOptions(200));
});
