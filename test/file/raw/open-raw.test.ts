import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readFileSync,
  readSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { openRaw, RawFile } from 'ringio';
import { expect, test } from 'vitest';
import { descriptorsFor, rejection, tempDir, tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

test.for([
  ['r', 'r', true, false, 'old'],
  ['rb', 'r', true, false, 'old'],
  ['r+', 'r+', true, true, 'old'],
  ['w', 'w', false, true, ''],
  ['wb+', 'w+', true, true, ''],
  ['a', 'a', false, true, 'old'],
  ['ab+', 'a+', true, true, 'old'],
  [constants.O_RDWR, 'r+', true, true, 'old'],
])('mode %s gives a file in mode %s', async ([given, mode, readable, writable, content]) => {
  const path = tempFile('old');
  await using file = await openRaw(path, given);
  expect(file).toBeInstanceOf(RawFile);
  expect(file).toMatchObject({
    name: path,
    mode,
    readable,
    writable,
    seekable: true,
    isTTY: false,
    closed: false,
  });
  expect(readFileSync(path, 'utf8')).toBe(content);
});

test.for(['x', 'wx', 'ax', 'xb+'])('mode %s creates a file and refuses one that exists', async (mode) => {
  const path = tempFile();
  await (await openRaw(path, mode)).close();
  await expect(openRaw(path, mode)).rejects.toMatchObject({ code: 'EEXIST', syscall: 'open', path });
});

test('a target may be a Buffer or a file: URL, with any characters and of any length', async () => {
  const path = join(tempDir(), 'é 日本 😀');
  writeFileSync(path, 'found');
  for (const target of [
    path,
    Buffer.from(path),
    pathToFileURL(path),
    path.replace('é', `${'./'.repeat(300)}é`),
  ]) {
    await using file = await openRaw(target);
    expect(String(await file.readAll())).toBe('found');
  }
});

test("a missing file gives Node's own error", async () => {
  const path = tempFile();
  const ours = await rejection(openRaw(path));
  const nodes = await rejection((async () => openSync(path))());
  expect({ ...ours, message: ours.message }).toEqual({ ...nodes, message: nodes.message });
});

test('a directory is EISDIR', async () => {
  await expect(openRaw(tempDir())).rejects.toMatchObject({ code: 'EISDIR' });
});

test('a new file gets the permissions asked for', async (context) => {
  needs(context, 'permissions');
  const path = tempFile();
  await (await openRaw(path, 'w', { permissions: 0o600 })).close();
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('descriptors are close-on-exec and blocking', async (context) => {
  needs(context, 'proc');
  const path = tempFile('x');
  for (const mode of ['r', 'r', 'r+', 'w']) {
    await using file = await openRaw(path, mode);
    const flags = Number.parseInt(
      /flags:\s+(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${file.fd}`, 'utf8'))[1],
      8,
    );
    expect(flags & (0o2000000 | constants.O_NONBLOCK)).toBe(0o2000000);
  }
});

test('a descriptor from node:fs shares its position, and is closed unless it is borrowed', async () => {
  const fd = openSync(tempFile('abcdef'), 'r');
  readSync(fd, Buffer.alloc(1));
  const borrowed = await openRaw(fd, 'r', { closeFd: false });
  expect([borrowed.name, String(await borrowed.read(2)), await borrowed.tell()]).toEqual([fd, 'bc', 3]);
  await borrowed.close();
  const next = Buffer.alloc(1);
  readSync(fd, next);
  expect(String(next)).toBe('d');
  await (await openRaw(fd)).close();
  expect(() => fstatSync(fd)).toThrow(/EBADF/);
});

test('a descriptor that is not open, or not open for the mode, is EBADF', async () => {
  await expect(openRaw(1_000_000)).rejects.toMatchObject({ code: 'EBADF' });
  const fd = openSync(tempFile('x'), 'r');
  await expect(openRaw(fd, 'w')).rejects.toMatchObject({ code: 'EBADF' });
  closeSync(fd);
});

test('an opener supplies the descriptor', async () => {
  const path = tempFile('real');
  await using file = await openRaw('alias', 'r', { opener: async (_, flags) => openSync(path, flags) });
  expect([file.name, String(await file.readAll())]).toEqual(['alias', 'real']);
});

test('a cancel ends the wait for an opener', async () => {
  const controller = new AbortController();
  const opening = openRaw('alias', 'r', { opener: () => new Promise(() => {}), signal: controller.signal });
  controller.abort();
  await expect(opening).rejects.toMatchObject({ name: 'AbortError' });
});

test.for([
  ['a NUL in the path', ['a\0b'], 'ERR_INVALID_ARG_VALUE'],
  ['a NUL in a Buffer path', [Buffer.from('a\0b')], 'ERR_INVALID_ARG_VALUE'],
  ['no path', [undefined], 'ERR_INVALID_ARG_TYPE'],
  ['a negative descriptor', [-1], 'ERR_OUT_OF_RANGE'],
  ['an unknown mode', ['f', 'rw'], 'ERR_INVALID_ARG_VALUE'],
  ['a text mode', ['f', 'rt'], 'ERR_INVALID_ARG_VALUE'],
  ['an encoding', ['f', 'r', { encoding: 'utf8' }], 'ERR_INVALID_ARG_VALUE'],
  ['closeFd with a path', ['f', 'r', { closeFd: false }], 'ERR_INVALID_ARG_VALUE'],
  ['a signal that is none', ['f', 'r', { signal: 5 }], 'ERR_INVALID_ARG_TYPE'],
])('%s is a rejection', async ([, args, code]) => {
  await expect(openRaw(...args)).rejects.toMatchObject({ code });
});

test('a failed open leaves no descriptor', async (context) => {
  needs(context, 'descriptors');
  const dir = tempDir();
  await rejection(openRaw(dir));
  expect(descriptorsFor(dir)).toEqual([]);
});
