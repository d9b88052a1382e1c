import { release } from 'node:os';
import { expect, test } from 'vitest';
import { tempFile } from '../support/files.js';
import { backend } from '../support/platform.js';
import { failure, ringio } from './support.js';

test('it names the backend and the kernel, as text and as JSON', async () => {
  const [text, json] = await Promise.all([ringio(['info']).ended, ringio(['info', '--json']).ended]);
  expect(text.stdout).toContain(`backend   ${backend} (forced by RINGIO_BACKEND)\n`);
  expect(text.stdout).toContain(release());
  expect(JSON.parse(json.stdout)).toEqual({
    backend,
    forced: true,
    kernel: expect.stringContaining(release()),
    arch: process.arch,
    node: process.versions.node,
  });
});

test('on a fallback, it says why', async () => {
  const env = { RINGIO_BACKEND: '', RINGIO_ADDON: tempFile() };
  const [text, json] = await Promise.all([
    ringio(['info'], { env }).ended,
    ringio(['info', '--json'], { env }).ended,
  ]);
  const info = JSON.parse(json.stdout);
  expect(info).toMatchObject({
    backend: 'libuv',
    forced: false,
    fallbackReason: expect.stringContaining('addon'),
  });
  expect(text.stdout).toContain(`backend   libuv\nbecause   ${info.fallbackReason}\n`);
});

test('a backend that cannot start is one line and a failure', async () => {
  const { ended } = ringio(['info'], { env: { RINGIO_BACKEND: backend === 'iocp' ? 'io_uring' : 'iocp' } });
  expect(await ended).toMatchObject(failure(1, 'Cannot start'));
});
