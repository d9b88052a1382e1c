import { AsyncLocalStorage } from 'node:async_hooks';
import { mkdirSync, rmSync, Stats, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { serveStatic } from 'ringio/http';
import { describe, expect, test } from 'vitest';
import { pattern } from '../support/files.js';
import { folderWith, listen, MiB, PROTOCOLS, released, site } from './support.js';

describe.for(PROTOCOLS)('over %s', (protocol) => {
  test('files on each side of every buffer size arrive whole, also side by side', async (context) => {
    const sizes = [0, 1, 65_536, 65_537, 262_143, 262_144, 262_145, MiB + 7];
    const files = Object.fromEntries(sizes.map((size, seed) => [size, pattern(size, seed)]));
    const { get } = await site(files, {}, protocol, context);
    const check = async (size) => {
      const { status, headers, body } = await get(`/${size}`);
      expect([status, headers['content-length']]).toEqual([200, `${size}`]);
      expect(body.equals(files[size]), `${size} bytes`).toBe(true);
    };
    await Promise.all(sizes.map(check));
  });

  test('HEAD, ranges, conditions, folders, misses and other methods get their answers', async (context) => {
    const data = pattern(MiB);
    const { get, status } = await site({ big: data, 'dir/a': '' }, {}, protocol, context);
    const head = await get('/big', {}, 'HEAD');
    expect(head).toMatchObject({ status: 200, text: '', headers: { 'content-length': `${MiB}` } });
    expect((await get('/big', { range: 'bytes=3-700000' })).body.equals(data.subarray(3, 700_001))).toBe(
      true,
    );
    expect(await status('/big', { 'if-none-match': head.headers.etag })).toBe(304);
    expect(await get('/dir')).toMatchObject({ status: 301, headers: { location: '/dir/' } });
    expect(await get('/none')).toMatchObject({ status: 404, text: 'Not Found\n' });
    expect(await get('/none', {}, 'HEAD')).toMatchObject({ status: 404, text: '' });
    expect(await get('/big', {}, 'POST')).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
  });
});

describe('headers', () => {
  test('a file is described by its type, length, date and tag', async () => {
    const { root, get } = await site({ 'a.html': 'hello' });
    utimesSync(join(root, 'a.html'), 1e9, 1e9);
    expect((await get('/a.html?x=1#y')).headers).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      'content-length': '5',
      'last-modified': 'Sun, 09 Sep 2001 01:46:40 GMT',
      'cache-control': 'public, max-age=0',
      'accept-ranges': 'bytes',
      etag: expect.stringMatching(/^"[^"]+"$/),
    });
  });

  test('the type comes from the extension alone', async () => {
    const { get } = await site({ 'a.PNG': '', 'a.wasm': '', html: '', 'a.css/b': '', 'a.unheard': '' });
    const typeOf = async (path) => (await get(path)).headers['content-type'];
    expect(await typeOf('/a.PNG')).toBe('image/png');
    expect(await typeOf('/a.wasm')).toBe('application/wasm');
    for (const path of ['/html', '/a.css/b', '/a.unheard'])
      expect(await typeOf(path)).toBe('application/octet-stream');
  });

  test('a date in the future is not passed on', async () => {
    const { root, get } = await site({ a: '' });
    utimesSync(join(root, 'a'), 4e9, 4e9);
    expect(Date.parse((await get('/a')).headers['last-modified'])).toBeLessThan(4e12);
  });

  test('contents are not cached, and the tag shows a change within one second', async () => {
    const { root, get } = await site({ a: 'old' });
    utimesSync(join(root, 'a'), 1e9, 1e9);
    const { etag } = (await get('/a')).headers;
    writeFileSync(join(root, 'a'), 'new');
    utimesSync(join(root, 'a'), 1e9, 1e9 + 0.5);
    expect(await get('/a', { 'if-none-match': etag })).toMatchObject({ status: 200, text: 'new' });
  });

  test('setHeaders gets the path and real Stats, and its validators decide conditions', async () => {
    const calls = [];
    const setHeaders = (res, path, stats) => {
      calls.push([path, stats instanceof Stats, stats.size]);
      res.setHeader('ETag', '"mine"').setHeader('Content-Type', 'x/y').setHeader('Cache-Control', 'no-store');
    };
    const { root, get } = await site({ 'dir/index.html': 'abc' }, { setHeaders });
    const mine = { etag: '"mine"', 'content-type': 'x/y', 'cache-control': 'no-store' };
    expect((await get('/dir/')).headers).toMatchObject(mine);
    expect(calls).toEqual([[join(root, 'dir', 'index.html'), true, 3]]);
    const { status, headers } = await get('/dir/', { 'if-none-match': '"mine"' });
    expect([status, headers.etag, headers['content-type']]).toEqual([304, '"mine"', undefined]);
  });

  test('a setHeaders that throws gives 500, tells onError and leaves nothing open', async () => {
    const errors = [];
    const setHeaders = (res) => {
      res.setHeader('Cache-Control', 'max-age=999');
      throw new Error('oops');
    };
    const onError = (error, req) => errors.push([error.status, error.cause.message, req.url]);
    const { root, get, status } = await site({ big: MiB }, { setHeaders, onError });
    const answer = await get('/big');
    expect([answer.status, answer.headers['cache-control']]).toEqual([500, undefined]);
    expect(await status('/none')).toBe(404);
    expect(errors).toEqual([[500, 'oops', '/big']]);
    await released(root);
  });
});

