// A few overlapping whole-file calls of both entry points, run once undisturbed and then again for each of their steps, with
// a cancel, a failure or an exit there. RINGIO_SEED=n repeats one seed; `npm run soak` tries new ones for long.

import { beforeAll, expect, test } from 'vitest';
import { seededRandom } from '../support/simulated-backend.js';
import { compileLibrary, SimulatedProcess } from '../support/simulated-process.js';

const FIRST_SEED = Number(process.env.RINGIO_SEED ?? process.env.RINGIO_FIRST_SEED ?? 0);
// Each seed is about a hundred runs.
const SEEDS = process.env.RINGIO_SEED ? 1 : Math.ceil(Number(process.env.RINGIO_SEEDS ?? 400) / 10);

/** One name in two folders, and a FIFO, each with its spellings. */
const TARGETS = {
  'a/file': ['a/file', 'a/file', '/a/file', 'b/../a/file', Buffer.from('./a/file')],
  'b/file': ['b/file', '/b/file'],
  fifo: ['fifo', './fifo'],
};
const SOURCE = 'the text of the source of copies';

let library = null;

beforeAll(async () => {
  library = await compileLibrary();
});

function planCall({ pick, chance, below }, index) {
  // The FIFO's open at the exit is Node's own on Windows, which has none.
  const target = pick([
    'a/file',
    'a/file',
    'a/file',
    'b/file',
    process.platform === 'win32' ? 'b/file' : 'fifo',
  ]);
  const entry = pick(['ringio', 'fs']);
  const kinds = ['writeFile', 'appendFile'];
  if (target !== 'fifo')
    kinds.push('writeFile', 'copyFile', 'readFile', entry === 'ringio' ? 'commit' : 'appendFile');
  const kind = pick(kinds);
  const onDisk = target !== 'fifo';
  const chunks = Array.from(
    { length: 1 + below(3) },
    (_, part) => `<${index}.${part}${'-'.repeat(below(6))}>`,
  );
  return {
    ...{ target, entry, kind, chunks, path: pick(TARGETS[target]) },
    text: kind === 'copyFile' ? SOURCE : chunks.join(''),
    form:
      kind === 'writeFile' || kind === 'appendFile' ? pick(['string', 'string', 'iterable', 'async']) : '',
    atomic: kind === 'commit' || (onDisk && entry === 'ringio' && kind !== 'appendFile' && chance(0.5)),
    flush: onDisk && chance(0.3),
  };
}

async function* slowly(world, chunks) {
  for (const chunk of chunks) {
    await new Promise((resolve) => world.immediates.push(resolve));
    yield chunk;
  }
}

function start(world, call, signal) {
  const { entry, kind, path, form, atomic, flush, chunks, text } = call;
  const api = world[entry];
  if (kind === 'readFile') return api.readFile('source', { signal, encoding: 'utf8' });
  if (kind === 'copyFile') return api.copyFile('source', path, entry === 'fs' ? 0 : { signal, atomic });
  if (kind === 'commit') {
    for (const chunk of chunks) call.file.write(Buffer.from(chunk)).catch(() => {});
    return call.file.commit({ signal });
  }
  const data = form === 'string' ? text : form === 'async' ? slowly(world, chunks) : chunks;
  return api[kind](path, data, { signal, atomic, flush });
}

const prefixes = (text) => Array.from({ length: text.length + 1 }, (_, length) => text.slice(0, length));

/** Every content that `call` may leave where there was `before`, given what it said. `undefined` is no file. */
function contentsAfter(before, { kind, entry, target, text, atomic, error, unfinished }) {
  const kept = kind === 'appendFile' || target === 'fifo' ? (before ?? '') : '';
  if (kind === 'readFile') return [before];
  if (!error && !unfinished) return [kept + text];
  // The one failure after the rename is that of the folder's sync. An exit's report may be about another call.
  if (atomic) return unfinished || error.syscall === 'fsync' ? [before, text] : [before];
  if (kind === 'copyFile') return [before, before ?? '', undefined];
  if (entry === 'fs' || unfinished || error.syscall === 'close')
    return [before, ...prefixes(text).map((part) => kept + part)];
  return [kept + text.slice(0, error.bytesWritten), ...(error.bytesWritten === 0 ? [before] : [])];
}

