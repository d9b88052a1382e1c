import { linkSync, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { copyFile, engineInfo, writeFile } from 'ringio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { identityOf, isSameIdentity } from '../../src/engine/contract/identity.js';
import { site } from '../http/support.js';
import { rejection, tempFile } from '../support/files.js';
import { onWindows, win32, withTools } from './support.js';

function claimLibuv(version: string) {
  const real = Object.getOwnPropertyDescriptor(process.versions, 'uv');
  Object.defineProperty(process.versions, 'uv', { ...real, value: version });
  onTestFinished(() => void Object.defineProperty(process.versions, 'uv', real));
}

describe.for([
  ['NTFS', 0],
  ['ReFS', 0x702],
])("where a path's dev is not its descriptor's, as with libuv 1.49 on %s", ([, devOfPaths]) => {
  withTools();

  function simulate() {
    // It loads the addon.
    engineInfo();
    claimLibuv('1.49.2');
    win32.simulateOldStat(devOfPaths);
    onTestFinished(() => win32.simulateOldStat());
  }

  test('an atomic write finds its folder', async () => {
    simulate();
    const path = tempFile('old');
    await writeFile(path, 'new', { atomic: true });
    expect([readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([['file'], 'new']);
  });

  test('a file is not copied onto itself, and is copied onto another', async () => {
    simulate();
    const [path, other] = [tempFile('kept'), tempFile('old')];
    linkSync(path, `${path}.link`);
    const error = await rejection(copyFile(path, `${path}.link`, { atomic: true }));
    expect(error.message).toContain('same file');
    await copyFile(path, other, { atomic: true });
    expect([path, other].map((name) => readFileSync(name, 'utf8'))).toEqual(['kept', 'kept']);
  });

  test('the file server serves a file', async () => {
    simulate();
    const { get } = await site({ 'folder/a.txt': 'served' });
    expect(await get('/folder/a.txt')).toMatchObject({ status: 200, text: 'served' });
  });
});

describe('stat results', () => {
  onWindows();

  const opened = { dev: 0xfe91e472n, ino: 5n, birthtimeNs: 100n };
  const named = { ...opened, dev: 0n };
  const onOtherVolume = { ...named, birthtimeNs: 200n };

  test.for(['1.49.1', '1.50.0'])('of libuv %s are told apart by their time of creation', (version) => {
    claimLibuv(version);
    const others = [opened, onOtherVolume, { ...named, ino: 6n }];
    expect(others.map((other) => isSameIdentity(named, other))).toEqual([true, false, false]);
    expect(others.map((other) => identityOf(named) === identityOf(other))).toEqual([true, false, false]);
  });

  test.for(['1.48.0', '1.51.0'])('of libuv %s are told apart by their dev', (version) => {
    claimLibuv(version);
    expect([isSameIdentity(named, opened), isSameIdentity(named, onOtherVolume)]).toEqual([false, true]);
  });
});
