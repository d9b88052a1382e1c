import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { copyFile, openAtomic, writeFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { rejection, tempDir, tempFile } from '../support/files.js';
import { isWine, needs } from '../support/platform.js';
import { intercept, onWindows, win32, withTools } from './support.js';

onWindows();

const HIDDEN = 0x2;
const SYSTEM = 0x4;
const ARCHIVE = 0x20;
const COMPRESSED = 0x800;
const NOT_INDEXED = 0x2000;
const ENCRYPTED = 0x4000;
const FSCTL_SET_COMPRESSION = 0x9c040;

const save = (path) => writeFile(path, 'new', { atomic: true });
const stateOf = (path) => [readdirSync(dirname(path)), readFileSync(path, 'utf8')];

test('icacls shows the same before and after an atomic write', async (context) => {
  needs(context, 'addon');
  if (isWine) context.skip("Wine's icacls does nothing");
  const path = tempFile('old');
  const icacls = (...args) => execFileSync('icacls', [path, ...args], { encoding: 'latin1' });
  // First beside the folder's entries, and then alone.
  for (const change of [['/grant', '*S-1-1-0:F'], ['/inheritance:r']]) {
    icacls(...change);
    const before = icacls();
    await save(path);
    expect(icacls()).toBe(before);
  }
});

describe('an atomic write', () => {
  withTools();

  /** Gives the file an ACL that a new one would not have, and returns that. */
  function restrict(path) {
    const usual = win32.acl(path);
    const restricted = win32.acl(path, usual.replace(/\([^()]*;WD\)/, '').replace(/^D:[A-Z]*/, 'D:P'));
    expect(restricted).not.toBe(usual);
    return restricted;
  }

  test.for([
    ['writeFile', save],
    ['copyFile', (path) => copyFile(tempFile('new'), path, { atomic: true })],
  ])('by %s keeps the ACL and the attributes', async ([, replace]) => {
    const path = tempFile('old');
    const acl = restrict(path);
    const attributes = win32.attributes(path, HIDDEN | SYSTEM | NOT_INDEXED | ARCHIVE);
    expect(attributes & HIDDEN).toBe(HIDDEN);
    await replace(path);
    expect([win32.acl(path), win32.attributes(path)]).toEqual([acl, attributes]);
    expect(stateOf(path)).toEqual([['file'], 'new']);
  });

  test('has that ACL on its temporary file before the first byte', async () => {
    const path = tempFile('old');
    const acl = restrict(path);
    await using _file = await openAtomic(path);
    const folder = dirname(path);
    expect(readdirSync(folder).map((name) => win32.acl(join(folder, name)))).toEqual([acl, acl]);
  });

  test.for([true, false])(
    'takes what the target has at the commit; it was there at the start: %s',
    async (was) => {
      const path = tempFile(was ? 'old' : undefined);
      const file = await openAtomic(path);
      writeFileSync(path, 'other');
      const [acl, attributes] = [restrict(path), win32.attributes(path, SYSTEM | ARCHIVE)];
      await file.commit();
      expect([win32.acl(path), win32.attributes(path)]).toEqual([acl, attributes]);
    },
  );

  test('gives a new file what any other in its folder gets', async () => {
    const [path, other] = [tempFile(), tempFile('')];
    await save(path);
    expect([win32.acl(path), win32.attributes(path)]).toEqual([win32.acl(other), win32.attributes(other)]);
  });

  test('asks for encryption and compression before the first byte', async () => {
    const path = tempFile('old');
    intercept({ attributes: ENCRYPTED | COMPRESSED | SYSTEM });
    await save(path);
    expect(win32.calls()).toEqual([
      `create ${ENCRYPTED | ARCHIVE}`,
      `control ${FSCTL_SET_COMPRESSION}`,
      'write pool',
    ]);
  });

  test('goes on where the user may not choose an ACL', async () => {
    const path = tempFile('old');
    restrict(path);
    intercept({ denies: 'acl' });
    await save(path);
    expect(stateOf(path)).toEqual([['file'], 'new']);
  });

  test('makes no file that it could not remove, where the user may not delete the target', async () => {
    const path = tempFile('old');
    intercept({ denies: 'delete' });
    expect(await rejection(save(path))).toMatchObject({ code: 'EPERM', syscall: 'open', path });
    expect([win32.calls(), ...stateOf(path)]).toEqual([[], ['file'], 'old']);
  });

  test('keeps a name that has half of a surrogate pair', async (context) => {
    const folder = tempDir();
    const name = Buffer.from('a\xed\xa0\x80', 'latin1');
    const path = Buffer.concat([Buffer.from(`${folder}\\`), name]);
    try {
      writeFileSync(path, 'old');
    } catch {
      context.skip('this file system has no such names');
    }
    await save(path);
    expect([readdirSync(folder).length, readFileSync(path, 'utf8')]).toEqual([1, 'new']);
  });
});
