import { gzipSync } from 'node:zlib';
import { serveStatic } from 'ringio/http';
import { expect, test } from 'vitest';
import { folderWith, listen, site } from './support.js';

const files = {
  'index.html': 'app',
  'index.html.gz': gzipSync('app'),
  'assets/a.js': 'script',
  '.env': 'secret',
};
const navigation = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

test('a page that names nothing gets the fallback, with its own type and validators', async () => {
  const { get, status } = await site(files, { fallback: './index.html', precompressed: true });
  const headers = { 'content-type': 'text/html; charset=utf-8', vary: 'Accept, Accept-Encoding' };
  for (const path of ['/users/7?tab=1', '/users/j.doe', '/assets/', '/assets/a.js/b', '/.env']) {
    expect(await get(path, navigation), path).toMatchObject({ status: 200, text: 'app', headers });
  }
  const head = await get('/users/7', navigation, 'HEAD');
  expect(head).toMatchObject({ status: 200, text: '', headers });
  expect(await status('/other', { ...navigation, 'if-none-match': head.headers.etag })).toBe(304);
  const packed = await get('/other', { ...navigation, 'accept-encoding': 'gzip' });
  expect(packed.body).toEqual(files['index.html.gz']);
});

test('files, redirects, refusals and other methods are as without a fallback', async () => {
  const { get, status } = await site(files, { fallback: 'index.html', dotfiles: 'deny' });
  expect((await get('/assets/a.js', navigation)).text).toBe('script');
  expect(await status('/assets', navigation)).toBe(301);
  expect(await status('/.env', navigation)).toBe(403);
  expect(await status('/%zz', navigation)).toBe(400);
  expect(await status('/users', navigation, 'POST')).toBe(405);
});

test('a client that takes any type gets the fallback only for a path without an extension', async () => {
  const { get } = await site(files, { fallback: 'index.html' });
  for (const [path, accept, wanted] of [
    ['/users/7', '*/*', 200],
    ['/v1.2/users?a=b.c', undefined, 200],
    ['/assets/old.js', '*/*', 404],
    ['/logo.png', 'image/webp,*/*;q=0.8', 404],
    ['/users/7', 'application/json', 404],
    ['/users/7', 'text/html;level=1;q=0, */*', 404],
  ]) {
    const { status, headers } = await get(path, accept && { accept });
    expect([status, headers.vary], `${path} ${accept}`).toEqual([wanted, 'Accept']);
  }
});

test.for(['none.html', 'assets'])(
  'with the fallback %s, which is no file, the request goes on',
  async (fallback) => {
    const serve = serveStatic(folderWith(files), { fallback });
    const { get } = await listen((req, res) => serve(req, res, (error) => res.end(`next ${error}`)));
    expect((await get('/users', navigation)).text).toBe('next undefined');
  },
);

test('a fallback that names no file below the root is refused at once', () => {
  for (const fallback of [true, ['a'], '', '/', '../a', 'a\0']) {
    expect(() => serveStatic('.', { fallback })).toThrow('options.fallback');
  }
});
