import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import fastify from 'fastify';
import { sendFile, serveStatic } from 'ringio/http';
import original from 'serve-static';
import { describe, expect, onTestFinished, test } from 'vitest';
import { pattern } from '../support/files.js';
import { clientOf, folderWith, listen, MiB } from './support.js';

const big = pattern(MiB);
const FILES = {
  'index.html': 'home',
  'a.txt': 'some text',
  'page.html': 'page',
  'page.htm': 'older page',
  'v1.2.html': 'dotted',
  'both.html': 'file',
  'both/start.txt': 'start',
  'docs/index.html': 'docs',
  'odd/index.html/a': '',
  "it's [a]&b^é/a": '',
  '.json': '{}',
  'UPPER.CSS': '',
  empty: '',
  '.env': 'hidden',
  '.well-known/a.json': '{}',
};

describe('beside serve-static, under Express', () => {
  const paths = [
    ...['', '?q=1', '/', '/a.txt', '/a.txt/', '/a.txt/x', '/page', '/page/', '/v1.2', '/both', '/both/'],
    ...['/docs', '/docs?a=b', '/docs/', '//docs//', '/odd/', '/.env', '/.none', '/.well-known/a.json'],
    ...['/none', '/docs/../a.txt', '/../a.txt', '/%zz', '/%00'],
    ...[
      "/it's%20[a]&b^%C3%A9",
      "/docs?a='<b>'&c=[|]{`}%zz",
      '/.json',
      '/UPPER.CSS',
      '/empty',
      '/.',
      '/docs/.',
    ],
    ...['/docs/..', '/docs/%2e%2e/a.txt', '/a.txt?', '/a.txt#x', `/${'x'.repeat(300)}`],
  ];
  const requests = [
    ...paths.map((path) => [path]),
    ['/a.txt', {}, 'HEAD'],
    ['/docs', {}, 'HEAD'],
    ['/a.txt', {}, 'POST'],
    ['/none', {}, 'OPTIONS'],
    ...['bytes=-3', 'bytes=0-', 'bytes=0-1,2-3', 'bytes=0-1,4-5', 'bytes=x', 'items=0-1'].map((range) => [
      '/a.txt',
      { range },
    ]),
    ['/empty', { range: 'bytes=0-' }],
    ['/a.txt', { range: 'bytes=1-3', 'if-range': '"other"' }],
    ['/a.txt', { range: 'bytes=1-3', 'if-range': '', 'if-match': '', 'if-none-match': '' }],
    ['/a.txt', { 'if-modified-since': 'Sun, 09 Sep 2001 01:46:40 GMT' }],
    ['/a.txt', { range: 'bytes=1-3' }],
    ['/a.txt', { range: 'bytes=500-' }],
    ['/a.txt', { 'if-match': '"other"' }],
    ['/a.txt', { 'if-none-match': '*' }],
  ];

  /** What a client can tell apart, but for the form of the tag. */
  async function observer(middleware) {
    const app = express().set('etag', false).use('/at', middleware);
    app.use((_req, res) => res.status(299).end('next()'));
    app.use((error, _req, res, _next) => res.status(298).end(`next(${error.status})`));
    const { get } = await listen(app);
    return async (path, ...rest) => {
      const { status, headers, text } = await get(`/at${path}`, ...rest);
      return { status, text, headers: { ...headers, date: undefined, etag: 'etag' in headers } };
    };
  }

  const setHeaders = (res, path, stats) =>
    res.set({ 'Cache-Control': 'private', 'X-Of': encodeURI(path) + stats.size });

  test.for([
    {},
    { fallthrough: false },
    { fallthrough: false, dotfiles: 'deny', redirect: false, index: false },
    { dotfiles: 'allow', index: ['start.txt', 'index.html'], extensions: ['htm', 'html'] },
    { index: 'start.txt', extensions: 'html', maxAge: '2 days', immutable: true },
    { etag: false, lastModified: false, acceptRanges: false, cacheControl: false, maxAge: 5 },
    { maxAge: Number.POSITIVE_INFINITY },
    { setHeaders },
  ])('the answers agree with the options %o', async (options) => {
    const root = folderWith(FILES);
    // serve-static rounds a time to the millisecond, and so now and then up to the next second.
    for (const name of Object.keys(FILES)) utimesSync(join(root, name), 1e9, 1e9);
    const [ours, theirs] = [
      await observer(serveStatic(root, options)),
      await observer(original(root, options)),
    ];
    for (const request of requests) {
      const wanted = await theirs(...request);
      // It lets a cache keep a 412 or 416 for as long as the file.
      if (options.maxAge > 5 || options.immutable) {
        if (wanted.status === 298) delete wanted.headers['cache-control'];
      }
      expect.soft(await ours(...request), JSON.stringify(request)).toEqual(wanted);
    }
  });

  test('a root that is a file is served at the mount point, with its type', async () => {
    const file = join(folderWith(FILES), 'a.txt');
    utimesSync(file, 1e9, 1e9);
    const [ours, theirs] = [await observer(serveStatic(file)), await observer(original(file))];
    expect((await ours('')).headers['content-type']).toBe('text/plain; charset=utf-8');
    for (const path of ['', '?q', '/', '/a.txt']) expect(await ours(path), path).toEqual(await theirs(path));
  });
});

