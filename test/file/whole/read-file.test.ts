import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import * as nodeFs from 'node:fs/promises';
import { join, relative } from 'node:path';
import { CancelToken, readFile } from 'ringio';
import { expect, test } from 'vitest';
import { evaluate, start } from '../../support/child.js';
import {
  descriptorsFor,
  pattern,
  rejection,
  tempDir,
  tempFifo,
  tempFile,
  turn,
} from '../../support/files.js';
import { backend, needs } from '../../support/platform.js';

const SIZES = [0, 1, 4095, 4096, 4097, 16_383, 16_384, 16_385, 16_386, 524_287, 524_288, 524_289, 9_000_000];

async function readsEverySize(dir) {
  const paths = SIZES.map((size) => join(dir, String(size)));
  for (const [index, path] of paths.entries()) writeFileSync(path, pattern(SIZES[index]));
  for (const spellings of [paths, paths.map((path) => relative('.', path))]) {
    const results = await Promise.all(spellings.map((path) => readFile(path)));
    expect(results.map((bytes, index) => bytes.equals(pattern(SIZES[index])))).not.toContain(false);
    expect(results.map((bytes) => bytes.buffer.byteLength)).toEqual(SIZES);
  }
}

test('files of every size are read whole, each into memory of its own', () => readsEverySize(tempDir()));

test('files of every size on tmpfs are read whole too', (context) => {
  needs(context, 'proc');
  return readsEverySize(tempDir('/dev/shm'));
});

test('many files at once are not mixed up, however many bytes one batch holds', async () => {
  const dir = tempDir();
  const size = (index) => (index % 10 === 0 ? 400_000 : 100 + index);
  for (let index = 0; index < 200; index++)
    writeFileSync(join(dir, String(index)), pattern(size(index), index));
  const same = async (_, i) =>
    (await readFile(join(dir, String(i % 200)))).equals(pattern(size(i % 200), i % 200));
  expect(await Promise.all(Array.from({ length: 600 }, same))).not.toContain(false);
});

test("readFile takes Node's encodings, flags and open files", async () => {
  const path = tempFile('héllo');
  expect(await readFile(path, 'utf8')).toBe('héllo');
  expect(await readFile(path, { encoding: 'hex', flag: 'r+' })).toBe('68c3a96c6c6f');
  await using handle = await nodeFs.open(path);
  await handle.read(Buffer.alloc(3), 0, 3, null);
  expect([await readFile(handle, 'utf8'), await readFile(handle.fd, 'utf8')]).toEqual(['llo', '']);
  await expect(readFile(path, 'klingon')).rejects.toMatchObject({ code: 'ERR_INVALID_ARG_VALUE' });
});

test("failures have Node's codes", async () => {
  const dir = tempDir();
  writeFileSync(join(dir, 'file'), '');
  for (const path of [join(dir, 'missing'), join(dir, 'file', 'below'), dir, '', 'a\0']) {
    expect((await rejection(readFile(path))).code, path).toBe((await rejection(nodeFs.readFile(path))).code);
  }
});

test('links are followed, and a loop of them is ELOOP', async (context) => {
  needs(context, 'symlinks');
  const dir = tempDir();
  mkdirSync(join(dir, 'real'));
  writeFileSync(join(dir, 'real', 'file'), 'found');
  symlinkSync(join(dir, 'real'), join(dir, 'link'));
  symlinkSync('loop', join(dir, 'loop'));
  expect(await readFile(join(dir, 'link', 'file'), 'utf8')).toBe('found');
  await expect(readFile(join(dir, 'loop'))).rejects.toMatchObject({ code: 'ELOOP' });
});

test('a file that says it is empty, or larger than it is, is read to its real end', async (context) => {
  needs(context, 'proc');
  for (const path of [
    '/proc/version',
    '/proc/self/cmdline',
    '/proc/self/limits',
    '/sys/devices/system/cpu/possible',
  ]) {
    expect(await readFile(path), path).toEqual(readFileSync(path));
  }
});

test('a file over 2 GiB is read', async (context) => {
  if (backend !== 'io_uring' || process.env.LD_PRELOAD)
    context.skip('it is slow, and the same on every backend and build');
  const path = tempFile('start');
  truncateSync(path, 2 ** 31 + 5);
  const source = `const bytes = await (await import('ringio')).readFile(process.argv[1]);
    console.log(JSON.stringify([bytes.length, bytes.toString('utf8', 0, 5), bytes[2 ** 31 + 4]]))`;
  expect(await evaluate(source, { args: [path] })).toEqual([2 ** 31 + 5, 'start', 0]);
});

