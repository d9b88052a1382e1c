import { renameSync, truncateSync, writeFileSync } from 'node:fs';
import { allocAligned, CancelToken, engineInfo, openRaw } from 'ringio';
import { describe, expect, test } from 'vitest';
import { pattern, rejection, tempFile } from '../support/files.js';
import { called, intercept, win32, withTools } from './support.js';

withTools();

const SECTOR = 4096;
/** The largest read that may start on the JavaScript thread. */
const INLINE = 256 * 1024;
const DATA = pattern(4 * INLINE);
const CACHED = { workers: 'inline', transfers: 'inline' };

const readsOf = (file, count: number, size = SECTOR, options = {}) =>
  Array.from({ length: count }, (_, index) => file.readAt(allocAligned(size), index * SECTOR, options));

/** Reads until the file has proved to be cached. */
async function warm(file) {
  const view = Buffer.alloc(INLINE);
  do {
    intercept(CACHED);
    await file.readAt(view, 0);
  } while (!win32.calls().includes('read port'));
}

/**
 * The calls of `work` in a run that began on the port. A busy machine can take the proof away at any time, and the same
 * file would then need a longer one, so each attempt opens it anew.
 */
async function whileCached(script, work: (file) => Promise<unknown>) {
  const path = tempFile(DATA);
  while (true) {
    await using file = await openRaw(path);
    await warm(file);
    intercept({ ...CACHED, ...script });
    await work(file);
    if (win32.calls().includes('read port')) return win32.calls();
  }
}

describe('buffered reads', () => {
  test('stay on the workers for as long as they miss the cache', async () => {
    await using file = await openRaw(tempFile(DATA));
    intercept({ workers: 'pending' });
    for (let round = 0; round < 3; round++) await Promise.all(readsOf(file, 64, INLINE));
    expect(win32.calls()).toEqual(Array(192).fill('read pool'));
  });

  test('that wait do so side by side, also in the first batch of a file', async () => {
    await using file = await openRaw(tempFile(DATA));
    await Promise.all(readsOf(file, 8));
    intercept({ workers: 'stalled' });
    const reads = readsOf(file, 16);
    await called('read pool', 16);
    intercept();
    expect(await Promise.all(reads)).toEqual(Array(16).fill(SECTOR));
  });

  test('go to the port once the file has proved to be cached, unless they are too large to start on this thread', async () => {
    const view = Buffer.alloc(INLINE + 1);
    const work = (file) => Promise.all([file.readAt(view, 0), file.readAt(Buffer.alloc(INLINE), 0)]);
    expect((await whileCached({}, work)).sort()).toEqual(['read pool', 'read port']);
    expect(view.equals(DATA.subarray(0, view.length))).toBe(true);
  });

  test('leave the port at the first miss', async () => {
    const calls = await whileCached({ transfers: 'held' }, async (file) => {
      const reads = readsOf(file, 20);
      await called('read', 20);
      const held = win32.calls().filter((call) => call === 'read port');
      for (const index of held.keys()) win32.complete(index);
      await Promise.all(reads);
    });
    expect(calls.sort()).toEqual([...Array(19).fill('read pool'), 'read port']);
  });

  test('can be cancelled while the file gets its second handle', async () => {
    await using file = await openRaw(tempFile(DATA));
    const signal = new CancelToken();
    const reads = readsOf(file, 64, SECTOR, { signal });
    await reads[7];
    signal.cancel();
    const outcomes = await Promise.all(reads.map((read) => read.catch(({ name }) => name)));
    expect(outcomes.filter((outcome) => outcome !== SECTOR && outcome !== 'AbortError')).toEqual([]);
    expect(engineInfo().inFlight).toBe(0);
  });

  test('stay with their file when another has taken its name', async () => {
    const path = tempFile('mine');
    await using file = await openRaw(path);
    renameSync(path, `${path}.old`);
    writeFileSync(path, 'else');
    const views = Array.from({ length: 20 }, () => Buffer.alloc(4));
    await Promise.all(views.map((view) => file.readAt(view, 0)));
    expect(new Set(views.map(String))).toEqual(new Set(['mine']));
  });
});

test.for([false, true])(
  'a write into a preallocated file, which Windows first fills with zeros, starts on a worker; direct: %s',
  async (direct) => {
    const path = tempFile('');
    truncateSync(path, DATA.length);
    await using file = await openRaw(path, 'r+', { direct });
    await warm(file);
    intercept();
    await file.writeAt(allocAligned(SECTOR), DATA.length - SECTOR);
    await file.writeAt(allocAligned(SECTOR), 0);
    expect(win32.calls()).toEqual(['write pool', 'write pool']);
  },
);

describe('a direct file', () => {
  test('has its large reads on a worker, and its writes side by side', async () => {
    await using file = await openRaw(tempFile(DATA), 'r+', { direct: true });
    intercept();
    await file.readAt(allocAligned(INLINE), 0);
    await file.readAt(allocAligned(INLINE + SECTOR), 0);
    expect(win32.calls()).toEqual(['read port', 'read pool']);
    intercept({ workers: 'stalled' });
    const writes = [0, 1, 2].map((index) => file.writeAt(allocAligned(SECTOR), index * SECTOR));
    await called('write pool', 3);
    intercept();
    expect(await Promise.all(writes)).toEqual([SECTOR, SECTOR, SECTOR]);
  });

  describe('that ends inside a sector', () => {
    const content = DATA.subarray(0, 5000);
    function open() {
      intercept({ enforcesAlignment: true });
      return openRaw(tempFile(content), 'r', { direct: true });
    }

    test('finds that end, where Windows cannot move to', async () => {
      await using file = await open();
      expect(await file.seek(0, 'end')).toBe(5000);
    });

    test.for([false, true])(
      'is read to its end and no further; at the position of its fd: %s',
      async (shared) => {
        await using file = await open();
        if (shared) expect(file.fd).toBeGreaterThan(2);
        expect(content.equals(await file.readAll())).toBe(true);
        expect(await file.readAt(allocAligned(SECTOR), 0)).toBe(SECTOR);
        expect([await file.read(SECTOR), await file.tell()]).toEqual([null, 5000]);
      },
    );

    test.for([SECTOR, 2 * INLINE])('gives nothing to a read of %i bytes at or past the end', async (size) => {
      await using file = await open();
      const view = allocAligned(size);
      expect([await file.readAt(view, 5000), await file.readAt(view, 5001)]).toEqual([0, 0]);
      expect((await rejection(file.readAt(view, 4999))).code).toBe('EINVAL');
    });
  });
});
