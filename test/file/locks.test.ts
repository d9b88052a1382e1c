import { closeSync, openSync } from 'node:fs';
import { CancelToken, open, openRaw } from 'ringio';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { rejection, tempFile, turn } from '../support/files.js';
import { needs } from '../support/platform.js';

beforeEach((context) => needs(context, 'locks'));

/** The strongest lock that a newcomer gets. */
async function available(path: string) {
  await using newcomer = await openRaw(path, 'r+');
  if (await newcomer.tryLock()) return 'exclusive';
  return (await newcomer.tryLock({ shared: true })) ? 'shared' : 'none';
}

test('an exclusive lock keeps others out until it is given up', async () => {
  const path = tempFile('');
  await using holder = await openRaw(path, 'r+');
  await using other = await openRaw(path, 'r+');
  await holder.lock();
  expect([await other.tryLock(), await other.tryLock({ shared: true })]).toEqual([false, false]);
  const waiting = other.lock({ shared: true });
  await holder.unlock();
  await waiting;
  expect(await holder.tryLock({ shared: true })).toBe(true);
});

test('closing a file frees its lock', async () => {
  const path = tempFile('');
  const holder = await openRaw(path, 'r+');
  await using other = await openRaw(path, 'r+');
  await holder.lock();
  await holder.close();
  expect(await other.tryLock()).toBe(true);
});

describe.for([openRaw, open])('the shared lock of a file from $name', (openFile) => {
  async function twoReaders() {
    const path = tempFile('');
    const [file, other] = [await openFile(path, 'r+'), await openRaw(path, 'r+')];
    onTestFinished(() => Promise.all([file.close(), other.close()]));
    await file.lock({ shared: true });
    await other.lock({ shared: true });
    return { path, file, other };
  }

  test('is still held after an upgrade is refused', async () => {
    const { path, file, other } = await twoReaders();
    expect([await file.tryLock(), await file.tryLock()]).toEqual([false, false]);
    await other.unlock();
    expect(await available(path)).toBe('shared');
    await file.unlock();
    expect(await available(path)).toBe('exclusive');
  });

  test('is still held after an upgrade is cancelled', async () => {
    const { path, file, other } = await twoReaders();
    const signal = new CancelToken();
    const upgrading = rejection(file.lock({ signal }));
    await available(path);
    await turn();
    signal.cancel();
    expect((await upgrading).code).toBe('ABORT_ERR');
    await other.unlock();
    expect(await available(path)).toBe('shared');
  });

  test('is reported as lost if somebody took the file during the upgrade', async () => {
    const { path, file, other } = await twoReaders();
    // Each upgrade waits only for the other's shared lock to go, so one of them wins.
    const signal = new CancelToken();
    const upgrades = [file, other].map((one) => one.lock({ signal }).then(() => one));
    const winner = await Promise.race(upgrades);
    signal.cancel();
    const error = await rejection(Promise.all(upgrades));
    expect([error.code, error.cause.code]).toEqual(['ERR_LOCK_LOST', 'ABORT_ERR']);
    expect(error.message).toContain(path);
    await winner.unlock();
    expect(await available(path)).toBe('exclusive');
  });

  test('does not come back with a refusal once it has been given up', async () => {
    const { path, file, other } = await twoReaders();
    await file.unlock();
    expect(await file.tryLock()).toBe(false);
    await other.unlock();
    expect(await available(path)).toBe('exclusive');
  });

  test('follows an exclusive one without letting a waiting writer in', async () => {
    const { path, file, other } = await twoReaders();
    await other.unlock();
    await file.lock();
    const waiting = other.lock();
    expect(await available(path)).toBe('none');
    expect(await file.tryLock({ shared: true })).toBe(true);
    expect(await available(path)).toBe('shared');
    await file.unlock();
    await waiting;
  });
});

test('a shared lock that came with a descriptor outlasts a refused upgrade', async () => {
  const path = tempFile('');
  const fd = openSync(path, 'r+');
  onTestFinished(() => closeSync(fd));
  const earlier = await openRaw(fd, 'r+', { closeFd: false });
  await earlier.lock({ shared: true });
  await earlier.close();
  await using file = await openRaw(fd, 'r+', { closeFd: false });
  await using other = await openRaw(path, 'r+');
  await other.lock({ shared: true });
  expect(await file.tryLock()).toBe(false);
  await other.unlock();
  expect(await available(path)).toBe('shared');
});
