import { readFileSync } from 'node:fs';
import { engineInfo, openRaw } from 'ringio';
import { describe, expect, test } from 'vitest';
import { pattern, rejection, tempFile, turn } from '../support/files.js';
import { called, intercept, win32, withTools } from './support.js';

withTools();

const ERROR_CRC = 23;
const ERROR_INVALID_USER_BUFFER = 1784;
const bytes = (size: number) => Buffer.alloc(size);

/** Opens a file whose transfers on the port then follow `script`. */
function openWith(script, content: string | Buffer = 'abcdef') {
  intercept(script);
  return openRaw(tempFile(content), 'r+');
}

/** Whether the promise has settled once the event loop has turned. */
async function settled(promise: Promise<unknown>) {
  const done = () => true;
  return Promise.race([promise.then(done, done), turn().then(() => false)]);
}

describe('where a transfer runs', () => {
  test('reads and overwrites go to the port, and what would block there to the pool', async () => {
    await using file = await openWith({}, pattern(2_000_000));
    await file.readAt(bytes(10), 5);
    await file.writeAt(bytes(10), 5);
    await file.readAt(bytes(2_000_000), 0);
    await file.writeAt(bytes(10), 1_999_995);
    await file.writeAt(bytes(10), 1_999_995);
    expect(win32.calls()).toEqual(['read port', 'write port', 'read pool', 'write pool', 'write port']);
  });

  test('a write into space that truncate added goes to the pool, as Windows first fills it with zeros', async () => {
    await using file = await openWith({});
    await file.truncate(2);
    await file.truncate(100);
    await file.writeAt(bytes(1), 3);
    expect(win32.calls()).toEqual(['write pool']);
  });

  test('reads that start together are one batch on the port', async () => {
    const data = pattern(6400);
    await using file = await openWith({}, data);
    const views = Array.from({ length: 64 }, () => bytes(100));
    const before = engineInfo().batches;
    await Promise.all(views.map((view, index) => file.readAt(view, index * 100)));
    expect(engineInfo().batches - before).toBe(1);
    expect(win32.calls()).toEqual(views.map(() => 'read port'));
    expect(Buffer.concat(views).equals(data)).toBe(true);
  });
});

test('a direct file finds its end inside a sector, where Windows cannot move to', async () => {
  intercept({ refusesSeeks: true });
  await using file = await openRaw(tempFile(pattern(5000)), 'r', { direct: true });
  expect(await file.seek(0, 'end')).toBe(5000);
});

describe('results that come at once', () => {
  test('a success needs no packet, and neither does the end of the file', async () => {
    await using file = await openWith({ transfers: 'inline' });
    const view = bytes(8);
    expect([await file.writeAt(Buffer.from('XY'), 1), await file.readAt(view, 0)]).toEqual([2, 6]);
    expect(String(view.subarray(0, 6))).toBe('aXYdef');
    expect([win32.calls(), engineInfo().inFlight]).toEqual([['write port', 'read port', 'read port'], 0]);
  });

  test('an error is reported, and the file stays usable', async () => {
    await using file = await openWith({ transfers: 'refused', refusal: ERROR_CRC });
    await expect(file.writeAt(bytes(1), 0)).rejects.toMatchObject({ code: 'EIO', bytesWritten: 0 });
    intercept();
    expect(String(await file.readAll())).toBe('abcdef');
  });

  test('when Windows has too many requests under way, the pool takes over', async () => {
    await using file = await openWith({ transfers: 'refused', refusal: ERROR_INVALID_USER_BUFFER });
    expect(String(await file.read(3))).toBe('abc');
    expect(win32.calls()).toEqual(['read port', 'read pool']);
  });
});

describe('results that come late', () => {
  test('each goes to its own caller, in whatever order they come', async () => {
    await using file = await openWith({ transfers: 'held' });
    const views = [bytes(1), bytes(2), bytes(3)];
    const reads = views.map((view, index) => file.readAt(view, index));
    await called('read', 3);
    win32.postStrayPacket();
    win32.complete(2);
    expect([await reads[2], await settled(reads[0]), await settled(reads[1])]).toEqual([3, false, false]);
    win32.complete(0);
    win32.complete(1);
    expect([await Promise.all(reads), views.map(String)]).toEqual([
      [1, 2, 3],
      ['a', 'bc', 'cde'],
    ]);
  });

  test('the end of the file in a packet is no error', async () => {
    await using file = await openWith({ transfers: 'held' });
    const reading = file.readAt(bytes(1), 100);
    await called('read');
    win32.complete(0);
    expect(await reading).toBe(0);
  });

  test.for([
    ['rejects if the system gave up', true, 'AbortError'],
    ['resolves if the cancel came too late', false, 3],
  ])('a cancelled read waits for its packet, and then %s', async ([, aborted, outcome]) => {
    await using file = await openWith({ transfers: 'held' });
    const controller = new AbortController();
    const reading = file.readAt(bytes(3), 0, { signal: controller.signal }).catch((error) => error.name);
    await called('read');
    controller.abort();
    await called('cancel');
    expect(await settled(reading)).toBe(false);
    win32.complete(0, aborted);
    expect(await reading).toBe(outcome);
  });

  test('a write to a disk is left to finish, so that its count is exact', async () => {
    await using file = await openWith({ transfers: 'held' });
    const controller = new AbortController();
    const writing = file.writeAt(Buffer.from('XY'), 0, { signal: controller.signal });
    await called('write');
    controller.abort();
    expect(await settled(writing)).toBe(false);
    win32.complete(0);
    expect([await writing, win32.calls(), readFileSync(file.name, 'utf8')]).toEqual([
      2,
      ['write port'],
      'XYcdef',
    ]);
  });

  test('a read that somebody else cancelled is made again', async () => {
    await using file = await openWith({ transfers: 'held' });
    const reading = file.read(3);
    await called('read');
    win32.complete(0, true);
    expect(String(await reading)).toBe('abc');
  });

  test('close waits for a read that the system still has', async () => {
    const file = await openWith({ transfers: 'held' });
    const reading = file.readAt(bytes(3), 0);
    const closing = file.close();
    await called('read');
    expect(await settled(closing)).toBe(false);
    win32.complete(0);
    await closing;
    expect([await reading, (await rejection(file.read(1))).code]).toEqual([3, 'ERR_FILE_CLOSED']);
  });
});
