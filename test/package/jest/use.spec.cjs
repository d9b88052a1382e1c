const { readFileSync, mkdtempSync } = require('node:fs');
const { runInNewContext } = require('node:vm');
const { promisify } = require('node:util');
const { pipeline } = require('node:stream/promises');
const ringio = require('ringio');
const fs = require('ringio/fs');
const callbacks = require('ringio/fs/callbacks');
const use = require('../use.cjs');

const dir = mkdtempSync('jest-');

function anotherCopy() {
  let copy;
  jest.isolateModules(() => {
    copy = { ringio: require('ringio'), fs: require('ringio/fs') };
  });
  expect(copy.ringio.CancelToken).not.toBe(ringio.CancelToken);
  return copy;
}

afterEach(() => jest.useRealTimers());

test('every entry point works', async () => {
  const info = await use({ ringio, fs, callbacks, http: require('ringio/http') });
  expect(info.backend).toBe(process.env.RINGIO_BACKEND ?? 'io_uring');
});

test('fake timers stop nothing', async () => {
  jest.useFakeTimers();
  await ringio.writeFile(`${dir}/timers`, 'text');
  expect(await fs.readFile(`${dir}/timers`, 'utf8')).toBe('text');
  expect((await promisify(callbacks.stat)(`${dir}/timers`)).size).toBe(4);
});

test("another realm's views, promises and dates are accepted", async () => {
  const other = runInNewContext('({ Uint8Array, Promise, Date })');
  const path = `${dir}/realm`;
  await ringio.writeFile(path, [other.Uint8Array.of(97), other.Promise.resolve('b')]);
  const file = await ringio.open(other.Uint8Array.from(Buffer.from(path)), 'a+');
  await file.write(other.Uint8Array.of(99));
  const view = new other.Uint8Array(3);
  await file.readAt(view, 0);
  await file.close();
  expect(String(Buffer.from(view))).toBe('abc');
  await fs.utimes(path, new other.Date(5000), new other.Date(5000));
  expect((await fs.stat(path)).mtimeMs).toBe(5000);
});

test("another copy's tokens, files and handles are accepted", async () => {
  const other = anotherCopy();
  const signal = new other.ringio.CancelToken();
  const child = new ringio.CancelToken(signal);
  await ringio.writeFile(`${dir}/from`, 'héllo', { signal });
  const from = await other.ringio.open(`${dir}/from`);
  const to = await other.ringio.openAtomic(`${dir}/to`);
  await pipeline(ringio.toNodeReadable(from), ringio.toNodeWritable(to));
  const text = new ringio.TextFile(await other.ringio.open(`${dir}/to`));
  expect(await text.readLine()).toBe('héllo');
  await text.close();
  const handle = await other.fs.open(`${dir}/to`);
  expect(await fs.readFile(handle, 'utf8')).toBe('héllo');
  await handle.close();
  signal.cancel('enough');
  expect(child.reason).toBe('enough');
  await expect(ringio.readFile(`${dir}/to`, { signal })).rejects.toMatchObject({ cause: 'enough' });
});

test('the flag loads', async () => {
  require('ringio/register');
  await promisify(require('node:fs').writeFile)(`${dir}/flag`, 'text');
  expect(readFileSync(`${dir}/flag`, 'utf8')).toBe('text');
});
