import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { optionsOf } from '../../src/cli/serve/options.js';
import { folderWith } from '../http/support.js';
import { needs } from '../support/platform.js';
import { failure, ringio, serving } from './support.js';

const BROWSER = { accept: 'text/html,*/*;q=0.8' };

const SITE = {
  'index.html': 'home',
  '404.html': 'lost',
  'about.html': 'about',
  'v1.2.html': 'release',
  'blog.html': 'blog',
  'blog/post.html': 'post',
  'guide/index.html': 'guide',
  plain: 'plain',
  'plain.html': 'page',
  'app.js': 'script',
  'app.js.br': brotliCompressSync('script'),
  'app.js.gz': gzipSync('script'),
  '.env': 'secret',
  '.well-known.html': 'secret',
  '.well-known/security.txt': 'contact',
  '.well-known/.hidden': 'secret',
  'blog/.well-known/a': 'secret',
};

test('without flags, none of what they add happens', async () => {
  const { get, status, expectAnswers, child, ended, line } = await serving(SITE);
  const missing = ['/route', '/about', '/blog/', '/.env', '/.well-known/security.txt'];
  await expectAnswers(Object.fromEntries(missing.map((path) => [path, '404'])), BROWSER);
  expect((await get('/none')).text).not.toBe('lost');
  const { headers, text } = await get('/app.js', { 'accept-encoding': 'br', origin: 'http://localhost' });
  expect([text, headers['cache-control']]).toEqual(['script', 'public, max-age=0']);
  expect(headers).not.toHaveProperty('access-control-allow-origin');
  expect(await status('/', {}, 'OPTIONS')).toBe(405);
  child.kill();
  expect((await ended).stdout).toBe(line);
});

test('--single answers routes with the app, and missing files with 404', async () => {
  const { expectAnswers } = await serving(SITE, ['-s', '--well-known']);
  await expectAnswers({ '/users/7?tab=a': 'home', '/users/a.b': 'home', '/app.js': 'script' }, BROWSER);
  await expectAnswers({ '/.well-known/none': '404', '/guide': '301 /guide/', '/%zz': '400' }, BROWSER);
  await expectAnswers({ '/old.js': '404' }, { accept: '*/*' });
});

test('--clean-urls finds pages, after files of that name and before folders', async () => {
  const { expectAnswers } = await serving(SITE, ['--clean-urls']);
  await expectAnswers({
    '/about?a=1': 'about',
    '/about.html': 'about',
    '/v1.2': 'release',
    '/blog': 'blog',
    '/blog/post': 'post',
    '/plain': 'plain',
    '/guide?a=1': '301 /guide/?a=1',
    '/guide/': 'guide',
    '/about/': '404',
    '/none': '404',
  });
});

test('--well-known opens that one folder, however a path is spelled', async () => {
  const { expectAnswers } = await serving(SITE, ['--well-known', '--clean-urls']);
  await expectAnswers({
    '/.well-known/security.txt': 'contact',
    '/%2ewell-known/security.txt': 'contact',
    '/.well-known': '301 /.well-known/',
    '/.well-known.html': '404',
    '/.well-known/.hidden': '404',
    '/.well-known/../.env': '404',
    '/.well-known/%2e%2e/.env': '404',
    '/.env?/.well-known/': '404',
    '/blog/.well-known/a': '404',
  });
});

test('--dotfiles and --follow-symlinks serve what is otherwise refused', async (context) => {
  needs(context, 'symlinks');
  const root = folderWith(SITE);
  symlinkSync(folderWith({ a: 'outside' }), join(root, 'out'));
  const [dotted, linked] = await Promise.all([
    serving(root, ['--dotfiles']),
    serving(root, ['--follow-symlinks']),
  ]);
  await dotted.expectAnswers({ '/.env': 'secret', '/.well-known/security.txt': 'contact', '/out/a': '404' });
  await linked.expectAnswers({ '/.env': '404', '/out/a': 'outside' });
});

test('--not-found sends its page with status 404, for as long as there is one', async () => {
  const { cwd, get, status } = await serving(SITE, ['--not-found', '404.html', '--max-age', '60']);
  for (const path of ['/none', '/.env', '/blog/']) {
    const { headers, ...answer } = await get(path, { range: 'bytes=0-1', 'if-none-match': '*' });
    expect(answer).toMatchObject({ status: 404, text: 'lost' });
    expect(headers['content-type']).toBe('text/html; charset=utf-8');
    expect(headers).not.toHaveProperty('cache-control');
  }
  expect(await get('/none', {}, 'HEAD')).toMatchObject({ status: 404, text: '' });
  expect([await status('/../x'), await status('/none', {}, 'POST')]).toEqual([403, 405]);
  expect(await get('/app.js', { range: 'bytes=99-' })).toMatchObject({
    status: 416,
    headers: { 'content-range': 'bytes */6' },
  });
  expect((await get('/')).headers['cache-control']).toBe('public, max-age=60');
  rmSync(join(cwd, '404.html'));
  expect(await get('/none')).toMatchObject({ status: 404, text: expect.stringContaining('Not Found') });
});

