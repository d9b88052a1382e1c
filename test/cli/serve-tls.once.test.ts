import { spawnSync } from 'node:child_process';
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCredentials } from '../../src/cli/serve/credentials.js';
import { clientOf, collect, folderWith, HUGE_BYTES, MiB, until } from '../http/support.js';
import { start } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { failure, isRefused, ringio, serving } from './support.js';

function credentials(context) {
  const cwd = tempDir();
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert
    -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1`;
  if (spawnSync('openssl', args.split(/\s+/), { cwd }).status !== 0)
    context.skip('there is no openssl to make a certificate with');
  const [cert, key] = [join(cwd, 'cert'), join(cwd, 'key')];
  return { cert, key, ca: readFileSync(cert), args: ['--cert', cert, '--key', key] };
}

test.for([1, 2])(
  'with --workers %i it serves HTTP/2 and HTTP/1, and drains both',
  async (workers, context) => {
    needs(context, 'signals');
    const { ca, args } = credentials(context);
    const files = { 'a.html': 'page', '404.html': 'lost', huge: HUGE_BYTES };
    const flags = `-w ${workers} --log --cors --listing --clean-urls --not-found 404.html`.split(' ');
    const { child, ended, line, port } = await serving(files, [...args, ...flags]);
    expect(line).toContain(` at https://127.0.0.1:${port}/ `);
    const handshaking = connect(port, '127.0.0.1').on('error', () => {});
    await once(handshaking, 'connect');
    const downloads = [];
    for (const protocol of ['http2', 'https']) {
      const [busy, idle] = [clientOf(port, protocol, ca), clientOf(port, protocol, ca)];
      expect(await idle.get('/a')).toMatchObject({
        text: 'page',
        headers: { 'access-control-allow-origin': '*' },
      });
      expect(await idle.get('/b')).toMatchObject({ status: 404, text: 'lost' });
      expect((await idle.get('/')).text).toContain('href="huge"');
      downloads.push(await busy.open('/huge'));
    }
    child.kill('SIGTERM');
    await until(() => isRefused(port));
    for (const download of downloads) expect((await collect(download)).body.length).toBe(HUGE_BYTES);
    const { code, stdout, stderr } = await ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringMatching(/^Finishing[^\n]*\n$/) });
    expect(stdout.match(/ 127\.0\.0\.1 GET \/huge 200 \S+ms\n/g)).toHaveLength(2);
  },
);

test('the log escapes the bytes that HTTP/2 lets into a path, and marks a reset stream', async (context) => {
  const { ca, args } = credentials(context);
  const { port, printed } = await serving({ huge: HUGE_BYTES }, [...args, '--log']);
  const { status, open } = clientOf(port, 'http2', ca);
  expect(await status(Buffer.from('/\u202e\u009b').toString('latin1'))).toBe(404);
  await printed(' GET /%E2%80%AE%C2%9B 404 ');
  (await open('/huge')).stream.destroy();
  await printed('ms aborted\n');
});

test('one HTTP/2 connection can have as many downloads as it is promised', async (context) => {
  const { ca, args } = credentials(context);
  const { port } = await serving({ large: MiB }, args);
  const { open } = clientOf(port, 'http2', ca);
  for (let count = 0; count < 100; count++) expect((await open('/large')).status).toBe(200);
});

test('workers get a key that can be read only once', async (context) => {
  needs(context, 'fifo');
  const { ca, cert, key } = credentials(context);
  const fifo = `${key}.fifo`;
  spawnSync('mkfifo', [fifo]);
  start(['cp', key, fifo]);
  const { port } = await serving({ a: 'text' }, ['--cert', cert, '--key', fifo, '-w', '2']);
  expect((await clientOf(port, 'http2', ca).get('/a')).text).toBe('text');
});

test('a certificate or key that cannot be used is named, with the reason', async (context) => {
  const { cert, key, ca } = credentials(context);
  const pem = { type: 'pkcs8', format: 'pem' };
  const folder = folderWith({
    other: generateKeyPairSync('ed25519').privateKey.export(pem),
    locked: createPrivateKey(readFileSync(key)).export({ ...pem, cipher: 'aes-128-cbc', passphrase: 'word' }),
  });
  const [other, locked, both, none] = ['other', 'locked', 'both', 'none'].map((name) => join(folder, name));
  for (const [files, message] of [
    [{ cert, key: none }, `cannot read the key '${none}': no such file`],
    [{ cert: key, key: cert }, `'${key}' holds no PEM certificate`],
    [{ cert, key: cert }, `'${cert}' holds no PEM private key`],
    [{ cert, key: locked }, `the key '${locked}' has a passphrase`],
  ]) {
    await expect(readCredentials(files)).rejects.toThrow(message);
  }
  writeFileSync(both, `${readFileSync(key)}${ca}`);
  expect((await readCredentials({ cert: both, key: both })).key).toContain('PRIVATE KEY');
  expect(await ringio(['serve', folder, '-p0', '-w2', '--cert', cert, '--key', other]).ended).toMatchObject(
    failure(1, `the key '${other}' does not belong to the certificate`),
  );
});
