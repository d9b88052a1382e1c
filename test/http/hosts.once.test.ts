// Quirks of other systems. They are imitated by patching `node:fs` in a child that runs on the libuv backend.

import { realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate } from '../support/child.js';
import { needs } from '../support/platform.js';
import { folderWith } from './support.js';

/** Runs `prepare`, and gives what `handler` answers for each of `paths`, and `calls`. */
function answersOf(folder, prepare, handler, paths, env = { RINGIO_BACKEND: 'libuv' }) {
  const source = `
    import { once } from 'node:events';
    import fs from 'node:fs';
    import { createServer, get } from 'node:http';
    import { text } from 'node:stream/consumers';
    import { engineInfo } from 'ringio';
    import { sendFile, serveStatic } from 'ringio/http';
    const folder = process.argv[1];
    engineInfo();
    const server = createServer(${handler}).listen(0, '127.0.0.1');
    await once(server, 'listening');
    let calls = 0;
    ${prepare}
    const answers = [];
    for (const path of ${JSON.stringify(paths)}) {
      const [response] = await once(get({ host: '127.0.0.1', port: server.address().port, path, agent: false }), 'response');
      answers.push(await text(response));
    }
    console.log(JSON.stringify({ answers, calls }));
    server.close();`;
  return evaluate(source, { args: [folder], env });
}

function linkedSite() {
  const folder = realpathSync(folderWith({ 'release/a': 'found', secret: 'SECRET' }));
  symlinkSync('release', join(folder, 'current'));
  symlinkSync('a', join(folder, 'release/in'));
  symlinkSync('../secret', join(folder, 'release/out'));
  return folder;
}

const PATHS = ['/a', '/in', '/out', '/none'];
const ANSWERS = ['found', 'found', 'Not Found\n', 'Not Found\n'];

test("files are served where a path's dev is not its descriptor's, as with libuv 1.50 on Windows 11 24H2", async (context) => {
  needs(context, 'symlinks');
  const prepare = `
    Object.defineProperty(process, 'platform', { value: 'win32' });
    Object.defineProperty(process.versions, 'uv', { value: '1.50.0' });
    const { lstat } = fs;
    fs.lstat = (path, options, done) => lstat(path, options, (error, stats) => {
      calls++;
      done(error, stats && Object.assign(stats, { dev: 0n }));
    });`;
  const { answers, calls } = await answersOf(
    linkedSite(),
    prepare,
    "serveStatic(folder + '/current')",
    PATHS,
  );
  expect([answers, calls > 0]).toEqual([ANSWERS, true]);
});

test('links are followed and confined where realpath.native is EISDIR, as on some RAM disks', async (context) => {
  needs(context, 'symlinks');
  const prepare = `fs.realpath.native = (path, done) => {
    calls++;
    setImmediate(done, Object.assign(new Error('EISDIR'), { code: 'EISDIR' }));
  };`;
  const { answers, calls } = await answersOf(
    linkedSite(),
    prepare,
    "serveStatic(folder + '/current')",
    PATHS,
  );
  expect([answers, calls > 0]).toEqual([ANSWERS, true]);
});

test.for([
  ['sendFile(req, res, req.url, { root: "current" })', ANSWERS],
  ['sendFile(req, res, req.url, { root: "./release/" })', ANSWERS],
  ['sendFile(req, res, "release" + req.url)', ANSWERS.with(2, 'SECRET')],
])('%s never asks for the working directory', async ([call, answers], context) => {
  needs(context, 'symlinks', 'proc');
  const prepare = 'process.chdir(folder); process.cwd = () => { calls++; throw new Error("no cwd"); };';
  expect(await answersOf(linkedSite(), prepare, `(req, res) => ${call}`, PATHS, {})).toEqual({
    answers,
    calls: 0,
  });
});
