import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { sendFile } from 'ringio/http';
import { expect, test } from 'vitest';
import { pattern, rejection } from '../support/files.js';
import { needs } from '../support/platform.js';
import { folderWith, listen, MiB } from './support.js';

/** Gives the answer to one request that `sendFile(req, res, path, options)` handles. */
async function sent(path, options = undefined, ...request) {
  const { get } = await listen((req, res) => sendFile(req, res, path, options));
  return get('/whatever', ...request);
}

test.for(['http', 'http2'])('over %s it resolves once the response is written', async (protocol) => {
  const data = pattern(MiB);
  const path = join(folderWith({ 'a.png': data }), 'a.png');
  let ended: Promise<boolean>;
  const { get } = await listen((req, res) => {
    ended = sendFile(req, res, path, { maxAge: 5000 }).then(() => res.writableEnded);
  }, protocol);
  const { headers, body } = await get('/');
  expect(headers).toMatchObject({ 'content-type': 'image/png', 'cache-control': 'public, max-age=5' });
  expect([body.equals(data), await ended]).toEqual([true, true]);
  expect((await get('/', { range: 'bytes=-3' })).body).toEqual(data.subarray(-3));
  expect((await get('/', { 'if-none-match': headers.etag })).status).toBe(304);
});

test('without a root the path is trusted, and it is never decoded', async () => {
  const folder = folderWith({ '.cache/a%20b': 'found', '.env': 'hidden' });
  expect((await sent(`${folder}/.cache/../.cache/a%20b`)).text).toBe('found');
  expect((await sent(pathToFileURL(join(folder, '.cache/a%20b')), { dotfiles: 'deny' })).text).toBe('found');
  expect((await sent(join(folder, '.env'))).text).toBe('hidden');
  expect((await sent(join(folder, '.env'), { dotfiles: 'deny' })).status).toBe(403);
});

test('with a root the path cannot leave it', async () => {
  const outer = folderWith({
    secret: '',
    'www/dir/a': 'found',
    'www/dir/index.html': 'index',
    'www/.env': '',
  });
  const options = { root: join(outer, 'www') };
  for (const path of ['dir/a', '/dir/a', join('dir', 'a')])
    expect((await sent(path, options)).text).toBe('found');
  expect((await sent('dir/', options)).text).toBe('index');
  for (const [path, status] of Object.entries({
    '../secret': 403,
    '..\\secret': 403,
    'a\0': 400,
    '.env': 404,
  })) {
    expect((await sent(path, options)).status, path).toBe(status);
  }
});

test('a link out is followed without a root, or with followSymlinks', async (context) => {
  needs(context, 'symlinks');
  const root = folderWith();
  symlinkSync(join(folderWith({ a: 'outside' }), 'a'), join(root, 'link'));
  expect((await sent('link', { root })).status).toBe(404);
  expect((await sent('link', { root, followSymlinks: true })).text).toBe('outside');
  expect((await sent(join(root, 'link'))).text).toBe('outside');
});

test('it answers 404 by itself for a missing file or a folder', async () => {
  const folder = folderWith();
  for (const path of [join(folder, 'none'), folder]) expect((await sent(path)).status).toBe(404);
});

test('with fallthrough it rejects instead, names no path, and leaves the response to the caller', async () => {
  const path = join(folderWith(), 'none');
  let error: unknown;
  const { get } = await listen(async (req, res) => {
    error = await rejection(sendFile(req, res, path, { fallthrough: true }));
    res.end('mine');
  });
  expect(await get('/')).toMatchObject({ status: 200, text: 'mine' });
  expect(error).toMatchObject({ status: 404, statusCode: 404, code: 'ENOENT', message: 'Not Found' });
  expect(error.cause.path).toBe(path);
});

test('an error page keeps its status, and neither it nor a POST is conditional', async () => {
  const path = join(folderWith({ 'lost.html': 'lost' }), 'lost.html');
  const conditions = { 'if-none-match': '*', range: 'bytes=0-0' };
  const { get } = await listen((req, res) => sendFile(req, Object.assign(res, { statusCode: 404 }), path));
  expect(await get('/', conditions)).toMatchObject({ status: 404, text: 'lost' });
  expect(await sent(path, {}, conditions, 'POST')).toMatchObject({ status: 200, text: 'lost' });
});

test('a request whose body was abandoned can still be answered', async () => {
  const path = join(folderWith({ a: 'too much' }), 'a');
  const { port } = await listen(async (req, res) => {
    for await (const _ of req) break;
    await sendFile(req, res, path);
  });
  const upload = request({ host: '127.0.0.1', port, method: 'POST', agent: false }).on('error', () => {});
  upload.write('a part');
  const [response] = await once(upload, 'response');
  expect(await text(response)).toBe('too much');
});

test('bad arguments and a response that has begun are rejections', async () => {
  let codes: Promise<string[]>;
  const { get } = await listen((req, res) => {
    const calls = [
      sendFile(req, res, 7),
      sendFile(req, {}, 'a'),
      sendFile('a'),
      sendFile(req, res, 'a', { root: '' }),
    ];
    res.end();
    calls.push(sendFile(req, res, 'a'));
    codes = Promise.all(calls.map(async (call) => (await rejection(call)).code));
  });
  await get('/');
  const type = 'ERR_INVALID_ARG_TYPE';
  expect(await codes).toEqual([type, type, type, 'ERR_INVALID_ARG_VALUE', 'ERR_HTTP_HEADERS_SENT']);
});
