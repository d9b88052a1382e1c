import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { engineInfo } from 'ringio';
import { serveStatic } from 'ringio/http';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { pattern } from '../support/files.js';
import { needs } from '../support/platform.js';
import { folderWith, MiB, released, site } from './support.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

const forever = { maxStaleMs: Number.POSITIVE_INFINITY };

/** Whether the answer came without any file work. */
async function isCached({ get }, path) {
  await released();
  const { submitted } = engineInfo();
  expect((await get(path)).status).toBe(200);
  return engineInfo().submitted === submitted;
}

test.for([
  [true, 1000],
  [{ maxStaleMs: 50 }, 50],
])(
  'with cache: %j a change shows after %i ms, however often the file is asked for',
  async ([cache, staleMs]) => {
    const { root, get, status } = await site({ a: 'old', gone: '' }, { cache });
    const { etag } = (await get('/a')).headers;
    expect([await status('/gone'), await status('/new')]).toEqual([200, 404]);
    writeFileSync(join(root, 'a'), 'changed');
    writeFileSync(join(root, 'new'), '');
    rmSync(join(root, 'gone'));
    vi.advanceTimersByTime(staleMs - 1);
    expect([(await get('/a')).text, await status('/gone'), await status('/new')]).toEqual(['old', 200, 200]);
    vi.advanceTimersByTime(1);
    expect([(await get('/a', { 'if-none-match': etag })).text, await status('/gone')]).toEqual([
      'changed',
      404,
    ]);
  },
);

test.for([undefined, false, { maxBytes: 0 }, { maxStaleMs: 0 }])(
  'with cache: %j nothing is kept',
  async (cache) => {
    const served = await site({ a: '' }, { cache });
    expect([await isCached(served, '/a'), await isCached(served, '/a')]).toEqual([false, false]);
  },
);

test.for(['http', 'http2'])('over %s, answers from memory are those from the disk', async (protocol) => {
  const files = {
    'index.html': 'home',
    'index.html.gz': 'packed',
    small: pattern(9),
    large: pattern(300_000),
    empty: '',
  };
  const { get } = await site(
    files,
    { cache: forever, precompressed: true, fallback: 'index.html' },
    protocol,
  );
  const requests = [
    ...['/', '/small', '/large', '/empty', '/route'].map((path) => [path]),
    ['/', { 'accept-encoding': 'gzip' }],
    ['/index.html', {}, 'HEAD'],
    ['/large', { range: 'bytes=5-70000' }],
    ['/small', { 'if-none-match': '*' }],
  ];
  const answers = async () => {
    const all = [];
    for (const request of requests) all.push(await get(...request));
    return all.map(({ status, headers, body }) => [
      status,
      { ...headers, date: '' },
      body.toString('latin1'),
    ]);
  };
  const first = await answers();
  expect([first[0][2], first[2][2], first[5][2]]).toEqual(['home', files.large.toString('latin1'), 'packed']);
  expect(await answers()).toEqual(first);
});

test('setHeaders is called for each answer', async () => {
  let calls = 0;
  const setHeaders = (res, _, stats) => res.setHeader('X-Call', `${++calls} ${stats.size}`);
  const served = await site({ a: 'abc' }, { cache: forever, setHeaders });
  expect([await isCached(served, '/a'), await isCached(served, '/a')]).toEqual([false, true]);
  expect((await served.get('/a')).headers['x-call']).toBe('3 3');
});

test('it holds no more than maxBytes, and keeps a file that is in use over those that are not', async () => {
  const names = Array.from({ length: 30 }, (_, index) => `/${index}`);
  const files = Object.fromEntries([...names, '/hot'].map((name) => [name, 20_000]));
  const served = await site(files, { cache: { ...forever, maxBytes: 100_000 } });
  await served.get('/hot');
  for (const name of names)
    expect([await isCached(served, '/hot'), await isCached(served, name)]).toEqual([true, false]);
  let kept = 0;
  for (const name of names.toReversed()) kept += await isCached(served, name);
  expect(kept).toBe(3);
});

test('a large file is not kept, and neither is one that would take most of the cache', async () => {
  for (const [sizeBytes, maxBytes] of [
    [MiB, 64 * MiB],
    [30_000, 100_000],
  ]) {
    const served = await site({ a: sizeBytes }, { cache: { ...forever, maxBytes } });
    expect([await isCached(served, '/a'), await isCached(served, '/a')]).toEqual([false, false]);
  }
});

test("the root's rules hold for what is kept and for what replaces it", async (context) => {
  needs(context, 'symlinks');
  const { root, get, status } = await site(
    { a: 'public', 'a.gz': 'packed', '.env': 'SECRET' },
    { cache: true, precompressed: true },
  );
  symlinkSync('.env', join(root, 'shown'));
  expect([
    (await get('/a')).text,
    await status('/shown'),
    await status('/a', { 'accept-encoding': 'gzip' }),
  ]).toEqual(['public', 200, 200]);
  expect([
    await status('/.env'),
    await status('/../a'),
    await status('/a/'),
    await status('/a%5C.gz'),
  ]).toEqual([404, 403, 404, 403]);
  rmSync(join(root, 'a'));
  symlinkSync(join(folderWith({ secret: 'SECRET' }), 'secret'), join(root, 'a'));
  expect((await get('/a')).text).toBe('public');
  vi.advanceTimersByTime(1000);
  expect([await status('/a'), await status('/a')]).toEqual([404, 404]);
});

test('bad limits are refused at once, by name', () => {
  for (const cache of [1, 'yes', null]) expect(() => serveStatic('.', { cache })).toThrow('options.cache');
  for (const name of ['maxBytes', 'maxStaleMs']) {
    for (const value of [-1, '1', 0.5, Number.NaN])
      expect(() => serveStatic('.', { cache: { [name]: value } })).toThrow(name);
  }
  expect(() => serveStatic('.', { cache: { maxBytes: Number.POSITIVE_INFINITY } })).toThrow('maxBytes');
});
