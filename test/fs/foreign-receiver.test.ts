import * as node from 'node:fs/promises';
import { open } from 'ringio/fs';
import { expect, test } from 'vitest';
import { rejection, tempFile } from '../support/files.js';

const METHODS = 'read readv write writev readFile writeFile appendFile stat truncate sync datasync'.split(
  ' ',
);

test.for(METHODS)("%s on something that is no handle rejects with Node's error", async (name) => {
  await using ours = await open(tempFile(''));
  await using theirs = await node.open(tempFile(''));
  for (const receiver of [undefined, null, 7, {}, { fd: ours.fd }]) {
    const [seen, expected] = await Promise.all(
      [ours, theirs].map((handle) => rejection(handle[name].call(receiver, Buffer.alloc(1)))),
    );
    expect([seen.name, seen.code, seen.message]).toEqual([expected.name, expected.code, expected.message]);
  }
});

test("a method works on a handle of Node's, and through a proxy", async () => {
  await using ours = await open(tempFile('ours'));
  await using theirs = await node.open(tempFile('theirs'));
  const { buffer } = await ours.read.call(theirs, Buffer.alloc(3), 0, 3, 1);
  expect([String(buffer), await new Proxy(ours, {}).readFile('utf8')]).toEqual(['hei', 'ours']);
});