test.for([
  ['--cache-stale 1h', 'old'],
  ['--cache-stale 0', 'new'],
  ['--cache-stale 1h --cache-size 2K', 'new'],
])('with --cache %s, a file that has changed is the %s one', async ([flags, expected]) => {
  const { cwd, get } = await serving({ a: 'old'.repeat(1000) }, ['--cache', ...flags.split(' ')]);
  await get('/a');
  writeFileSync(join(cwd, 'a'), 'new'.repeat(1000));
  expect((await get('/a')).text).toBe(expected.repeat(1000));
});

test.for([1, 2])('the flags work together, with --workers %i', async (workers) => {
  const flags = `-w ${workers} --single --clean-urls --listing --not-found 404.html --well-known --cors
    --max-age 1h --immutable --precompressed --cache`;
  const { get, expectAnswers } = await serving(SITE, flags.split(/\s+/));
  const listing = expect.stringContaining('href="post.html"');
  await expectAnswers(
    { '/about': 'about', '/blog/': listing, '/route/': 'home', '/.well-known/security.txt': 'contact' },
    BROWSER,
  );
  const cors = { 'access-control-allow-origin': '*', 'access-control-expose-headers': '*' };
  expect(await get('/old.js')).toMatchObject({ status: 404, text: 'lost', headers: cors });
  expect(await get('/app.js', { 'accept-encoding': 'gzip, br' })).toMatchObject({
    body: SITE['app.js.br'],
    headers: { ...cors, 'content-encoding': 'br', 'cache-control': 'public, max-age=3600, immutable' },
  });
  for (const path of ['/', '/index.html', '/route']) {
    expect((await get(path, BROWSER)).headers['cache-control'], path).toBe('public, max-age=0');
  }
  expect(
    await get('/app.js', { 'access-control-request-headers': 'authorization' }, 'OPTIONS'),
  ).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*, Authorization' },
  });
});

describe('the options', () => {
  test.for([
    [[], {}, { host: '127.0.0.1', port: 8080 }],
    [[], { HOST: '', PORT: '' }, { host: '127.0.0.1', port: 8080 }],
    [[], { HOST: '0.0.0.0', PORT: '3000' }, { host: '0.0.0.0', port: 3000 }],
    [[], { HOST: '[::1]' }, { host: '::1' }],
    [['--host', 'name', '-p', '1'], { HOST: '::', PORT: 'wrong' }, { host: 'name', port: 1 }],
    [
      ['--cache', '--cache-size=1.5MiB', '--cache-stale=200ms'],
      {},
      { site: { cache: { maxBytes: 1_572_864, maxStaleMs: 200 } } },
    ],
    [['--max-age', '90'], {}, { site: { maxAgeMs: 90_000 } }],
    [['--max-age', '2 days'], {}, { site: { maxAgeMs: 172_800_000 } }],
  ])('%j with the variables %j give %j', ([args, env, expected]) => {
    expect(optionsOf(args, env)).toMatchObject(expected);
  });

  test.for([
    [
      ['--max-age', 'soon'],
      "--max-age must be a number of seconds, or a time such as 10m or 12h, not 'soon'",
    ],
    [['--max-age=-1'], '--max-age must be'],
    [['--cache', '--cache-size', '64'], "--cache-size must be a size such as 512K, 64M or 1G, not '64'"],
    [['--cache-stale', '5'], '--cache-stale needs --cache'],
    [['--immutable'], '--immutable needs a --max-age'],
    [['--not-found', '../404.html'], '--not-found must name a file inside'],
    [['--cert', 'a'], '--cert needs --key'],
    [['--key', 'a'], '--key needs --cert'],
    [['--cors=yes'], '--cors takes no value'],
  ])('%j are refused', ([args, message]) => {
    expect(() => optionsOf(args, {})).toThrow(message);
  });
});

test('HOST is used if it is an address, and ignored aloud if it is a name', async () => {
  const [local, named] = await Promise.all(
    ['localhost', 'x86_64-conda-linux-gnu'].map((HOST) => serving({}, [], { env: { HOST } })),
  );
  expect(local.line).toContain(' at http://localhost:');
  expect(named.line).toContain(' at http://127.0.0.1:');
  await named.printed("ignoring HOST, as 'x86_64-conda-linux-gnu' is not an IP address");
});

test.for([
  [['--single'], '0', 1, "cannot serve 'index.html' for --single: no such file"],
  [['--not-found', 'folder'], '0', 1, "cannot serve 'folder' for --not-found: it is not a file"],
  [[], 'http', 2, "PORT must be a whole number from 0 to 65535, not 'http'"],
])('%j with PORT=%s gets one line', async ([args, PORT, code, message]) => {
  const { ended } = ringio(['serve', ...args], {
    cwd: folderWith({ 'folder/a': '' }),
    env: { PORT, HOST: '' },
  });
  expect(await ended).toMatchObject(failure(code, message));
});