test('Express sends large files, routes to sendFile, and words errors by itself', async () => {
  const root = folderWith({ big });
  const app = express().set('env', 'test').use('/static', serveStatic(root));
  app.get('/one/:name', (req, res) => sendFile(req, res, req.params.name, { root, fallthrough: true }));
  const { get, status } = await listen(app);
  for (const path of ['/static/big', '/one/big']) expect((await get(path)).body.equals(big)).toBe(true);
  expect([await status('/one/none'), await status('/one/..%2fbig')]).toEqual([404, 403]);
  const wanted = { status: 416, headers: { 'content-range': `bytes */${MiB}` } };
  expect(await get('/static/big', { range: 'bytes=-0' })).toMatchObject(wanted);
});

test('a mount point is never served from a file beside the root', async () => {
  const outer = folderWith({ 'www.html': 'SECRET' });
  const { status } = await listen(express().use('/at', serveStatic(`${outer}/www`, { extensions: 'html' })));
  expect(await status('/at')).toBe(404);
});

describe('under Fastify', () => {
  function application(options = {}) {
    const root = folderWith({ ...FILES, big });
    const serve = serveStatic(root);
    const app = fastify({ forceCloseConnections: true, ...options });
    onTestFinished(() => app.close());
    app.addHook('onRequest', (request, reply, done) => serve(request.raw, reply.raw, done));
    app.get('/api', async () => ({ ok: true }));
    app.get('/one/:name', (request, reply) => {
      reply.hijack();
      return sendFile(request.raw, reply.raw, request.params.name, { root });
    });
    return app;
  }

  test.for(['http', 'http2'])('files, routes and errors work side by side over %s', async (protocol) => {
    const app = application({ http2: protocol === 'http2' });
    await app.listen({ port: 0, host: '127.0.0.1' });
    const { get, status } = clientOf(app.server.address().port, protocol);
    expect([(await get('/')).text, (await get('/api')).text]).toEqual(['home', '{"ok":true}']);
    for (const path of ['/big', '/one/big']) expect((await get(path)).body.equals(big)).toBe(true);
    expect([await status('/none'), await status('/one/none')]).toEqual([404, 404]);
    const wanted = { status: 416, headers: { 'content-range': 'bytes */9' } };
    expect(await get('/a.txt', { range: 'bytes=500-' })).toMatchObject(wanted);
  });

  test('inject, which has no socket, gets whole files', async () => {
    const app = application();
    expect((await app.inject('/a.txt')).body).toBe('some text');
    expect((await app.inject('/big')).rawPayload.equals(big)).toBe(true);
  });
});
