import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, renameSync, rmSync, symlinkSync, unlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { serveStatic } from 'ringio/http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { linkFolder } from '../support/links.js';
import { isWindows, needs } from '../support/platform.js';
import { folderWith, listen, released, site } from './support.js';

/** A root with secrets beside it, one of them in a folder whose name starts with the root's. */
async function guarded(options = {}, links = {}) {
  const outer = folderWith({
    secret: 'SECRET',
    'www.html': 'SECRET',
    'www-private/secret': 'SECRET',
    'www/a': 'public',
    'www/dir/b': 'inner',
    'www/.git/config': 'SECRET',
  });
  const root = join(outer, 'www');
  for (const [name, target] of Object.entries(links))
    symlinkSync(target.replace('$', outer), join(root, name));
  return { outer, root, ...(await listen(serveStatic(root, options))) };
}

function repoint(link, target) {
  symlinkSync(target, `${link}.new`);
  // Windows renames nothing over a link to a folder.
  if (isWindows) unlinkSync(link);
  renameSync(`${link}.new`, link);
}

test('no spelling of a path leaves the root or reaches a dotfile', async () => {
  const { outer, get } = await guarded({ extensions: ['html'] });
  const wanted = {
    301: ['/.', '/dir/..'],
    400: ['/a%00', '/a%00.html', '/%', '/%c0%ae%c0%ae/secret', '/%ff'],
    403: [
      ...['/../secret', '/dir/../../secret', '/%2e%2e/secret', '/.%2E/secret', '//../secret', '/..'],
      ...['/../www/a', '/../www-private/secret', 'http://x/../secret'],
      ...['/..%2fsecret', '/dir%2Fb', '/..\\secret', '/..%5csecret', '/dir\\b'],
    ],
    404: ['/%252e%252e/secret', '/.git/config', '/%2egit/config', '/dir/../.git/config', '/a/', '/a/b'],
  };
  for (const [status, paths] of Object.entries(wanted)) {
    for (const path of paths) expect((await get(path)).status, path).toBe(Number(status));
  }
  for (const path of [
    `/${encodeURI(join(outer, 'secret'))}`,
    `/${'x'.repeat(5000)}`,
    '/NUL',
    '/a::$DATA',
    '/a.',
  ]) {
    expect([403, 404], path).toContain((await get(path)).status);
  }
  expect((await get('/dir/.././/a')).text).toBe('public');
});

test('a redirect cannot name another host, and echoes nothing as markup', async () => {
  const { get } = await site({ 'evil.test/a': '' });
  expect((await get('//evil.test')).headers.location).toBe('/evil.test/');
  const { headers, text } = await get('/evil.test?<script>"%0d%0a');
  expect(headers.location).toBe('/evil.test/?%3Cscript%3E%22%0d%0a');
  expect(text).toContain('<pre>Redirecting to /evil.test/?%3Cscript%3E%22%0d%0a</pre>');
  expect((await get("/evil.test?&lt;'")).text).toContain('/evil.test/?&amp;lt;&#39;<');
  expect((await get('/%3Cscript%3E.js')).text).not.toContain('script');
});

