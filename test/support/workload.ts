import { expect } from 'vitest';
import { nodeCommand, start } from './child.js';
import { tempDir, tempFifo } from './files.js';

// Every kind of operation once, for tests of the engine under unusual conditions.
const SOURCE = `
  import { strict as assert } from 'node:assert';
  import fs from 'node:fs';
  import { allocAligned, CancelToken, copyFile, engineInfo, openRaw, readFile, writeFile } from 'ringio';
  import { mkdir, rename, stat, unlink } from 'ringio/fs';
  const [dir, fifo] = process.argv.slice(1);
  const data = Buffer.alloc(3 << 20, 'ringio!');

  const file = await openRaw(dir + '/a', 'wx+');
  await file.write(data.subarray(0, 10));
  await file.writev([data.subarray(10, 20), data.subarray(20)]);
  if (engineInfo().backend !== 'libuv') await file.allocate(0, 4 << 20);
  await file.advise('sequential');
  await file.truncate(data.length);
  if (!process.permission) await file.sync();
  const pages = Array.from({ length: 200 }, (_, page) => data.subarray(page * 4096, (page + 1) * 4096));
  await Promise.all(pages.map((view, page) => file.writeAt(view, page * 4096)));
  for (let round = 0; round < 3; round++) {
    const views = pages.map(() => Buffer.alloc(4096));
    await Promise.all(views.map((view, page) => file.readAt(view, page * 4096)));
    assert.ok(Buffer.concat(views).equals(Buffer.concat(pages)));
  }
  await file.seek(0);
  const parts = [Buffer.alloc(5), Buffer.alloc(4000)];
  await file.readv(parts);
  assert.ok(Buffer.concat([...parts, await file.readAll()]).equals(data));
  await file.close();

  const direct = await openRaw(dir + '/a', 'r+', { direct: true }).catch((error) => assert.equal(error.code, 'EINVAL'));
  if (direct) {
    const block = allocAligned(4096);
    await direct.readAt(block, 4096);
    assert.ok(block.equals(pages[1]));
    await direct.writeAt(block, 4096);
    await direct.close();
  }

  await mkdir(dir + '/sub');
  await rename(dir + '/a', dir + '/sub/a');
  await copyFile(dir + '/sub/a', dir + '/b');
  assert.equal((await stat(dir + '/b')).size, data.length);
  await unlink(dir + '/sub/a');
  await assert.rejects(readFile(dir + '/sub/a'), { code: 'ENOENT' });
  await writeFile(dir + '/small', 'small', { atomic: !process.permission });
  await assert.rejects(writeFile(dir + '/small', ['new', 5], { atomic: true }));
  const texts = await Promise.all(Array.from({ length: 20 }, () => readFile(dir + '/small', 'utf8')));
  assert.deepEqual(new Set(texts), new Set(['small']));

  const soon = () => {
    const signal = new CancelToken();
    setTimeout(() => signal.cancel(), 2);
    return { signal };
  };
  await assert.rejects(openRaw(fifo, 'r', soon()), { name: 'AbortError' });
  const [reader, writer] = await Promise.all([openRaw(fifo), openRaw(fifo, 'w')]);
  await assert.rejects(reader.read(1, soon()), { name: 'AbortError' });
  const { bytesWritten } = await writer.write(data, soon()).catch((error) => error);
  const received = reader.readAll();
  await writer.write(data.subarray(bytesWritten));
  await writer.close();
  assert.ok((await received).equals(data));
  await reader.close();

  const rings = process.permission ? [] : fs.readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      const info = fs.readFileSync('/proc/self/fdinfo/' + fd, 'utf8');
      // libuv has rings of its own, of at most 256 entries.
      return /SqMask:\\s*0x3ff/.test(info) ? [Number(/SqTail:\\s*(\\d+)/.exec(info)[1])] : [];
    } catch {
      return [];
    }
  });
  console.log(JSON.stringify({ ...engineInfo(), ringEntries: rings[0] }));
`;

/** Runs the workload in a child, behind `launcher` if given. It must succeed; gives its `engineInfo()` and stderr. */
export async function runWorkload({ launcher = [], flags = [], env = {} }) {
  const command = nodeCommand(SOURCE, { flags, args: [tempDir(), tempFifo()] });
  const { code, stdout, stderr } = await start([...launcher, ...command], { env }).ended;
  expect(code, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}
