// Uses each entry point, and each part of ringio that is loaded on demand. It gives `engineInfo()`.
// Node's modules are not required, so that this file can be bundled into an ES module.

const assert = process.getBuiltinModule('node:assert/strict');
const { execFileSync } = process.getBuiltinModule('node:child_process');
const { once } = process.getBuiltinModule('node:events');
const { mkdtempSync, readFileSync } = process.getBuiltinModule('node:fs');
const { createServer, get } = process.getBuiltinModule('node:http');
const { text } = process.getBuiltinModule('node:stream/consumers');
const { pipeline } = process.getBuiltinModule('node:stream/promises');
const { promisify } = process.getBuiltinModule('node:util');

async function useFiles({ ringio }, dir) {
  const data = Buffer.alloc(3 << 20, 'ringio!');
  const file = await ringio.open(`${dir}/data`, 'w+');
  await file.write(data);
  await file.sync();
  await file.seek(7);
  assert.equal(String(await file.read(6)), 'ringio');
  assert.equal((await file.stat()).size, data.length);
  await file.close();
  await ringio.copyFile(`${dir}/data`, `${dir}/copy`);
  const source = ringio.toNodeReadable(await ringio.open(`${dir}/copy`));
  await pipeline(source, ringio.toNodeWritable(await ringio.openAtomic(`${dir}/data`)));
  assert.ok(data.equals(await ringio.readFile(`${dir}/data`)));
  await assert.rejects(ringio.readFile(`${dir}/none`), { code: 'ENOENT', syscall: 'open' });
  assert.equal(ringio.allocAligned(4096).length, 4096);
}

async function useEncodings({ ringio }, dir) {
  for (const [encoding, content, hex] of [
    ['windows-1252', 'é€', 'e980'],
    ['shift_jis', '日本', '93fa967b'],
  ]) {
    const file = await ringio.openText(`${dir}/legacy`, 'w', { encoding });
    await file.write(content);
    await assert.rejects(file.write('🙂'), { code: 'ERR_ENCODING_INVALID_DATA' });
    await file.close();
    assert.equal(readFileSync(`${dir}/legacy`, 'hex'), hex);
    assert.equal(await ringio.readText(`${dir}/legacy`, encoding), content);
  }
}

async function usePipe({ ringio }, dir) {
  execFileSync('/usr/bin/mkfifo', [`${dir}/fifo`]);
  const [reader, writer] = await Promise.all([ringio.open(`${dir}/fifo`), ringio.open(`${dir}/fifo`, 'w')]);
  await assert.rejects(reader.read(1, { signal: ringio.CancelToken.timeout(5) }), { name: 'AbortError' });
  const received = reader.readAll();
  await writer.write(Buffer.alloc(200_000, 'x'));
  await writer.close();
  assert.equal((await received).length, 200_000);
  await reader.close();
}

async function useDropIns({ ringio, fs, callbacks }, dir) {
  await fs.mkdir(`${dir}/a/b`, { recursive: true });
  await fs.writeFile(`${dir}/a/b/note.txt`, 'hé');
  await promisify(callbacks.appendFile)(`${dir}/a/b/note.txt`, 'llo');
  await fs.cp(`${dir}/a`, `${dir}/c`, { recursive: true });
  await ringio.copyTree(`${dir}/c`, `${dir}/d`);
  const found = [];
  for await (const entry of ringio.walk(`${dir}/d`, { stats: true }))
    found.push(entry.isFile() ? `${entry.name} ${entry.stats.size}` : entry.name);
  assert.equal(found.join(), 'b,note.txt 6');
  const handle = await fs.open(`${dir}/d/b/note.txt`);
  assert.equal(await handle.readFile('utf8'), 'héllo');
  await handle.close();
  assert.equal(await promisify(callbacks.readFile)(`${dir}/c/b/note.txt`, 'utf8'), 'héllo');
  assert.equal((await promisify(callbacks.stat)(`${dir}/c/b/note.txt`)).size, 6);
  // Node's own function takes this one over.
  await assert.rejects(promisify(callbacks.rm)(`${dir}/c`), { code: 'ERR_FS_EISDIR' });
  await fs.rm(`${dir}/c`, { recursive: true });
  await assert.rejects(fs.stat(`${dir}/c`), { code: 'ENOENT' });
  assert.equal((await fs.statfs(dir)).bsize, callbacks.statfsSync(dir).bsize);
}

async function useServer({ http }, dir) {
  const server = createServer(http.serveStatic(dir, { maxAge: '1d' })).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    const url = `http://127.0.0.1:${server.address().port}`;
    const [small] = await once(get(`${url}/a/b/note.txt`), 'response');
    assert.equal(await text(small), 'héllo');
    assert.equal(small.headers['content-type'], 'text/plain; charset=utf-8');
    assert.match(small.headers['cache-control'], /max-age=86400/);
    const [large] = await once(get(`${url}/data`), 'response');
    assert.ok((await text(large)) === readFileSync(`${dir}/data`, 'utf8'));
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

module.exports = async function use(modules) {
  const dir = mkdtempSync('use-');
  for (const step of [useFiles, useEncodings, usePipe, useDropIns, useServer]) await step(modules, dir);
  await modules.ringio.removeTree(dir);
  return modules.ringio.engineInfo();
};
