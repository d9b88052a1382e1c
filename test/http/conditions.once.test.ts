import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pattern } from '../support/files.js';
import { site } from './support.js';

const data = pattern(100);
const BEFORE = 'Sun, 09 Sep 2001 01:46:39 GMT';
const MODIFIED = 'Sun, 09 Sep 2001 01:46:40 GMT';
const AFTER = 'Sun, 09 Sep 2001 01:46:41 GMT';

async function dated(options = {}) {
  const served = await site({ a: data, empty: '' }, options);
  utimesSync(join(served.root, 'a'), 1e9, 1e9 + 0.25);
  return { ...served, etag: (await served.get('/a')).headers.etag };
}

describe('ranges of 100 bytes', () => {
  test.for([
    ['bytes=0-0', 0, 0],
    ['bytes=10-19', 10, 19],
    ['bytes=99-', 99, 99],
    ['bytes=90-500', 90, 99],
    [`bytes=0-${'9'.repeat(400)}`, 0, 99],
    ['bytes=-10', 90, 99],
    ['bytes=-500', 0, 99],
    ['BYTES=1-2', 1, 2],
    ['bytes=20-29, 0-9,,5-19', 0, 29],
    ['bytes=500-,3-4', 3, 4],
  ])('%.30s gives a part', async ([range, first, last]) => {
    const { status, headers, body } = await (await dated()).get('/a', { range });
    expect([status, headers['content-range']]).toEqual([206, `bytes ${first}-${last}/100`]);
    expect(body).toEqual(data.subarray(first, last + 1));
  });

  test('a range past the end gives 416 with the size', async () => {
    const { get } = await dated();
    for (const range of ['bytes=500-', 'bytes=100-100', 'bytes=-0', 'bytes=100-,200-300']) {
      const wanted = { status: 416, headers: { 'content-range': 'bytes */100' } };
      expect(await get('/a', { range }), range).toMatchObject(wanted);
    }
  });

  test('what is not valid, in another unit or in pieces gives the whole file', async () => {
    const { get } = await dated();
    const invalid = [
      'bytes=',
      'bytes=-',
      'bytes=5-2',
      'bytes=1-2x',
      'bytes=1e1-',
      'bytes=0x1-',
      'bytes=1-2-3',
    ];
    for (const range of [...invalid, 'lines=1-2', '1-2', 'bytes=0-1,5-6']) {
      expect(await get('/a', { range }), range).toMatchObject({ status: 200, body: data });
    }
  });

  test('HEAD ignores a range', async () => {
    const head = await (await dated()).get('/a', { range: 'bytes=0-1' }, 'HEAD');
    expect(head).toMatchObject({ status: 200, headers: { 'content-length': '100' } });
  });
});

test('an empty file never gives 206', async () => {
  const { get } = await dated();
  expect(await get('/empty', { range: 'bytes=-5' })).toMatchObject({ status: 200, text: '' });
  const wanted = { status: 416, headers: { 'content-range': 'bytes */0' } };
  expect(await get('/empty', { range: 'bytes=0-' })).toMatchObject(wanted);
});

test('If-Range takes only the exact strong tag or the exact date', async () => {
  const { status, etag } = await dated();
  const answer = (validator, range = 'bytes=0-1') => status('/a', { range, 'if-range': validator });
  for (const validator of [etag, MODIFIED]) expect(await answer(validator), validator).toBe(206);
  for (const validator of [`W/${etag}`, '"other"', `"x", ${etag}`, '*', BEFORE, AFTER, 'soon']) {
    expect(await answer(validator), validator).toBe(200);
  }
  expect(await answer('"other"', 'bytes=500-')).toBe(200);
});

test('conditions are weighed in the order of RFC 9110', async () => {
  const { status, etag } = await dated();
  for (const [headers, wanted] of [
    [{ 'if-none-match': etag }, 304],
    [{ 'if-none-match': `"a,b", W/${etag}` }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': '"other"' }, 200],
    [{ 'if-none-match': etag, 'cache-control': 'no-cache' }, 304],
    [{ 'if-none-match': etag, 'if-modified-since': BEFORE }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': AFTER }, 200],
    [{ 'if-none-match': etag, range: 'bytes=500-' }, 304],
    [{ 'if-modified-since': MODIFIED }, 304],
    [{ 'if-modified-since': AFTER }, 304],
    [{ 'if-modified-since': BEFORE }, 200],
    [{ 'if-modified-since': 'Sunday, 09-Sep-01 01:46:40 GMT' }, 304],
    [{ 'if-modified-since': 'Thursday, 09-Sep-99 01:46:40 GMT' }, 200],
    [{ 'if-modified-since': 'Sun Sep  9 01:46:40 2001' }, 304],
    [{ 'if-modified-since': 'Sun Sep  9 01:46:39 2001' }, 200],
    [{ 'if-modified-since': '2030' }, 200],
    [{ 'if-modified-since': 'Sun, 09 Xyz 2030 01:46:40 GMT' }, 200],
    [{ 'if-match': `"a", ${etag}` }, 200],
    [{ 'if-match': '*' }, 200],
    [{ 'if-match': `W/${etag}` }, 412],
    [{ 'if-match': '"other"', 'if-none-match': etag }, 412],
    [{ 'if-match': etag, 'if-unmodified-since': BEFORE }, 200],
    [{ 'if-unmodified-since': MODIFIED }, 200],
    [{ 'if-unmodified-since': BEFORE, 'if-none-match': etag }, 412],
    [{ 'if-unmodified-since': '1' }, 200],
  ]) {
    for (const method of ['GET', 'HEAD']) {
      expect(await status('/a', headers, method), JSON.stringify(headers)).toBe(wanted);
    }
  }
  expect(await status('/none', { 'if-match': '*' })).toBe(404);
});

test('a 304 repeats what a cache needs, and describes no body', async () => {
  const { get, etag } = await dated({ maxAge: '1m' });
  const { headers } = await get('/a', { 'if-none-match': etag });
  expect(headers).toMatchObject({ etag, 'cache-control': 'public, max-age=60' });
  expect(Object.keys(headers).filter((name) => name.startsWith('content-'))).toEqual([]);
});

test('a validator that is weak or turned off proves nothing', async () => {
  const off = await dated({ etag: false, lastModified: false });
  expect(await off.status('/a', { 'if-modified-since': AFTER })).toBe(200);
  expect(await off.status('/a', { 'if-unmodified-since': BEFORE })).toBe(200);
  expect(await off.status('/a', { 'if-match': '"a"' })).toBe(412);
  expect(await off.status('/a', { 'if-range': MODIFIED, range: 'bytes=0-1' })).toBe(200);
  const weak = await dated({ setHeaders: (res) => res.setHeader('ETag', 'W/"a"') });
  expect(await weak.status('/a', { 'if-none-match': '"a"' })).toBe(304);
  expect(await weak.status('/a', { 'if-match': 'W/"a"' })).toBe(412);
  expect(await weak.status('/a', { 'if-range': 'W/"a"', range: 'bytes=0-1' })).toBe(200);
});
