// Random calls, cancels and closes on every layer, over the simulated backend and the real scheduler.
// RINGIO_SEED=n repeats one seed; `npm run soak` tries new ones for long.

import { beforeAll, expect, test, vi } from 'vitest';
import { SimulatedBackend, seededRandom } from '../support/simulated-backend.js';

const FIRST_SEED = Number(process.env.RINGIO_SEED ?? process.env.RINGIO_FIRST_SEED ?? 0);
const SEEDS = process.env.RINGIO_SEED ? 1 : Number(process.env.RINGIO_SEEDS ?? 400);

let ringio = null;
let startEngine = null;

beforeAll(async () => {
  // A copy of the library of its own, since its engine is replaced.
  vi.resetModules();
  ringio = await import('../../src/index.js');
  ({ startEngine } = await import('../../src/engine/scheduler/engine.js'));
  ringio.configure({ queueDepth: 3 });
  vi.resetModules();
});

class World {
  tokens = [];
  unsettled = 0;

  constructor(seed) {
    this.random = seededRandom(seed);
    this.scheduler = startEngine((host) => new SimulatedBackend(host, this.random));
    this.backend = this.scheduler.backend;
  }

  async turn() {
    if (this.random.chance(0.3)) this.tokens.splice(this.random.below(this.tokens.length), 1)[0]?.cancel();
    this.backend.turn();
    await new Promise(setImmediate);
  }

  /** Starts a call, sometimes with a token, and gives a record that its outcome will be put in. */
  call(start, cancellable = true) {
    const signal = cancellable && this.random.chance(0.4) ? new ringio.CancelToken() : undefined;
    if (signal) this.tokens.push(signal);
    const record = {};
    this.unsettled++;
    start({ signal })
      .then(
        (value) => Object.assign(record, { value }),
        (error) => Object.assign(record, { error }),
      )
      .then(() => this.unsettled--);
    return record;
  }

  async settle() {
    for (let idleTurns = 0; this.unsettled > 0; idleTurns = this.backend.busy ? 0 : idleTurns + 1) {
      if (idleTurns > 100) throw new Error(`${this.unsettled} promises never settled`);
      await this.turn();
    }
  }

  async finish(start) {
    const record = this.call(start, false);
    await this.settle();
    return record;
  }

  async open(direction, bytes) {
    const { pick, chance } = this.random;
    const layer = pick(['openRaw', 'open', 'openText']);
    const stored = { bytes, pipe: chance(0.4), append: direction === 'w' && chance(0.3) };
    this.backend.files.set('file', stored);
    const options = layer === 'openRaw' ? {} : { bufferSize: pick([1, 2, 7, 64, 1000]) };
    const { value: file, error } = await this.finish(() =>
      ringio[layer]('file', stored.append ? 'a' : direction, options),
    );
    if (error) throw error;
    this.backend.failureOdds = pick([0, 0, 0.02, 0.2]);
    return { file, stored, isText: layer === 'openText', isRaw: layer === 'openRaw' };
  }

  checkEnd(records) {
    const unexpected = records.filter(({ error }) => error && !['EIO', 'ABORT_ERR'].includes(error.code));
    if (unexpected.length > 0) throw unexpected[0].error;
    expect(this.backend.violations).toEqual([]);
    expect(
      [this.backend.descriptors.size, this.scheduler.inFlight],
      'descriptors and operations left',
    ).toEqual([0, 0]);
  }
}

const textOf = (label, length) =>
  Array.from({ length }, (_, index) => `${label}.${index}\n`)
    .join('')
    .slice(0, length);

async function writes(world) {
  const { below, chance, pick } = world.random;
  const { file, stored, isText } = await world.open('w', Buffer.alloc(0));
  const records = [];
  for (let index = below(25); index > 0; index--) {
    const text = textOf(index, below(pick([4, 40, 400])));
    const bytes = Buffer.from(text);
    if (chance(0.2)) records.push(world.call((options) => file[pick(['flush', 'sync'])](options)));
    const write = (options) => {
      if (isText) return file.write(text, options);
      const writing = chance(0.3)
        ? file.writev([bytes.subarray(0, 2), bytes.subarray(2)], options)
        : file.write(bytes, options);
      // The memory is the caller's again.
      return writing.finally(() => bytes.fill('!'));
    };
    records.push(Object.assign(world.call(write), { text }));
    while (chance(0.5)) await world.turn();
  }
  const closing = world.call((options) => file.close(options), chance(0.2));
  await world.settle();
  const accepted = records
    .map(({ text = '', error }) => (error && text ? text.slice(0, error.bytesWritten) : text))
    .join('');
  const written = String(stored.bytes);
  // Accepted bytes may be lost only from the end, and only if close says so.
  expect(written).toBe(closing.error ? accepted.slice(0, written.length) : accepted);
  world.checkEnd([...records, closing]);
}

async function reads(world) {
  const { below, chance, pick } = world.random;
  const source = textOf('line', below(3000));
  const { file, isText, isRaw } = await world.open('r', Buffer.from(source));
  const into = (method) => async (options) => {
    const view = Buffer.alloc(below(200));
    return view.subarray(0, await file[method](view, options));
  };
  const readAt = async (options) => {
    const [view, position] = [Buffer.alloc(below(200)), below(3000)];
    const count = await file.readAt(view, position, options);
    expect(String(view.subarray(0, count))).toBe(source.slice(position, position + view.length));
  };
  const calls = [(options) => file.read(below(pick([5, 300])), options)];
  if (!isRaw) calls.push((options) => file.readLine({ ...options, keepEnds: true }));
  if (!isText)
    calls.push((options) => file.readSome(below(100), options), into('readInto'), into('readSomeInto'));
  if (!isText && file.seekable) calls.push(readAt);
  const records = [];
  for (let index = below(25); index > 0; index--) {
    records.push(world.call(chance(0.05) ? (options) => file.readAll(options) : pick(calls)));
    while (chance(0.5)) await world.turn();
  }
  const readsOn = chance(0.6);
  if (readsOn) {
    await world.settle();
    world.backend.failureOdds = 0;
    // A read-ahead that failed earlier may be reported first.
    for (let tries = 0; tries < 9 && (tries === 0 || records.at(-1).error); tries++)
      records.push(await world.finish(() => file.readAll()));
  }
  const closing = await world.finish(() => file.close());
  const received = records.map(({ value }) => String(value ?? '')).join('');
  expect(received).toBe(readsOn ? source : source.slice(0, received.length));
  expect(closing.error).toBeUndefined();
  world.checkEnd(records);
}

test.for([
  ['accepted bytes are written once and in order', writes],
  ['bytes are read once and in order', reads],
])('%s, every promise settles, and nothing leaks', { timeout: 0 }, async ([, scenario]) => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
    await scenario(new World(seed)).catch((error) => {
      error.message = `With RINGIO_SEED=${seed}: ${error.message}`;
      throw error;
    });
  }
});
