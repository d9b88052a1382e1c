import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveStatic } from 'ringio/http';
import { expect, test } from 'vitest';
import { root, start } from '../support/child.js';
import { runMounted } from '../support/mounts.js';
import { needs } from '../support/platform.js';
import { listen, released } from './support.js';

test.for(['/proc/version', '/sys/devices/system/cpu/online'])(
  '%s is served whole, with no date',
  async (path, context) => {
    needs(context, 'proc');
    const contents = readFileSync(path, 'latin1');
    const { get, status } = await listen(serveStatic('/'));
    const { text, headers } = await get(path);
    expect([text, headers['content-length'], headers['last-modified']]).toEqual([
      contents,
      `${contents.length}`,
      undefined,
    ]);
    expect((await get(path, {}, 'HEAD')).headers['content-length']).toBe(`${contents.length}`);
    expect((await get(path, { range: 'bytes=-1' })).text).toBe('\n');
    expect(await status(path, { 'if-none-match': headers.etag })).toBe(304);
  },
);

test('the tag of such a file follows its contents', async (context) => {
  needs(context, 'proc');
  const { get, status } = await listen(serveStatic('/proc/sys/kernel/random'));
  expect(await status('/uuid', { 'if-none-match': (await get('/uuid')).headers.etag })).toBe(200);
});

test.for(['http', 'http2'])(
  'over %s, one that goes on and on is sent without a length',
  async (protocol, context) => {
    needs(context, 'proc');
    const words = Array.from({ length: 7 }, (_, index) => `${index}`.repeat(100_000));
    const { child, printed } = start(['sh', '-c', 'echo ready; read line', ...words]);
    await printed('ready');
    const folder = `/proc/${child.pid}`;
    const { get } = await listen(serveStatic(folder), protocol);
    const { status, headers, body, complete } = await get('/cmdline', { range: 'bytes=0-0' });
    expect([status, complete, body.equals(readFileSync(`${folder}/cmdline`))]).toEqual([200, true, true]);
    expect(
      ['content-length', 'accept-ranges', 'etag', 'last-modified'].filter((name) => name in headers),
    ).toEqual([]);
    await released(folder);
  },
);

test('files of a FUSE mount are served whole, whatever sizes it claims', async (context) => {
  const names = [
    '0-100',
    '10-100',
    '100-10',
    '100-0',
    '10-3000000',
    '900000-5',
    '100000-900000',
    '900000-900000',
  ];
  names.push('0-100-stream', '10-3000000-stream', '900000-100000-stream');
  const program = `
    import { createServer } from 'node:http';
    import { serveStatic } from 'ringio/http';
    await sh('mkdir lying; cc ${join(root, 'test/http/lying-fs.c')} -o lying-fs -I/usr/include/fuse3 -D_FILE_OFFSET_BITS=64 -lfuse3');
    await once(spawn('./lying-fs', ['lying'], { env: {}, stdio: ['ignore', 'pipe', 'inherit'] }).stdout, 'data');
    const listener = createServer(serveStatic('lying')).listen(0, '127.0.0.1');
    await once(listener, 'listening');
    const seen = {};
    for (const name of ${JSON.stringify(names)}) {
      const response = await fetch('http://127.0.0.1:' + listener.address().port + '/' + name);
      const body = new Uint8Array(await response.arrayBuffer());
      seen[name] = [body.length, body.every((byte, at) => byte === at % 251), response.headers.has('last-modified')];
    }
    say(seen);
    process.exit();`;
  const wanted = names.map((name) => [name, [Number(name.split('-')[1]), true, name === '900000-900000']]);
  expect(await runMounted(context, program, { withoutAddon: true })).toEqual(Object.fromEntries(wanted));
});
