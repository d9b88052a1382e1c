// Real packages, unchanged, must produce the same with the flag as without.

import { cpSync } from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { tree } from '../fs/differential.js';
import { makeRandomTree } from '../fs/random-tree.js';
import { root } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { expectSame } from './support.js';

let source: string;

beforeEach((context) => {
  needs(context, 'addon', 'symlinks');
  source = `${tempDir()}/source`;
  makeRandomTree(source, 3);
  cpSync(`${root}/node_modules/fs-extra`, `${source}/package`, { recursive: true });
  cpSync(`${root}/package-lock.json`, `${source}/large.json`);
});

/** Gives what the program printed and the folder that it wrote to. */
async function expectSameProducts(body: string, operations: number) {
  const { code, stdout, stderr, dir, plainDir } = await expectSame(
    `const source = ${JSON.stringify(source)}; (async () => { ${body} })();`,
    { operations },
  );
  expect(code, stderr).toBe(0);
  expect(tree(dir)).toEqual(tree(plainDir));
  return { stdout, dir };
}

test('tar packs and unpacks', async () => {
  const { dir } = await expectSameProducts(
    `const tar = require('tar');
    await tar.create({ file: at('archive.tar'), cwd: source, portable: true }, ['.']);
    fs.mkdirSync(at('out'));
    await tar.extract({ file: at('archive.tar'), cwd: at('out') });
    say(fs.statSync(at('out/large.json')).mtimeMs);`,
    300,
  );
  expect(tree(`${dir}/out/package`)).toEqual(tree(`${source}/package`));
});

test('fs-extra copies, moves and removes', async () => {
  const { dir } = await expectSameProducts(
    `const extra = require('fs-extra');
    await extra.copy(source, at('copy'), { preserveTimestamps: true });
    await extra.copy(source + '/package', at('copy/package'));
    await extra.move(at('copy/package/lib'), at('moved/lib'));
    await extra.outputJson(at('deep/er/data.json'), await extra.readJson(at('copy/large.json')));
    await extra.emptyDir(at('copy/package'));
    say(fs.statSync(at('copy/large.json')).mtimeMs);`,
    300,
  );
  expect(tree(`${dir}/moved/lib`)).toEqual(tree(`${source}/package/lib`));
});

test('fast-glob finds files with their stats', async () => {
  const { stdout } = await expectSameProducts(
    `const found = await require('fast-glob')('**', { cwd: source, stats: true, dot: true, onlyFiles: false });
    for (const line of found.map(({ path, stats }) => [path, stats.ino, stats.size, stats.mtimeMs].join()).sort()) say(line);`,
    50,
  );
  expect(stdout).toContain('package/lib/index.js,');
});

test('serve-static answers requests', async () => {
  const { stdout } = await expectSameProducts(
    `const serve = require('serve-static')(source);
    const server = require('node:http').createServer((request, response) =>
      serve(request, response, () => response.writeHead(404).end()));
    await require('node:events').once(server.listen(0, '127.0.0.1'), 'listening');
    const asked = [['large.json'], ['large.json', { range: 'bytes=70000-70099' }], ['package/LICENSE'], ['package'], ['no']];
    for (const [index, [path, headers]] of asked.entries()) {
      const response = await fetch('http://127.0.0.1:' + server.address().port + '/' + path, { headers });
      say(response.status, response.headers.get('etag'), response.headers.get('content-length'));
      fs.writeFileSync(at('body' + index), Buffer.from(await response.arrayBuffer()));
    }
    server.close().closeAllConnections();`,
    15,
  );
  expect(stdout.match(/^\d+/gm)).toEqual(['200', '206', '200', '404', '404']);
});

test('webpack builds a bundle', async () => {
  const { stdout } = await expectSameProducts(
    `const options = { mode: 'none', target: 'node', entry: 'fs-extra', output: { path: at('dist') } };
    const stats = await require('node:util').promisify(require('webpack'))(options);
    say(stats.hasErrors(), typeof require(at('dist/main.js')), stats.compilation.modules.size > 30);`,
    100,
  );
  expect(stdout).toBe('false object true\n');
});