describe('symbolic links', () => {
  const outward = { out: '../secret', absolute: '$/secret', up: '..', sibling: '../www-private', hop: 'out' };
  const outwardPaths = ['/out', '/absolute', '/up/secret', '/sibling/secret', '/hop'];

  test('those that stay inside are followed', async (context) => {
    needs(context, 'symlinks');
    const { get } = await guarded({}, { 'to.css': 'a', folder: '$/www/dir', around: '../www/a', self: '.' });
    const wanted = { text: 'public', headers: { 'content-type': 'text/css; charset=utf-8' } };
    expect(await get('/to.css')).toMatchObject(wanted);
    expect((await get('/folder/b')).text).toBe('inner');
    expect((await get('/around')).text).toBe('public');
    expect((await get('/self')).headers.location).toBe('/self/');
  });

  test('those that lead out, nowhere or in a circle are 404', async (context) => {
    needs(context, 'symlinks');
    const { outer, status } = await guarded({}, { ...outward, dangling: 'none', loop: 'loop' });
    for (const path of [...outwardPaths, '/up', '/dangling', '/loop'])
      expect(await status(path), path).toBe(404);
    await released(outer);
  });

  test('an index, an extension and a precompressed copy cannot lead out either', async (context) => {
    needs(context, 'symlinks');
    const links = { 'index.html': '../secret', 'page.html': '../secret', 'a.gz': '../secret' };
    const { get, status } = await guarded({ extensions: ['html'], precompressed: true }, links);
    expect([await status('/'), await status('/page')]).toEqual([404, 404]);
    expect((await get('/a', { 'accept-encoding': 'gzip' })).text).toBe('public');
  });

  test('followSymlinks lets them out, but not dot segments', async (context) => {
    needs(context, 'symlinks');
    const { get, status } = await guarded({ followSymlinks: true }, outward);
    for (const path of outwardPaths) expect((await get(path)).text, path).toBe('SECRET');
    expect(await status('/../secret')).toBe(403);
  });

  test('one that is swapped while requests run never shows what is outside', async (context) => {
    needs(context, 'symlinks');
    const { root, get } = await guarded({}, { link: 'a' });
    let swaps = 0;
    const swap = () => {
      repoint(join(root, 'link'), ++swaps % 3 ? 'a' : '../secret');
      swapping = setImmediate(swap);
    };
    let swapping = setImmediate(swap);
    const texts = new Set();
    try {
      for (let round = 0; round < 60; round++) texts.add((await get('/link')).text);
    } finally {
      clearImmediate(swapping);
    }
    expect(['public', 'Not Found\n']).toEqual(expect.arrayContaining([...texts]));
  });

  test('a root that is a link follows each deploy from the next request on', async (context) => {
    needs(context, 'symlinks');
    const outer = folderWith({ '1/www/a': 'one', '1/www/old': '', '2/www/a': 'two', '3/www/a': 'three' });
    const current = join(outer, 'current');
    symlinkSync('1', current);
    symlinkSync('../../1/www/a', join(outer, '2/www/back'));
    const { get, status } = await listen(serveStatic(join(current, 'www')));
    expect((await get('/a')).text).toBe('one');
    repoint(current, '2');
    expect((await get('/a')).text).toBe('two');
    expect([await status('/old'), await status('/back')]).toEqual([404, 404]);
    repoint(current, '3');
    rmSync(join(outer, '2'), { recursive: true });
    expect((await get('/a')).text).toBe('three');
  });

  test('a root that becomes a link is still served', async (context) => {
    needs(context, 'folderLinks');
    const { outer, root, get } = await guarded();
    expect((await get('/a')).text).toBe('public');
    renameSync(root, join(outer, 'moved'));
    linkFolder(join(outer, 'moved'), root);
    expect([(await get('/a')).text, (await get('/dir/b')).text]).toEqual(['public', 'inner']);
  });
});

describe('what is no regular file', () => {
  test.for([false, true])(
    'FIFOs, sockets and devices are 404 (followSymlinks: %s)',
    async (follow, context) => {
      needs(context, 'fifo', 'devices', 'symlinks');
      const { root, get, status } = await guarded(
        { followSymlinks: follow, precompressed: true },
        { zero: '/dev/zero' },
      );
      execFileSync('mkfifo', ['fifo', 'index.html', 'a.gz'], { cwd: root });
      const socket = createServer().listen(join(root, 'socket'));
      onTestFinished(() => void socket.close());
      await once(socket, 'listening');
      for (const path of ['/fifo', '/', '/zero', '/socket']) expect(await status(path), path).toBe(404);
      expect((await get('/a', { 'accept-encoding': 'gzip' })).text).toBe('public');
      await released(root);
    },
  );

  test('a file that may not be read is 403', async (context) => {
    needs(context, 'permissions');
    if (process.getuid() === 0) context.skip('root may read everything');
    const { root, status } = await guarded();
    chmodSync(join(root, 'a'), 0);
    expect(await status('/a')).toBe(403);
  });
});
