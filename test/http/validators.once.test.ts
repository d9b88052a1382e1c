import { renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import compression from 'compression';
import express from 'express';
import { serveStatic } from 'ringio/http';
import { describe, expect, test } from 'vitest';
import { StatField } from '../../src/engine/contract/protocol.js';
import { etagOf } from '../../src/http/response/validators.js';
import { folderWith, listen, MiB, released, site } from './support.js';

async function deploy(root, letter, sizeBytes, seconds) {
  // Wine cannot replace a file that is open.
  await released(root);
  writeFileSync(join(root, 'next'), letter.repeat(sizeBytes));
  utimesSync(join(root, 'next'), seconds, seconds);
  renameSync(join(root, 'next'), join(root, 'a'));
}

describe('a time that a build tool has fixed', () => {
  const times = {
    Nix: 1,
    buildpacks: 315_532_801,
    npm: 499_162_500,
    Bazel: 946_684_800,
    Vercel: 1_540_000_000,
  };

  test.for(Object.entries({ zero: 0, ...times }))('is no validator: %s', async ([, seconds]) => {
    const { root, get, status } = await site();
    for (const sizeBytes of [10, 100_000]) {
      await deploy(root, 'a', sizeBytes, seconds);
      const { etag, 'last-modified': date } = (await get('/a')).headers;
      expect([date, await status('/a', { 'if-none-match': etag })]).toEqual([undefined, 304]);
      await deploy(root, 'b', sizeBytes, seconds);
      const fixed = new Date(seconds * 1000).toUTCString();
      expect(await status('/a', { 'if-none-match': etag })).toBe(200);
      expect(await status('/a', { 'if-modified-since': fixed })).toBe(200);
      for (const old of [etag, fixed])
        expect(await status('/a', { 'if-range': old, range: 'bytes=1-' })).toBe(200);
    }
  });

  test("is not trusted for a small file's tag, even if it could be a true time", async () => {
    const { root, get, status } = await site();
    await deploy(root, 'a', 10, 1_700_000_000);
    const { etag } = (await get('/a')).headers;
    await deploy(root, 'b', 10, 1_700_000_000);
    expect(await status('/a', { 'if-none-match': etag })).toBe(200);
  });

  test('leaves a large file without a tag if the time of its last change is fixed too', () => {
    const status = Buffer.alloc(StatField.Count * 8);
    status.writeUInt32LE(MiB, StatField.Size * 8);
    expect(etagOf({ status, sizeBytes: MiB }, '')).toBeUndefined();
  });
});

test.for([
  [10, 1],
  [10, 1_700_000_000],
  [100_000, 1_700_000_000],
])(
  'mirrors agree on the tag of %i bytes from second %i, with a cache or without',
  async ([sizeBytes, seconds]) => {
    const tags = new Set();
    for (const { root, get } of [await site(), await site({}, { cache: true })]) {
      await deploy(root, 'a', sizeBytes, seconds);
      tags.add((await get('/a')).headers.etag);
    }
    expect([...tags]).toEqual([expect.stringMatching(/^".+"$/)]);
  },
);

describe.for([5000, MiB])('a strong tag belongs to one encoding of %i bytes', (sizeBytes) => {
  const text = 'a'.repeat(sizeBytes);
  const gzip = { 'accept-encoding': 'gzip' };

  test.for([undefined, '"mine"'])("behind compression(), with the application's tag %s", async (own) => {
    const setHeaders = own && ((res) => res.setHeader('ETag', own));
    const serve = serveStatic(folderWith({ 'a.txt': text }), { setHeaders });
    const { get, status } = await listen(express().use(compression()).use(serve));
    const { etag } = (await get('/a.txt')).headers;
    const packed = await get('/a.txt', gzip);
    expect([etag[0], packed.headers.etag, `${gunzipSync(packed.body)}` === text]).toEqual([
      '"',
      `W/${etag}`,
      true,
    ]);
    for (const tag of [etag, `W/${etag}`]) {
      expect(await get('/a.txt', { ...gzip, 'if-none-match': tag })).toMatchObject({
        status: 304,
        headers: { etag: tag },
      });
    }
    expect(await status('/a.txt', { range: 'bytes=0-1', 'if-range': etag })).toBe(206);
    expect(await status('/a.txt', { range: 'bytes=0-1', 'if-range': packed.headers.etag })).toBe(200);
  });

  test('among precompressed copies, also where the application sets one tag for all', async () => {
    const setHeaders = (res) => res.setHeader('ETag', '"mine"');
    const serve = serveStatic(folderWith({ 'a.txt': text, 'a.txt.gz': text }), {
      precompressed: true,
      setHeaders,
    });
    const { get, status } = await listen(express().use(compression()).use(serve));
    expect([(await get('/a.txt')).headers.etag, (await get('/a.txt', gzip)).headers.etag]).toEqual([
      '"mine"',
      '"mine.gz"',
    ]);
    expect(await status('/a.txt', { ...gzip, 'if-none-match': '"mine.gz"' })).toBe(304);
  });
});