test('a file past the Buffer limit gets a clear error', async (context) => {
  needs(context, 'limits');
  const { MAX_LENGTH } = (await import('node:buffer')).constants;
  if (MAX_LENGTH > 2 ** 40) context.skip('this Node has no Buffer limit that a file can reach');
  const path = tempFile('');
  truncateSync(path, MAX_LENGTH + 1);
  await expect(readFile(path)).rejects.toMatchObject({ code: 'ERR_FS_FILE_TOO_LARGE' });
});

test.for(['before', 'after'])(
  'a FIFO is read whole when its writer comes %s the reader',
  async (order, context) => {
    needs(context, 'fifo');
    const fifo = tempFifo();
    const reading = order === 'after' ? readFile(fifo, 'utf8') : undefined;
    await turn();
    const writer = start(['sh', '-c', 'echo opening; printf "from the writer" > "$0"', fifo]);
    await writer.printed('opening');
    expect(await (reading ?? readFile(fifo, 'utf8'))).toBe('from the writer');
    expect((await writer.ended).code).toBe(0);
  },
);

test('a cancelled wait for a FIFO leaves no descriptor', async (context) => {
  needs(context, 'fifo', 'proc', 'interruption');
  const fifo = tempFifo();
  const token = new CancelToken();
  const reading = rejection(readFile(fifo, { signal: token }));
  await turn();
  token.cancel();
  expect([(await reading).name, descriptorsFor(fifo)]).toEqual(['AbortError', []]);
});

test('10,000 calls at once succeed with 64 descriptors', async (context) => {
  needs(context, 'limits');
  const dir = tempDir();
  writeFileSync(join(dir, 'small'), 'x');
  writeFileSync(join(dir, 'large'), pattern(600_000));
  const source = `import { copyFile, readFile, writeFile } from 'ringio';
    const at = (name) => process.argv[1] + '/' + name;
    const reads = Array.from({ length: 10000 }, (_, i) => readFile(at(i % 50 ? 'small' : 'large')).then((bytes) => bytes.length));
    const others = Array.from({ length: 200 }, (_, i) => i % 2 ? writeFile(at(i), ['y']) : copyFile(at('small'), at(i)));
    const [sizes] = await Promise.all([Promise.all(reads), Promise.all(others)]);
    console.log(sizes.reduce((a, b) => a + b));`;
  expect(await evaluate(source, { args: [dir], limits: '-n 64' })).toBe(9800 + 200 * 600_000);
  expect([readFileSync(join(dir, '198'), 'utf8'), readFileSync(join(dir, '199'), 'utf8')]).toEqual([
    'x',
    'y',
  ]);
});

test('when the program itself holds every descriptor, the calls fail with EMFILE instead of waiting', async (context) => {
  needs(context, 'limits');
  const source = `import { openSync } from 'node:fs'; import { readFile } from 'ringio';
    const path = process.argv[1];
    await readFile(path);
    process.stdout.write('');
    try { for (;;) openSync(path); } catch {}
    const results = await Promise.allSettled(Array.from({ length: 50 }, () => readFile(path)));
    console.log(JSON.stringify([...new Set(results.map(({ reason }) => reason?.code))]));`;
  expect(await evaluate(source, { args: [tempFile('x')], limits: '-n 64' })).toEqual(['EMFILE']);
});

test('a descriptor is read from its position and left open', async () => {
  const fd = openSync(tempFile(pattern(100_000)), 'r');
  expect((await readFile(fd)).equals(pattern(100_000))).toBe(true);
  closeSync(fd);
});

test('a passing lack of descriptors does not leave calls waiting behind a FIFO', async (context) => {
  needs(context, 'limits', 'fifo');
  const source = `import { closeSync, openSync } from 'node:fs'; import { openRaw, readFile, writeFile } from 'ringio';
    const [path, fifo] = process.argv.slice(1);
    const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
    await readFile(path);
    process.stdout.write('');
    const fromFifo = readFile(fifo, 'utf8');
    const peer = await openRaw(fifo, 'w');
    await pause();
    const hogs = [];
    try { for (;;) hogs.push(openSync(path)); } catch {}
    const refused = readFile(path, 'utf8');
    await pause();
    hogs.forEach((fd) => closeSync(fd));
    await writeFile(fifo, await refused);
    await peer.close();
    console.log(JSON.stringify(await fromFifo));`;
  expect(await evaluate(source, { args: [tempFile('x'), tempFifo()], limits: '-n 64' })).toBe('x');
});

test('a FIFO and a folder among a batch of small files are each taken for what they are', async (context) => {
  needs(context, 'fifo');
  const [path, fifo] = [tempFile('small'), tempFifo()];
  const reads = [path, path, fifo, tempDir(), path, path].map((each) =>
    readFile(each, 'utf8').catch(({ code }) => code),
  );
  await turn();
  start(['sh', '-c', 'printf late > "$0"', fifo]);
  expect(await Promise.all(reads)).toEqual(['small', 'small', 'late', 'EISDIR', 'small', 'small']);
});
