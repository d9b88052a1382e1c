import { readFileSync, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { appendFile, CancelToken, readFile, writeFile } from 'ringio';
import { expect, test } from 'vitest';
import { twoEndedPipe } from '../../support/any-pipe.js';
import { evaluate } from '../../support/child.js';
import { pattern, rejection, tempDir, tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

test.for([0, 10, 9_000_000])('%i bytes replace a longer file, and can be appended', async (size) => {
  const path = tempFile(pattern(size + 5, 2));
  await writeFile(path, pattern(size));
  await appendFile(path, pattern(size, 3), { flush: true });
  expect(readFileSync(path).equals(Buffer.concat([pattern(size), pattern(size, 3)]))).toBe(true);
});

test('the data may be a string, any view, an iterable or a stream', async () => {
  const path = tempFile();
  await writeFile(path, 'é');
  await appendFile(path, '21', 'hex');
  await appendFile(path, new DataView(new Uint8Array([0, 97, 0]).buffer, 1, 1));
  await appendFile(path, ['b', Buffer.from('c')]);
  await appendFile(path, Readable.from(['d', 'e']));
  expect(readFileSync(path, 'utf8')).toBe('é!abcde');
});

test('bad arguments leave the file as it was', async () => {
  const path = tempFile('old');
  await expect(writeFile(path, 5)).rejects.toMatchObject({ code: 'ERR_INVALID_ARG_TYPE' });
  await expect(writeFile(path, 'x', { flag: 'q' })).rejects.toMatchObject({ code: 'ERR_INVALID_ARG_VALUE' });
  await expect(writeFile(path, 'x', { flag: 'wx' })).rejects.toMatchObject({
    code: 'EEXIST',
    syscall: 'open',
    path,
  });
  await expect(writeFile(path, 'x', { signal: AbortSignal.abort() })).rejects.toMatchObject({
    bytesWritten: 0,
  });
  await expect(writeFile(tempDir(), 'x')).rejects.toMatchObject({ code: 'EISDIR' });
  expect(readFileSync(path, 'utf8')).toBe('old');
});

test('a new file gets the mode asked for', async (context) => {
  needs(context, 'permissions');
  const path = tempFile();
  await writeFile(path, 'x', { mode: 0o600 });
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('a cancel ends the wait for an iterable, and says how much was written', async () => {
  const token = new CancelToken();
  async function* stuck() {
    yield 'abc';
    queueMicrotask(() => token.cancel());
    await new Promise(() => {});
  }
  const error = await rejection(writeFile(tempFile(), stuck(), { signal: token }));
  expect(error).toMatchObject({ name: 'AbortError', bytesWritten: 3 });
});

test('more than a pipe holds goes through one', async () => {
  const pipe = twoEndedPipe();
  const [, bytes] = await Promise.all([writeFile(pipe, pattern(1_000_000)), readFile(pipe)]);
  expect(bytes.equals(pattern(1_000_000))).toBe(true);
});

test('20,000 bytes under an 8 KiB size limit are EFBIG with 8,192 written', async (context) => {
  needs(context, 'limits');
  const source = `import { openRaw, writeFile } from 'ringio';
    const path = process.argv[1], data = Buffer.alloc(20000);
    const raw = (write) => openRaw(path, 'w').then((file) => write(file).finally(() => file.close()));
    const results = [];
    for (const attempt of [
      () => writeFile(path, data),
      () => raw((file) => file.write(data)),
      () => raw((file) => file.writeAt(data, 0)),
      () => raw((file) => file.writev([data, data])),
    ]) results.push(await attempt().catch(({ code, syscall, bytesWritten }) => [code, syscall, bytesWritten]));
    console.log(JSON.stringify(results));`;
  expect(await evaluate(source, { args: [tempFile()], limits: '-f 8' })).toEqual(
    Array(4).fill(['EFBIG', 'write', 8192]),
  );
});

/** A signal that reads as aborted from the moment that the file's size has changed. */
function abortedOnceChanged(path) {
  const { size } = statSync(path);
  return {
    get aborted() {
      return statSync(path).size !== size;
    },
    addEventListener() {},
    removeEventListener() {},
  };
}

test('a cancel between two parts of a large write rejects with the count that the file holds', async () => {
  const path = tempFile('old');
  const data = pattern(20_000_000);
  const signal = abortedOnceChanged(path);
  const error = await rejection(writeFile(path, data, { signal }));
  expect(error).toMatchObject({ name: 'AbortError', bytesWritten: 8 * 2 ** 20 });
  expect(readFileSync(path).equals(data.subarray(0, error.bytesWritten))).toBe(true);
});

test('a cancel after the file was emptied is too late for a small write, and for its sync', async () => {
  const path = tempFile('old');
  const signal = abortedOnceChanged(path);
  await writeFile(path, 'newer', { signal, flush: true });
  expect(readFileSync(path, 'utf8')).toBe('newer');
});

test('a file in /proc that refuses a write at a given place takes an iterable', async (context) => {
  needs(context, 'proc');
  const source = `import { readFile, writeFile } from 'ringio';
    await writeFile('/proc/self/comm', ['renamed']);
    console.log(JSON.stringify(await readFile('/proc/self/comm', 'utf8')));`;
  expect(await evaluate(source)).toBe('renamed\n');
});

test('a large view that is transferred while it is being written is reported', async () => {
  const data = new Uint8Array(20_000_000);
  const writing = rejection(writeFile(tempFile(), data));
  await Promise.resolve();
  const moved = structuredClone(data.buffer, { transfer: [data.buffer] });
  expect((await writing).message).toMatch(/transferred/);
  expect(moved.byteLength).toBe(20_000_000);
});
