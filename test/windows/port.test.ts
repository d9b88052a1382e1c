import { readFileSync } from 'node:fs';
import { allocAligned, engineInfo, openRaw } from 'ringio';
import { describe, expect, test } from 'vitest';
import { pattern, rejection, tempFile, turn } from '../support/files.js';
import { called, intercept, win32, withTools } from './support.js';

withTools();

const ERROR_CRC = 23;
const ERROR_INVALID_USER_BUFFER = 1784;
const SECTOR = 4096;
const DATA = pattern(3 * SECTOR);
const sector = () => allocAligned(SECTOR);
const sectorOf = (index: number) => DATA.subarray(index * SECTOR, (index + 1) * SECTOR);

/** Opens a direct file, whose reads always go to the port, and there follow `script`. */
async function openWith(script) {
  intercept();
  const file = await openRaw(tempFile(DATA), 'r+', { direct: true });
  // The first makes the second handle.
  await file.readAt(sector(), 0);
  intercept(script);
  return file;
}

/** Whether the promise has settled once the event loop has turned. */
async function settled(promise: Promise<unknown>) {
  const done = () => true;
  return Promise.race([promise.then(done, done), turn().then(() => false)]);
}

test('reads that start together are one batch on the port', async () => {
  await using file = await openWith({});
  const views = Array.from({ length: 63 }, sector);
  const before = engineInfo().batches;
  await Promise.all(views.map((view, index) => file.readAt(view, (index % 3) * SECTOR)));
  expect(engineInfo().batches - before).toBe(1);
  expect(win32.calls()).toEqual(views.map(() => 'read port'));
  expect(views.every((view, index) => sectorOf(index % 3).equals(view))).toBe(true);
});

describe('results that come at once', () => {
  test('a success needs no packet, and neither does the end of the file', async () => {
    await using file = await openWith({ transfers: 'inline' });
    const view = allocAligned(4 * SECTOR);
    expect([await file.readAt(view, 0), DATA.equals(view.subarray(0, DATA.length))]).toEqual([
      DATA.length,
      true,
    ]);
    expect([win32.calls(), engineInfo().inFlight]).toEqual([['read port', 'read port'], 0]);
  });

  test('an error is reported, and the file stays usable', async () => {
    await using file = await openWith({ transfers: 'refused', refusal: ERROR_CRC });
    await expect(file.readAt(sector(), 0)).rejects.toMatchObject({ code: 'EIO' });
    intercept();
    expect(DATA.equals(await file.readAll())).toBe(true);
  });

  test('when Windows has too many requests under way, the pool takes over', async () => {
    await using file = await openWith({ transfers: 'refused', refusal: ERROR_INVALID_USER_BUFFER });
    expect(sectorOf(0).equals(await file.read(SECTOR))).toBe(true);
    expect(win32.calls()).toEqual(['read port', 'read pool']);
  });
});

describe('results that come late', () => {
  test('each goes to its own caller, in whatever order they come', async () => {
    await using file = await openWith({ transfers: 'held' });
    const views = [sector(), sector(), sector()];
    const reads = views.map((view, index) => file.readAt(view, index * SECTOR));
    await called('read', 3);
    win32.postStrayPacket();
    win32.complete(2);
    expect([await reads[2], await settled(reads[0]), await settled(reads[1])]).toEqual([
      SECTOR,
      false,
      false,
    ]);
    win32.complete(0);
    win32.complete(1);
    expect(await Promise.all(reads)).toEqual([SECTOR, SECTOR, SECTOR]);
    expect(DATA.equals(Buffer.concat(views))).toBe(true);
  });

  test('the end of the file in a packet is no error', async () => {
    await using file = await openWith({ transfers: 'held' });
    const reading = file.readAt(sector(), 100 * SECTOR);
    await called('read');
    win32.complete(0);
    expect(await reading).toBe(0);
  });

  test.for([
    ['rejects if the system gave up', true, 'AbortError'],
    ['resolves if the cancel came too late', false, SECTOR],
  ])('a cancelled read waits for its packet, and then %s', async ([, aborted, outcome]) => {
    await using file = await openWith({ transfers: 'held' });
    const controller = new AbortController();
    const reading = file.readAt(sector(), 0, { signal: controller.signal }).catch((error) => error.name);
    await called('read');
    controller.abort();
    await called('cancel');
    expect(await settled(reading)).toBe(false);
    win32.complete(0, aborted);
    expect(await reading).toBe(outcome);
  });

  test('a write to a disk is left to finish, so that its count is exact', async () => {
    await using file = await openWith({ workers: 'stalled' });
    const controller = new AbortController();
    const writing = file.writeAt(sector().fill(7), 0, { signal: controller.signal });
    await called('write');
    controller.abort();
    expect([await settled(writing), win32.calls()]).toEqual([false, ['write pool']]);
    intercept();
    expect([await writing, readFileSync(file.name)[SECTOR - 1]]).toEqual([SECTOR, 7]);
  });

  test('a read that somebody else cancelled is made again', async () => {
    await using file = await openWith({ transfers: 'held' });
    const reading = file.read(SECTOR);
    await called('read');
    win32.complete(0, true);
    expect(sectorOf(0).equals(await reading)).toBe(true);
  });

  test('close waits for a read that the system still has', async () => {
    const file = await openWith({ transfers: 'held' });
    const reading = file.readAt(sector(), 0);
    const closing = file.close();
    await called('read');
    expect(await settled(closing)).toBe(false);
    win32.complete(0);
    await closing;
    expect([await reading, (await rejection(file.read(1))).code]).toEqual([SECTOR, 'ERR_FILE_CLOSED']);
  });
});