describe('precompressed', () => {
  const text = 'let x = 1;'.repeat(50);
  const files = {
    'a.js': text,
    'a.js.br': brotliCompressSync(text),
    'a.js.gz': gzipSync(text),
    'index.html': text,
    'index.html.gz': gzipSync(text),
    'index.html.br/a': '',
    'alone.js.gz': gzipSync(text),
  };

  test('the best copy that the client accepts is sent, under the type of the original', async () => {
    const { get } = await site(files, { precompressed: true });
    const suffixes = { br: '.br', gzip: '.gz', none: '' };
    const tags = new Set();
    for (const [accept, wanted] of [
      ['gzip, deflate, br', 'br'],
      ['GZIP', 'gzip'],
      ['x-gzip', 'gzip'],
      ['br;q=0.5, gzip ; q=0.8', 'gzip'],
      ['br;q=0, *', 'gzip'],
      ['*', 'br'],
      ['*;q=0', 'none'],
      ['identity, gzip;q=0.5', 'none'],
      ['zebra', 'none'],
      ['', 'none'],
    ]) {
      const { headers, body } = await get('/a.js', { 'accept-encoding': accept });
      expect(headers['content-encoding'] ?? 'none', accept).toBe(wanted);
      expect(headers).toMatchObject({
        vary: 'Accept-Encoding',
        'content-type': 'text/javascript; charset=utf-8',
      });
      expect(body).toEqual(Buffer.from(files[`a.js${suffixes[wanted]}`]));
      tags.add(headers.etag);
    }
    expect(tags.size).toBe(3);
  });

  test('a copy needs its original, and the option', async () => {
    const accept = { 'accept-encoding': 'br, gzip' };
    const { get, status } = await site(files, { precompressed: true });
    expect((await get('/', accept)).headers['content-encoding']).toBe('gzip');
    expect(await status('/alone.js', accept)).toBe(404);
    expect((await get('/alone.js.gz', accept)).headers['content-encoding']).toBeUndefined();
    expect((await (await site(files)).get('/a.js', accept)).text).toBe(text);
  });

  test('ranges count the bytes of the copy, Vary is added to, and a large original is closed', async () => {
    const setHeaders = (res) => res.setHeader('Vary', 'Origin');
    const { root, get } = await site({ a: MiB, 'a.gz': '0123456789' }, { precompressed: true, setHeaders });
    const part = await get('/a', { 'accept-encoding': 'gzip', range: 'bytes=2-3' });
    expect(part).toMatchObject({ status: 206, text: '23', headers: { 'content-range': 'bytes 2-3/10' } });
    const same = await get('/a', { 'accept-encoding': 'gzip', 'if-none-match': part.headers.etag });
    expect(same).toMatchObject({ status: 304, headers: { vary: 'Origin, Accept-Encoding' } });
    await released(root);
  });
});

describe('the root', () => {
  test('it may be a URL, and may appear, go and come back while the server runs', async () => {
    const root = join(folderWith(), 'später');
    const { status } = await listen(serveStatic(pathToFileURL(root)));
    for (let round = 0; round < 2; round++) {
      expect(await status('/a')).toBe(404);
      mkdirSync(root);
      writeFileSync(join(root, 'a'), '');
      expect(await status('/a')).toBe(200);
      await released();
      rmSync(root, { recursive: true });
    }
  });

  test('names with spaces, percent signs and other scripts are found, also by an absolute URL', async () => {
    const { get } = await site({ 'a b/100%+日本.txt': 'found' });
    const path = '/a%20b/100%25+%E6%97%A5%E6%9C%AC.txt';
    expect((await get(path)).text).toBe('found');
    expect((await get(`http://example.test${path}?q`)).text).toBe('found');
  });
});

test("next and setHeaders run in their own request's async context", async () => {
  const storage = new AsyncLocalStorage();
  const setHeaders = (res) => res.setHeader('X-Seen', storage.getStore());
  const serve = serveStatic(folderWith({ a: '' }), { setHeaders });
  const paths = ['/a?1', '/b?2', '/a?3', '/b?4', '/a?5', '/b?6'];
  const held = [];
  const { get } = await listen((req, res) => {
    held.push(() => storage.run(req.url, () => serve(req, res, () => setHeaders(res).end())));
    // All in one turn, so that they share a batch.
    if (held.length === paths.length) for (const start of held) start();
  });
  const answers = await Promise.all(paths.map((path) => get(path)));
  expect(answers.map(({ headers }) => headers['x-seen'])).toEqual(paths);
});

test('bad arguments are refused at once, by name', () => {
  for (const [root, options, code, name] of [
    [undefined, {}, 'ERR_INVALID_ARG_TYPE', 'root'],
    ['', {}, 'ERR_INVALID_ARG_VALUE', 'root'],
    ['a\0', {}, 'ERR_INVALID_ARG_VALUE', 'root'],
    ['.', 'fast', 'ERR_INVALID_ARG_TYPE', 'options'],
    ['.', { dotfiles: 'yes' }, 'ERR_INVALID_ARG_VALUE', 'dotfiles'],
    ['.', { index: true }, 'ERR_INVALID_ARG_TYPE', 'index'],
    ['.', { index: '../index.html' }, 'ERR_INVALID_ARG_VALUE', 'index'],
    ['.', { extensions: [1] }, 'ERR_INVALID_ARG_TYPE', 'extensions'],
    ['.', { maxAge: 'soon' }, 'ERR_INVALID_ARG_VALUE', 'maxAge'],
    ['.', { maxAge: {} }, 'ERR_INVALID_ARG_TYPE', 'maxAge'],
    ['.', { followSymlinks: 'false' }, 'ERR_INVALID_ARG_TYPE', 'followSymlinks'],
    ['.', { setHeaders: {} }, 'ERR_INVALID_ARG_TYPE', 'setHeaders'],
  ]) {
    expect(() => serveStatic(root, options)).toThrow(
      expect.objectContaining({ code, message: expect.stringContaining(name) }),
    );
  }
});
