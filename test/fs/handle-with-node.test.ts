import { once } from 'node:events';
import * as nodeSync from 'node:fs';
import * as node from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { open } from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { collect } from '../streams/families.js';
import { descriptorsFor, rejection, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { CONTENT, expectAllSameOnHandle } from './differential.js';

const bytes = (size: number) => Buffer.alloc(size, '.');

describe("a handle among Node's own functions", () => {
  test('its descriptor shares the position with node:fs', async () => {
    const path = tempFile(CONTENT);
    await using handle = await open(path, 'r+');
    await handle.read(bytes(2));
    nodeSync.writeSync(handle.fd, 'X');
    await handle.write('Y');
    await handle.read(bytes(2), 0, 2, 20);
    const seen = bytes(2);
    nodeSync.readSync(handle.fd, seen);
    expect([String(seen), await handle.readFile('utf8')]).toEqual(['ef', CONTENT.slice(6)]);
    expect(nodeSync.readFileSync(path, 'utf8')).toBe(`abXY${CONTENT.slice(4)}`);
  });

  test('they take it where they take a FileHandle', () =>
    expectAllSameOnHandle([
      (handle) => node.readFile(handle, 'utf8'),
      (handle) => node.writeFile(handle, 'XY'),
      (handle) => collect(nodeSync.createReadStream('', { fd: handle })),
      (handle) => pipeline(['X'], nodeSync.createWriteStream('', { fd: handle })),
    ]));

  test('it can be transferred to a worker, position and all, but not copied', async () => {
    const handle = await open(tempFile(CONTENT));
    await handle.read(bytes(20));
    expect(() => structuredClone(handle)).toThrow();
    const source = `
      const { workerData: handle, parentPort } = require('node:worker_threads');
      handle.readFile('utf8').then((text) => handle.close().then(() => parentPort.postMessage(text)));`;
    const worker = new Worker(source, { eval: true, workerData: handle, transferList: [handle] });
    expect(handle.fd).toBe(-1);
    expect(await once(worker, 'message')).toEqual(['uvwxyz']);
  });

  test('a handle that a worker gave away outlives the worker', async () => {
    const source = `
      const { workerData: path, parentPort } = require('node:worker_threads');
      require('ringio/fs').open(path).then((handle) => parentPort.postMessage(handle, [handle]));`;
    const worker = new Worker(source, { eval: true, workerData: tempFile(CONTENT) });
    const [[handle]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    expect(await handle.readFile('utf8')).toBe(CONTENT);
    await handle.close();
  });

  test('a transfer that is refused leaves the handle usable, and it still closes', async (context) => {
    needs(context, 'descriptors');
    const path = tempFile(CONTENT);
    const handle = await open(path);
    const reading = handle.read(bytes(20));
    expect(() => structuredClone(handle, { transfer: [handle] })).toThrow('in use');
    await reading;
    expect(await handle.readFile('utf8')).toBe('uvwxyz');
    await handle.close();
    expect(descriptorsFor(path)).toEqual([]);
  });
});

describe('a method that is called on something else', () => {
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
});
