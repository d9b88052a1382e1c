import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { engineInfo } from 'ringio';
import { serveStatic } from 'ringio/http';
import { expect, test } from 'vitest';
import { isUntouched } from '../../src/http/response/single-write.js';
import { evaluate } from '../support/child.js';
import { pattern } from '../support/files.js';
import { needs } from '../support/platform.js';
import { folderWith, listen, pipeline, until } from './support.js';

/** The sorted lines of the head, less the date's value, and the rest. */
async function exchange(port, request) {
  const socket = connect(port, '127.0.0.1');
  socket.write(request);
  const parts = (await buffer(socket)).toString('latin1').split('\r\n\r\n');
  return parts.map((part) =>
    part
      .replace(/(?<=^Date: ).*/m, '')
      .split('\r\n')
      .sort(),
  );
}

test.for([
  {},
  { precompressed: true, maxAge: '1h', immutable: true },
  { acceptRanges: false, cacheControl: false, etag: false, lastModified: false },
])('a response in one write is the one that Node would have written, with %j', async (options) => {
  const serve = serveStatic(folderWith({ 'a.txt': 'text', 'a.txt.gz': 'packed', empty: '' }), options);
  const taken = [];
  const serving = (touch) =>
    listen((req, res) => {
      touch(res);
      if (res.socket) taken.push(isUntouched(res));
      serve(req, res);
    });
  const direct = await serving(() => {});
  const ordinary = await serving((res) => Object.assign(res, { strictContentLength: true }));
  for (const { server } of [direct, ordinary])
    Object.assign(server, { keepAliveTimeout: 90_000, maxRequestsPerSocket: 9 });
  for (const request of [
    'GET /a.txt HTTP/1.0\r\n\r\n',
    'GET /a.txt HTTP/1.1\r\nHost: x\r\nAccept-Encoding: gzip\r\nConnection: close\r\n\r\n',
    'GET /empty HTTP/1.1\r\nHost: x\r\n\r\nGET /a.txt HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n',
  ]) {
    expect(await exchange(direct.port, request)).toEqual(await exchange(ordinary.port, request));
    expect(taken.splice(0)).toEqual([true, false]);
  }
});

test("it finishes and closes in its request's async context, and its bytes are counted", async () => {
  const storage = new AsyncLocalStorage();
  const serve = serveStatic(folderWith({ a: 5000 }));
  const events = [];
  const { get } = await listen((req, res) => {
    for (const event of ['finish', 'close']) {
      res.on(event, () =>
        events.push([event, storage.getStore(), res.writableFinished, req.socket.bytesWritten > 5000]),
      );
    }
    storage.run('mine', () => serve(req, res));
  });
  await get('/a');
  await until(() => events.length === 2);
  expect(events).toEqual(['finish', 'close'].map((event) => [event, 'mine', true, true]));
});

test('memory that a full socket or middleware still holds is not used for other files', async () => {
  const files = { a: pattern(60_000, 1), b: pattern(60_000, 2) };
  const serve = serveStatic(folderWith(files));
  const kept = [];
  let slow: { writableLength: number };
  const { port, get } = await listen((req, res) => {
    const { end } = res;
    if (req.url === '/a') slow = req.socket;
    if (req.url === '/a?kept') res.end = (chunk) => kept.push(chunk) && end.call(res, chunk);
    serve(req, res);
  });
  const count = 400;
  const socket = pipeline(port, Array(count).fill('/a'));
  await get('/a?kept');
  await until(() => slow?.writableLength > 0);
  await Promise.all(Array.from({ length: 8 }, () => get('/b')));
  expect((await buffer(socket)).toString('latin1').split(files.a.toString('latin1'))).toHaveLength(count + 1);
  expect(kept[0].equals(files.a)).toBe(true);
});

test('the requests of one turn share one batch, and more than there are buffers for arrive whole', async (context) => {
  needs(context, 'addon');
  const files = Object.fromEntries(
    Array.from({ length: 300 }, (_, index) => [index, pattern(100 + index, index)]),
  );
  const serve = serveStatic(folderWith(files));
  const held = [];
  const { server, get } = await listen((req, res) =>
    req.url === '/0?first' ? serve(req, res) : held.push([req, res]),
  );
  await get('/0?first');
  const answers = Promise.all(Object.keys(files).map((name) => get(`/${name}`)));
  while (held.length < 300) await once(server, 'request');
  const { batches } = engineInfo();
  // Each in a callback of its own, with microtasks in between, as sockets are read.
  for (const [req, res] of held) setImmediate(serve, req, res);
  expect((await answers).map(({ body }) => body)).toEqual(Object.values(files));
  if (process.platform === 'linux') expect(engineInfo().batches - batches).toBe(1);
});

test.for([
  [
    'ServerResponse',
    'writeHead',
    "this.setHeader('Content-Security-Policy', 'x'.repeat(900)); seen = 'head'",
    'head',
  ],
  ['ServerResponse', 'writeHead', "this.setHeader('Content-Type', 'a/default'); seen = 'head'", 'head'],
  ['OutgoingMessage', 'end', 'if (this.statusCode) seen = String(args[0])', 'text'],
])(
  'a wrapper of %s.prototype.%s from before the import is respected: %s',
  async ([type, method, act, seen]) => {
    const source = `
    import { once } from 'node:events';
    import http from 'node:http';
    import { text } from 'node:stream/consumers';
    const { prototype } = http.${type};
    const original = prototype.${method};
    let seen;
    prototype.${method} = function (...args) {
      ${act};
      return original.apply(this, args);
    };
    const { serveStatic } = await import('ringio/http');
    const server = http.createServer(serveStatic(process.argv[1])).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address();
    const [response] = await once(http.get({ host: '127.0.0.1', port, path: '/a.txt', agent: false }), 'response');
    console.log(JSON.stringify([await text(response), response.headersDistinct['content-type'], seen]));
    server.close();`;
    const answer = await evaluate(source, { args: [folderWith({ 'a.txt': 'text' })] });
    expect(answer).toEqual(['text', ['text/plain; charset=utf-8'], seen]);
  },
);
