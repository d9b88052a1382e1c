import { once } from 'node:events';
import { appendFileSync, closeSync, openSync, renameSync, truncateSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { createGzip, gunzipSync } from 'node:zlib';
import { sendFile, serveStatic } from 'ringio/http';
import { describe, expect, test } from 'vitest';
import { descriptorsFor, pattern, turn } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { collect, folderWith, HUGE_BYTES, listen, MiB, pipeline, released, site, until } from './support.js';

/** Wraps a response as compression middleware does: it keeps chunks, drops callbacks and moves 'drain'. */
function compress(res) {
  const gzip = createGzip({ level: 0 });
  const { write, end, on, writeHead } = res;
  res.writeHead = (status, { 'Content-Length': _, ...headers }) => writeHead.call(res, status, headers);
  res.write = (chunk) => gzip.write(chunk);
  res.end = (chunk) => gzip.end(chunk);
  res.on = (event, listener) =>
    event === 'drain' ? gzip.on(event, listener) : on.call(res, event, listener);
  gzip.on('data', (chunk) => write.call(res, chunk) || gzip.pause()).on('end', () => end.call(res));
  on.call(res, 'drain', () => gzip.resume());
}

describe.for(['http', 'https', 'http2'])('over %s', (protocol) => {
  test('a file that shrinks under a response breaks the transfer off', async (context) => {
    const errors = [];
    const setHeaders = (_, path) => truncateSync(path, 300_000);
    const onError = (error) => errors.push(error.cause.message);
    const { root, get } = await site({ a: MiB }, { setHeaders, onError }, protocol, context);
    const answer = await get('/a').catch(() => ({ complete: false }));
    expect(answer.complete).toBe(false);
    expect(errors).toEqual([expect.stringMatching(/shrank.* 300000 /)]);
    await released(root);
  });

  test('clients that stall and leave, and HEAD, 304, 412 and 416, leave nothing open', async (context) => {
    const errors = [];
    const onError = (error) => errors.push(error);
    const { root, open, status } = await site({ a: HUGE_BYTES }, { onError }, protocol, context);
    const stalled = await Promise.all(Array.from({ length: 8 }, () => open('/a')));
    for (let round = 0; round < 5; round++) {
      expect(await status('/a', {}, 'HEAD')).toBe(200);
      expect(await status('/a', { 'if-none-match': '*' })).toBe(304);
      expect(await status('/a', { 'if-match': '"x"' })).toBe(412);
      expect(await status('/a', { range: 'bytes=-0' })).toBe(416);
    }
    for (const { stream } of stalled) stream.destroy();
    await released(root);
    expect(errors).toEqual([]);
  });

  test('Node is never handed a chunk before the last one has left', async (context) => {
    const serve = serveStatic(folderWith({ a: 8 * MiB }));
    let response: { writableLength: number };
    const handler = (req, res) => {
      response = res;
      serve(req, res);
    };
    const { stream } = await (await listen(handler, protocol, context)).open('/a');
    let received = 0;
    let held = 0;
    for await (const chunk of stream) {
      received += chunk.length;
      held = Math.max(held, response.writableLength);
    }
    expect(received).toBe(8 * MiB);
    expect(held).toBeLessThan(257 * 1024);
  });
});

test.for([100, MiB])('a file of %i bytes that is replaced or grows is sent as it was found', async (size) => {
  const data = pattern(size);
  const setHeaders = (_, path) => {
    appendFileSync(path, 'more');
    // On Windows, Node moves a file that is open, but renames nothing over it.
    if (isWindows) renameSync(path, `${path}.old`);
    renameSync(`${path}.new`, path);
  };
  const { get } = await site({ a: data, 'a.new': 'other' }, { setHeaders });
  const { headers, body, complete } = await get('/a');
  expect([headers['content-length'], body.equals(data), complete]).toEqual([`${size}`, true, true]);
});

test('a body that fills the socket goes on, byte for byte, when the client reads again', async () => {
  const data = pattern(12 * MiB);
  const { open, get } = await site({ a: data, b: pattern(MiB, 2) });
  const stalled = await open('/a', { range: 'bytes=5-' });
  for (let round = 0; round < 3; round++) await get('/b');
  expect((await collect(stalled)).body.equals(data.subarray(5))).toBe(true);
});

test('ranges past 4 GiB are exact', async (context) => {
  if (isWindows) context.skip('files are not sparse by default on Windows');
  const { root, get } = await site({ a: 2 ** 32 + MiB });
  const fd = openSync(join(root, 'a'), 'r+');
  writeSync(fd, 'mark', 2 ** 32 + 1);
  closeSync(fd);
  expect((await get('/a', { range: `bytes=${2 ** 32 + 1}-${2 ** 32 + 4}` })).text).toBe('mark');
  const { body } = await get('/a', { range: `bytes=${2 ** 32}-` });
  expect([body.length, body.indexOf('mark')]).toEqual([MiB, 1]);
});

test('middleware that wraps write sees every byte, and may keep the chunks', async () => {
  const data = pattern(MiB + 1);
  const serve = serveStatic(folderWith({ a: data }));
  const kept = [];
  const { get } = await listen((req, res) => {
    compress(res);
    const { write } = res;
    res.write = (chunk) => kept.push(chunk) && write(chunk);
    serve(req, res);
  });
  expect(gunzipSync((await get('/a')).body).equals(data)).toBe(true);
  expect(Buffer.concat(kept).equals(data)).toBe(true);
});

test('a client that leaves under such middleware ends the transfer', async () => {
  const root = folderWith({ a: HUGE_BYTES });
  let sent: Promise<void>;
  const { open } = await listen((req, res) => {
    compress(res);
    sent = sendFile(req, res, join(root, 'a'));
  });
  (await open('/a')).stream.destroy();
  await expect(sent).resolves.toBeUndefined();
  await released(root);
});

test('a response with strictContentLength gets its body', async () => {
  const data = pattern(MiB);
  const serve = serveStatic(folderWith({ a: data }));
  const { get } = await listen((req, res) => {
    res.strictContentLength = true;
    serve(req, res);
  });
  expect((await get('/a')).body.equals(data)).toBe(true);
});

test('a status that has no body gets none', async () => {
  const path = join(folderWith({ a: MiB }), 'a');
  const { port } = await listen((req, res) => sendFile(req, Object.assign(res, { statusCode: 204 }), path));
  expect(String(await buffer(pipeline(port, ['/'])))).toMatch(/^HTTP\/1.1 204 .*\r\n\r\n$/s);
});

test.for([1, MiB])('middleware that throws in a body of %i bytes breaks the transfer off', async (size) => {
  const errors = [];
  const fail = () => {
    throw new Error('oops');
  };
  const setHeaders = (res) => Object.assign(res, { write: fail, end: fail });
  const onError = (error) => errors.push(error.cause.message);
  const { root, get } = await site({ a: size }, { setHeaders, onError });
  await expect(get('/a')).rejects.toMatchObject({ code: 'ECONNRESET' });
  expect(errors).toEqual(['oops']);
  await released(root);
});

describe('when the request is over before its file is found', () => {
  test.for(['destroy', 'end'])('res.%s() is left to stand, and next is not called', async (method) => {
    const root = folderWith({ a: MiB });
    const serve = serveStatic(root);
    let passedOn = 0;
    const { get } = await listen((req, res) => {
      serve(req, res, () => passedOn++);
      res[method]();
    });
    for (const path of ['/a', '/none']) {
      const { text } = await get(path).catch(() => ({ text: 'broken' }));
      expect(text).toBe(method === 'end' ? '' : 'broken');
    }
    await turn();
    await released(root);
    expect(passedOn).toBe(0);
  });
});

describe('pipelined requests', () => {
  test('they are answered in order', async () => {
    const files = { a: pattern(MiB, 1), b: Buffer.from('small'), c: pattern(300_000, 2) };
    const names = ['a', 'b', 'c', 'a', 'b'];
    const { port } = await site(files);
    let rest = await buffer(
      pipeline(
        port,
        names.map((name) => `/${name}`),
      ),
    );
    for (const name of names) {
      expect(rest.toString('latin1', 0, 15)).toBe('HTTP/1.1 200 OK');
      rest = rest.subarray(rest.indexOf('\r\n\r\n') + 4);
      expect(rest.subarray(0, files[name].length).equals(files[name]), name).toBe(true);
      rest = rest.subarray(files[name].length);
    }
    expect(rest).toHaveLength(0);
  });

  test('a connection holds one file however many it asks for, and none once it drops', async (context) => {
    needs(context, 'descriptors');
    const root = folderWith({ a: HUGE_BYTES });
    const sends = [];
    const { port } = await listen((req, res) => sends.push(sendFile(req, res, 'a', { root })));
    const socket = pipeline(port, Array(50).fill('/a'));
    await once(socket, 'readable');
    await until(() => sends.length === 50);
    expect(descriptorsFor(root)).toHaveLength(1);
    socket.destroy();
    await Promise.all(sends);
    expect(descriptorsFor(root)).toEqual([]);
  });

  test('past 1,024 that wait, the rest get 503', async () => {
    const serve = serveStatic(folderWith({ a: HUGE_BYTES }));
    const refused = [];
    const { port } = await listen((req, res) =>
      serve(req, res, (error) => refused.push([req.url, error.status])),
    );
    pipeline(port, [...Array(1025).fill('/a'), '/a?last']);
    await until(() => refused.length > 0);
    expect(refused).toEqual([['/a?last', 503]]);
  });
});
