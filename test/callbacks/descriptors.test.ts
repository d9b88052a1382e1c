import node from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { engineInfo } from 'ringio';
import ringio from 'ringio/fs/callbacks';
import { beforeEach, expect, test } from 'vitest';
import { descriptorsFor, pattern, tempDir, tempFifo, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { answer, argumentLists, expectSame, show } from './differential.js';

const { O_RDWR, O_NONBLOCK, O_CREAT, O_DIRECTORY } = node.constants;
const NOT_OPEN = 9999;

beforeEach((context) => needs(context, 'addon', 'fifo'));

/** An argument that is made anew for each module. */
const fresh = (make: () => unknown) => Object.assign(make, { isFresh: true });
const BUFFER = fresh(() => Buffer.from('0123456789'));
const WORDS = fresh(() => new Uint16Array([1, 2, 3, 4, 5, 6]).subarray(1));
const VIEW = fresh(() => new DataView(new ArrayBuffer(12), 2));
const EMPTY = fresh(() => Buffer.alloc(0));
const VIEWS = fresh(() => [Buffer.from('abc'), EMPTY(), WORDS()]);
const made = (args) => args.map((arg) => (arg?.isFresh ? arg() : arg));

/** Also compares where the position ends up, and the file's owner. */
function expectSameOnFile(name: string, args: unknown[], flags = 'r+') {
  return expectSame(
    async (fs, at) => {
      const fd = node.openSync(at('file'), flags);
      try {
        node.utimesSync(at('file'), 1, 2);
        const outcome = await answer(fs[name], fd, ...made(args));
        const { atimeNs, mtimeNs } = node.fstatSync(fd, { bigint: true });
        const times = name === 'futimes' && [atimeNs, mtimeNs].map((ns) => ns > 10n ** 18n || ns);
        return [outcome, times, flags.startsWith('r') && node.readFileSync(fd, 'latin1')];
      } finally {
        node.closeSync(fd);
      }
    },
    `${flags}: ${show(name, made(args))}`,
  );
}

const RANGES = [null, {}, { offset: 2 }, { length: 3, position: 4 }, { offset: null }, { length: 11 }, []];
const POSITIONS = [undefined, null, -1, 3, 100, -2, 1.5, 2n, '1'];

test.for([
  ['read', [[BUFFER], [0, 2, null, 11], [4, 0, 9, null], POSITIONS]],
  [
    'read',
    [
      [BUFFER, WORDS, VIEW, EMPTY, 'text', undefined],
      [undefined, ...RANGES],
    ],
  ],
  ['read', [[...RANGES, fresh(() => ({ buffer: BUFFER(), offset: 1 })), { buffer: null }]]],
  ['readv', [[VIEWS, [], [EMPTY()], ['text'], BUFFER], POSITIONS]],
  ['write', [[BUFFER], [0, 2, undefined, null, 11], [4, 0, undefined, null, 9], [null, 3, -2, 2n]]],
  ['write', [[BUFFER, WORDS, VIEW, EMPTY, 5, null], RANGES]],
  ['write', [['é😀\ud800', 'abc', ''], [null, 3, 1.5], [undefined, 'latin1', 'hex', 'utf16le', 'no'], [1]]],
  ['writev', [[VIEWS, [], [EMPTY()], ['text'], BUFFER], POSITIONS]],
  ['ftruncate', [[undefined, null, 0, 3, 40, -1, 1.5, '3']]],
  ['fchmod', [[0o600, '751', 0o104755, -1, 'rw', null]]],
  [
    'fchown',
    [
      [-1, 0, 1234, -2, '0'],
      [-1, 1234, null],
    ],
  ],
  [
    'futimes',
    [
      [5, 1.2345678, new Date(1500), '7', -1, null],
      [9.000001, new Date(-5), Number.NaN],
    ],
  ],
  ['fsync', [[1]]],
  ['fdatasync', [[1]]],
])('%s answers as in Node (%#)', async ([name, choices]) => {
  const used = [];
  for (const args of argumentLists(...choices)) used.push(await expectSameOnFile(name, args));
  expect(used).toContain(true);
});

const PLAIN = {
  read: [BUFFER, 0, 4, null],
  readv: [VIEWS],
  write: ['text'],
  writev: [VIEWS, 2],
  fstat: [],
  fsync: [],
  fdatasync: [],
  ftruncate: [2],
  fchmod: [0o600],
  fchown: [-1, -1],
  futimes: [1, 2],
  close: [],
};

test.for(Object.entries(PLAIN))('%s meets bad descriptors and callbacks as in Node', async ([name, args]) => {
  for (const fd of [NOT_OPEN, 2 ** 31 - 1, 2 ** 31, -1, 1.5, '9999', undefined, null]) {
    const used = await expectSame((fs) => answer(fs[name], fd, ...made(args)), show(name, [fd]));
    expect(used).toBe(fd === NOT_OPEN);
  }
  for (const callback of [null, 'text'])
    await expectSame(async (fs) => fs[name](NOT_OPEN, ...made(args), callback), show(name, [callback]));
  if (name !== 'close' && name !== 'fstat') {
    for (const flags of ['r', 'a']) await expectSameOnFile(name, args, flags);
  }
});

test('open takes the same flags and modes as in Node, and close frees the number', async () => {
  const flags = [undefined, null, 'r', 'rs+', 'w', 'wx', 'a+', 'x', 'rb', O_RDWR | O_CREAT, O_DIRECTORY, 1.5];
  for (const [name, ...args] of argumentLists(['file', 'new', 'dir'], flags, [null, 0o600, '9']).slice(1)) {
    await expectSame(
      async (fs, at) => {
        const opened = await answer(fs.open, at(name), ...args);
        const fd = opened.results?.[1];
        if (fd === undefined) return opened;
        const openFlags = /flags:.*/.exec(node.readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[0];
        return [opened.results.length, openFlags, await answer(fs.close, fd), descriptorsFor(at(''))];
      },
      show('open', [name, ...args]),
    );
  }
});

test.for([undefined, { bigint: true }])("fstat gives Node's own Stats with %j", async (options) => {
  const fd = node.openSync(tempFile('text'));
  expect(await answer(ringio.fstat, fd, options)).toStrictEqual(await answer(node.fstat, fd, options));
  node.closeSync(fd);
});

test('a pipe that does not block gives EAGAIN and short counts, as in Node', async () => {
  await expectSame(async (fs) => {
    const fd = node.openSync(tempFifo(), O_RDWR | O_NONBLOCK);
    const outcomes = [
      await answer(fs.read, fd, BUFFER()),
      await answer(fs.read, fd, BUFFER(), 0, 1, 0),
      (await answer(fs.write, fd, pattern(2 << 20))).results.slice(0, 2),
      await answer(fs.writev, fd, VIEWS()),
    ];
    node.closeSync(fd);
    return outcomes;
  });
});

test('a write to a pipe that blocks goes out whole, from more views than one system call takes', async () => {
  const path = tempFifo();
  const data = pattern(300_000);
  const views = Array.from({ length: 3000 }, (_, index) => data.subarray(index * 100, index * 100 + 100));
  const reading = answer(node.readFile, path);
  const [, fd] = (await answer(ringio.open, path, 'w')).results;
  expect((await answer(ringio.writev, fd, views)).results.slice(0, 2)).toEqual([null, data.length]);
  ringio.close(fd);
  expect((await reading).results[1].equals(data)).toBe(true);
});

test('reads that wait on pipes hold up no other call', async () => {
  const fd = node.openSync(tempFifo(), O_RDWR);
  const reads = Array.from({ length: 8 }, () => answer(ringio.read, fd, Buffer.alloc(1)));
  expect((await answer(ringio.write, fd, '12345678')).results[1]).toBe(8);
  expect((await Promise.all(reads)).map(({ results }) => String(results[2])).sort()).toEqual([...'12345678']);
  node.closeSync(fd);
});

test("streams are Node's own, run on the engine, and take the same options", async () => {
  const data = pattern(1_000_000);
  const [from, to] = [tempFile(data), `${tempDir()}/copy`];
  const before = engineInfo().submitted;
  const [source, target] = [ringio.createReadStream(from), ringio.createWriteStream(to, { flush: true })];
  expect([source instanceof node.ReadStream, target instanceof node.WriteStream]).toEqual([true, true]);
  await pipeline(source, target);
  expect(engineInfo().submitted - before).toBeGreaterThan(20);
  expect(node.readFileSync(to).equals(data)).toBe(true);

  const inherited = Object.create({ start: 20 });
  for (const options of ['hex', null, { start: 2, end: 5 }, inherited, { start: -1 }, 5, { fs: {} }, 'no']) {
    for (const name of ['file', 'dir', 'new'])
      await expectSame(
        async (fs, at) => fs.createReadStream(at(name), options).toArray(),
        show(name, [options]),
      );
  }
  await expectSame(async (fs, at) => {
    const fd = await fs.promises.open(at('file'));
    return fs.createReadStream(null, { fd }).toArray();
  });
  await expectSame((fs, at) =>
    pipeline(['a', 'b'], fs.createWriteStream(at('file'), { flags: 'r+', start: 3 })),
  );
});
