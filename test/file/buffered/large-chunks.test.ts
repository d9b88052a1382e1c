import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { CancelToken, engineInfo, open } from 'ringio';
import { afterEach, expect, test, vi } from 'vitest';
import { pattern, rejection, tempFile } from '../../support/files.js';

const CHUNK = 512 * 1024;
const content = pattern(12 * CHUNK + 1234);

afterEach(() => void vi.restoreAllMocks());

/** Each look at the clock ends a read of 1 ms or a pause of `awayMs`, in turns. */
function takeTime(awayMs) {
  let nowMs = 0;
  let looks = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => {
    nowMs += looks++ % 2 === 0 ? awayMs : 1;
    return nowMs;
  });
}

const READS = {
  readSome: (file) => file.readSome(CHUNK),
  async readSomeInto(file) {
    const view = Buffer.alloc(CHUNK);
    const count = await file.readSomeInto(view);
    return count === 0 ? null : view.subarray(0, count);
  },
};

/** Reads six chunks, and gives how many reads went to the system. */
async function readSix(file, read = READS.readSome) {
  const before = engineInfo().submitted;
  for (let count = 0; count < 6; count++) await read(file);
  expect(await file.tell()).toBe(6 * CHUNK);
  return engineInfo().submitted - before;
}

test.for(Object.keys(READS))('%s runs a chunk ahead of a caller who works on each', async (name, context) => {
  context.skip(availableParallelism() < 2, 'needs a second core');
  await using file = await open(tempFile(content));
  takeTime(3);
  expect(await readSix(file, READS[name])).toBe(7);
});

test.for([
  ['does nothing between two', 0.1, {}],
  ['is away for very long', 100, {}],
  ['chose the size of the buffer', 3, { bufferSize: 65536 }],
])('no large chunk is read ahead of a caller who %s', async ([, awayMs, options]) => {
  await using file = await open(tempFile(content), 'r', options);
  takeTime(awayMs);
  expect(await readSix(file)).toBe(6);
});

test.for(Object.keys(READS))('chunks from %s stay whole, and share no memory', async (name) => {
  await using file = await open(tempFile(content));
  takeTime(3);
  const chunks = [];
  for (let chunk = await READS[name](file); chunk; chunk = await READS[name](file)) chunks.push(chunk);
  expect(chunks.map(({ length }) => length)).toEqual([...Array(12).fill(CHUNK), 1234]);
  expect(Buffer.concat(chunks).equals(content)).toBe(true);
  expect(new Set(chunks.map(({ buffer }) => buffer)).size).toBe(chunks.length);
});

test('other calls go on from where large chunks stopped', async () => {
  const path = tempFile(content);
  await using file = await open(path, 'r+');
  takeTime(3);
  await readSix(file);
  const token = new CancelToken();
  token.cancel();
  expect((await rejection(file.readSome(CHUNK, { signal: token }))).name).toBe('AbortError');
  expect(await file.read(10)).toEqual(content.subarray(6 * CHUNK, 6 * CHUNK + 10));
  await file.write(Buffer.from('here'));
  expect((await file.readAll()).equals(content.subarray(6 * CHUNK + 14))).toBe(true);
  expect(fs.readFileSync(path, 'latin1').slice(6 * CHUNK + 10, 6 * CHUNK + 14)).toBe('here');
});

test('large writes keep their order among small ones that nobody awaited', async () => {
  const path = tempFile();
  const file = await open(path, 'w');
  const cuts = [0, CHUNK, CHUNK + 5, 3 * CHUNK, 4 * CHUNK, 4 * CHUNK + 1, content.length];
  const writes = cuts.slice(1).map((end, index) => file.write(content.subarray(cuts[index], end)));
  await file.close();
  expect(await Promise.all(writes)).toEqual(cuts.slice(1).map((end, index) => end - cuts[index]));
  expect(fs.readFileSync(path).equals(content)).toBe(true);
});