async function settle(world, isOver) {
  for (let idleTurns = 0; !isOver(); idleTurns = world.disk.busy ? 0 : idleTurns + 1) {
    if (idleTurns % 20 === 19) world.fireTimers();
    if (idleTurns > 100) throw new Error('a call never settled');
    await world.turn();
  }
}

async function prepare(seed) {
  const random = seededRandom(seed);
  const world = new SimulatedProcess(library, random);
  const { disk } = world;
  Object.assign(disk, { hasProc: random.chance(0.7), hasShortCuts: random.chance(0.7) });
  for (const folder of ['a', 'b']) disk.make(folder);
  disk.make('source', SOURCE);
  disk.make('fifo', '', { pipe: true });
  for (const path of ['a/file', 'b/file'])
    if (random.chance(0.7)) disk.make(path, 'an old content, which is longer');
  const calls = Array.from({ length: 1 + random.below(5) }, (_, index) => planCall(random, index));
  for (const call of calls.filter(({ kind }) => kind === 'commit')) {
    world.ringio.openAtomic(call.path).then((file) => Object.assign(call, { file }));
    await settle(world, () => call.file);
  }
  disk.steps = 0;
  return { world, calls, random };
}

function check(world, calls, before, fault) {
  const { disk } = world;
  for (const [target, first] of before) {
    let possible = [first];
    for (const call of calls.filter((each) => each.target === target))
      possible = [...new Set(possible.flatMap((content) => contentsAfter(content, call)))];
    expect(possible, `the content of ${target}`).toContain(disk.contentOf(target));
  }
  for (const { kind, error, value, flush, form, text, unfinished, settled } of calls) {
    if (error)
      expect({ cancel: ['ABORT_ERR'], failure: ['EIO', 'EMFILE'] }[fault] ?? [], error.stack).toContain(
        error.code,
      );
    else if (kind === 'readFile' && settled) expect(value).toBe(SOURCE);
    else if (flush && form && !unfinished) expect(disk.synced, 'what was synced').toContain(text);
  }
  expect(disk.violations).toEqual([]);
  const strays = ['a', 'b'].flatMap((folder) => disk.namesIn(folder)).filter((name) => name !== 'file');
  expect(strays, 'temporary files').toEqual([]);
  if (fault !== 'exit')
    expect(
      [disk.descriptors.size, [...world.timers].filter(({ holdsLoop }) => holdsLoop).length],
      'descriptors and timers',
    ).toEqual([0, 0]);
}

/** Gives the number of steps. */
async function run(seed, fault, step) {
  const { world, calls, random } = await prepare(seed);
  const { disk } = world;
  const before = Object.keys(TARGETS).map((target) => [target, disk.contentOf(target)]);
  if (fault === 'failure') disk.failAt = step + 1;
  else if (fault !== undefined) disk.stopAt = step;
  const controller = new AbortController();
  for (const call of calls) {
    start(world, call, random.chance(0.7) ? controller.signal : undefined).then(
      (value) => Object.assign(call, { value, settled: true }),
      (error) => Object.assign(call, { error, settled: true }),
    );
  }
  const isOver = () => calls.every(({ settled }) => settled) && world.scheduler.inFlight === 0;
  await settle(world, () => isOver() || disk.steps >= disk.stopAt);
  disk.stopAt = Infinity;
  if (fault === 'exit') {
    world.exit();
    // Only an iterable that needs the event loop cannot be finished, and then the exit must say so.
    const waiting = calls.filter(({ form, settled }) => form === 'async' && !settled);
    if (waiting.length === 0) expect([world.exitCode, world.stderr]).toEqual([0, '']);
    if (world.exitCode !== 0 && world.stderr !== '') for (const call of waiting) call.unfinished = true;
  } else {
    if (fault === 'cancel') controller.abort();
    await settle(world, isOver);
  }
  check(world, calls, before, fault);
  return disk.steps;
}

test.for([
  ['a cancel', 'cancel'],
  ['a failure', 'failure'],
  ['an exit', 'exit'],
])(
  'with %s at any step, each whole-file call has done all of its work in call order, or has said so',
  { timeout: 0 },
  async ([, fault]) => {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      let step = -1;
      try {
        const steps = await run(seed);
        for (step = 0; step < steps; step++) await run(seed, fault, step);
      } catch (error) {
        error.message = `With RINGIO_SEED=${seed}, at step ${step}: ${error.message}`;
        throw error;
      }
    }
  },
);
