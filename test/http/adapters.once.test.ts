import { truncateSync } from 'node:fs';
import codegenie from '@codegenie/serverless-express';
import express from 'express';
import { sendFile, serveStatic } from 'ringio/http';
import serverless from 'serverless-http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { pattern } from '../support/files.js';
import { folderWith, listen, MiB, released, site } from './support.js';

const FILES = { 'a.png': pattern(100), 'big.png': pattern(MiB), 'dir/a': '' };

const ADAPTERS = {
  'serverless-http': (app) => serverless(app, { binary: true }),
  '@codegenie/serverless-express': (app) =>
    codegenie({ app, binarySettings: { isBinary: true }, logSettings: { level: 'none' } }),
};

const APPLICATIONS = {
  'the handler alone': (root, options) => serveStatic(root, options),
  sendFile: (root, options) => (req, res) => sendFile(req, res, req.url, { root, ...options }),
  'Express with no header of its own': (root, options) =>
    express().disable('x-powered-by').use(serveStatic(root, options)),
};

/** Calls `handler` with an event of API Gateway's HTTP API. */
async function invoke(handler, rawPath, headers = {}, method = 'GET') {
  const requestContext = { http: { method, path: rawPath, sourceIp: '127.0.0.1' } };
  const answer = await handler({ version: '2.0', rawPath, rawQueryString: '', headers, requestContext }, {});
  return { ...answer, body: Buffer.from(answer.body, answer.isBase64Encoded ? 'base64' : 'utf8') };
}

describe.for(Object.keys(ADAPTERS))('under %s', (adapter) => {
  test.for(Object.keys(APPLICATIONS))('%s gives whole answers', async (application) => {
    const root = folderWith(FILES);
    const handler = ADAPTERS[adapter](APPLICATIONS[application](root));
    for (const name of ['a.png', 'big.png']) {
      const { statusCode, headers, body } = await invoke(handler, `/${name}`);
      expect([statusCode, body.equals(FILES[name])]).toEqual([200, true]);
      expect(headers).toMatchObject({ 'content-type': 'image/png', 'content-length': `${body.length}` });
      const same = await invoke(handler, `/${name}`, { 'if-none-match': headers.etag });
      expect(same).toMatchObject({ statusCode: 304, headers: { etag: headers.etag } });
      expect((await invoke(handler, `/${name}`, { range: 'bytes=-3' })).body).toEqual(
        FILES[name].subarray(-3),
      );
      expect(await invoke(handler, `/${name}`, {}, 'HEAD')).toMatchObject({ headers, body: Buffer.alloc(0) });
    }
    const missing = { statusCode: 404, headers: { 'x-content-type-options': 'nosniff' } };
    expect(await invoke(handler, '/none')).toMatchObject(missing);
    const folder = application === 'sendFile' ? missing : { statusCode: 301, headers: { location: '/dir/' } };
    expect(await invoke(handler, '/dir')).toMatchObject(folder);
    await released(root);
  });

  test('a body that breaks off fails the invocation, and does not leave it waiting', async () => {
    const root = folderWith(FILES);
    const handler = ADAPTERS[adapter](
      serveStatic(root, { setHeaders: (_, path) => truncateSync(path, 300_000) }),
    );
    const { statusCode } = await invoke(handler, '/big.png').catch(() => ({ statusCode: 500 }));
    expect(statusCode).toBe(500);
    await released(root);
  });
});

describe('nothing throws past the handler', () => {
  const fail = () => {
    throw new Error('oops');
  };

  test('a next that throws is a 500, for a missing file and for another method', async () => {
    const errors = [];
    const serve = serveStatic(folderWith(), { onError: (error) => errors.push(error.cause.message) });
    const { status } = await listen((req, res) => serve(req, res, fail));
    expect([await status('/none'), await status('/', {}, 'POST'), errors]).toEqual([
      500,
      500,
      ['oops', 'oops'],
    ]);
  });

  test.for(['GET', 'POST'])('a writeHead that throws drops the connection of a %s', async (method) => {
    const errors = [];
    const serve = serveStatic(folderWith({ a: '' }), {
      onError: (error) => errors.push(error.cause.message),
    });
    const { get } = await listen((req, res) => serve(req, Object.assign(res, { writeHead: fail })));
    for (const path of ['/a', '/none'])
      await expect(get(path, {}, method)).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(errors).toEqual(['oops', 'oops']);
  });

  test('an onError that throws is a warning', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const { status } = await site({ a: '' }, { setHeaders: fail, onError: fail });
    expect(await status('/a')).toBe(500);
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('onError'), { detail: expect.stringContaining('oops') }],
    ]);
  });

  test('headers that are no strings are a 500', async () => {
    const serve = serveStatic(folderWith({ a: '' }), { precompressed: true });
    const { status } = await listen((req, res) =>
      serve(Object.assign(req, { headers: { 'accept-encoding': 7 } }), res),
    );
    expect(await status('/a')).toBe(500);
  });
});
