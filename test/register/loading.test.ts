import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { root, start } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { backend, needs, permissionFlags } from '../support/platform.js';
import { expectLines, FLAG, runProgram } from './support.js';

const LIST_CHANGES = `
  const modules = [fs, fs.promises];
  const before = modules.map((module) => ({ ...module }));
  const changed = () => modules.map((module, index) => Object.keys(module).filter((name) => module[name] !== before[index][name]));`;

test.for([
  ['on the libuv backend', { RINGIO_BACKEND: 'libuv' }, []],
  ['without the addon', { RINGIO_BACKEND: '', RINGIO_ADDON: '/nowhere' }, []],
  [
    'with a backend that cannot start',
    { RINGIO_BACKEND: process.platform === 'win32' ? 'threads' : 'iocp' },
    [],
  ],
  ['under the permission model', {}, permissionFlags('--allow-fs-read=*')],
])('%s it changes nothing, and says nothing', async ([, env, flags]) => {
  const source = `${LIST_CHANGES} require('ringio/register'); say(changed().flat().length);`;
  expect(await runProgram(source, flags, env)).toMatchObject({ code: 0, stdout: '0\n', stderr: '' });
});

test('ringio/fs/callbacks alone changes nothing global', async () => {
  const source = `${LIST_CHANGES} require('ringio/fs/callbacks').stat(file, () => say(changed().flat().length));`;
  expect(await runProgram(source, [])).toMatchObject({ code: 0, stdout: '0\n' });
});

describe.skipIf(backend === 'libuv')('with a native backend, which the flag needs', () => {
  test('it puts in every function that runs on the engine, and a second copy of it changes nothing', async (context) => {
    needs(context, 'folderLinks');
    const { stdout, stderr } = await runProgram(
      `${LIST_CHANGES}
      const ours = [require('ringio/fs/callbacks').default, require('ringio/fs').default];
      require('ringio/register');
      const left = () => modules.map((module, index) => Object.keys(module).filter((name) => module[name] !== ours[index][name]));
      say(JSON.stringify(left()));
      for (const name of ['dist', 'package.json']) fs.cpSync(name, at(name), { recursive: true });
      fs.symlinkSync(process.cwd() + '/build', at('build'), 'junction');
      require(at('dist/register.js'));
      say(JSON.stringify(left()));`,
      [],
    );
    // Node's own streams call the functions that it has replaced.
    const left = `${JSON.stringify([['createReadStream', 'createWriteStream', 'promises'], []])}\n`;
    expect(stdout, stderr).toBe(left + left);
  });

  test.for(['--import', '--require'])('%s reaches named imports, require and workers', async (flag) => {
    const program = `${tempDir()}/program.mjs`;
    writeFileSync(
      program,
      `import { stat, createReadStream } from 'node:fs';
      import { lstat } from 'node:fs/promises';
      import { createRequire } from 'node:module';
      import { isMainThread, Worker } from 'node:worker_threads';
      const require = createRequire(${JSON.stringify(root)});
      const { engineInfo } = require('ringio');
      const url = new URL(import.meta.url);
      const used = [];
      for (const call of [
        () => new Promise((done) => stat(url, done)),
        () => lstat(url),
        () => require('fs').promises.readFile(url),
        () => new Promise((done) => require('fs').readFile(url, done)),
        () => createReadStream(url).toArray(),
      ]) {
        const before = engineInfo().submitted;
        await call();
        used.push(engineInfo().submitted > before);
      }
      console.log(used.join());
      if (isMainThread) new Worker(url);`,
    );
    const { stdout, stderr } = await start([process.execPath, flag, 'ringio/register', program]).ended;
    const streams = process.platform !== 'win32';
    expect(stdout, stderr).toBe(`true,true,true,true,${streams}\n`.repeat(2));
  });

  test('a program may still configure ringio, and use the rest of it', async () => {
    const { stdout, stderr } = await runProgram(
      `const ringio = require('ringio');
      ringio.configure({ backend: 'libuv' });
      ringio.writeFile(file, 'new', { atomic: true }).then(() => {
        fs.readFile(file, 'utf8', (error, text) => say(ringio.engineInfo().backend, text));
      });`,
      FLAG,
    );
    expect(stdout + stderr).toBe('libuv new\n');
  });

  test('a wrapper sees every call, whether it is put in before or after', async () => {
    const spy = `${tempDir()}/spy.cjs`;
    writeFileSync(
      spy,
      `const fs = require('node:fs');
      globalThis.seen = [];
      globalThis.spy = (module, name) => {
        module[name] = new Proxy(module[name], { apply: (...args) => (seen.push(name), Reflect.apply(...args)) });
      };
      spy(fs, 'stat');
      spy(fs.realpath, 'native');
      const { access } = fs.promises;
      fs.promises.access = async (...args) => (seen.push('access'), access(...args));`,
    );
    await expectLines(
      `spy(fs, 'lstat');
      spy(fs, 'read');
      for (const call of [fs.stat, fs.lstat, fs.realpath.native]) call(file, () => {});
      fs.promises.access(file);
      fs.createReadStream(file).toArray().then(() => say(seen));`,
      ['stat,lstat,native,access,read,read'],
      { before: ['--require', spy] },
    );
  });

  test.for([
    ['before', ['--require', 'graceful-fs']],
    ['after', []],
  ])('graceful-fs waits for descriptors when it is loaded %s', async ([, before], context) => {
    needs(context, 'limits', 'proc');
    await expectLines(
      `const graceful = require('graceful-fs');
      graceful.gracefulify(fs);
      require('node:child_process').execFileSync('prlimit', ['--pid', process.pid, '--nofile=50']);
      let left = 300;
      const done = (error) => (error ? say(error.code) : --left || say('all'));
      for (let index = 0; index < 100; index++) {
        graceful.open(file, 'r', (error, fd) => (error ? done(error) : fs.fstat(fd, () => graceful.close(fd, done))));
        graceful.readFile(file, done);
        fs.createReadStream(file).toArray().then(() => done(), done);
      }`,
      ['all'],
      { before },
    );
  });

  test('it leaves a program with virtual file systems to Node', async (context) => {
    if (!process.allowedNodeEnvironmentFlags.has('--experimental-vfs')) context.skip('this Node has none');
    const source = `${LIST_CHANGES} require('ringio/register'); say(changed().flat().length);`;
    expect(await runProgram(source, ['--experimental-vfs'])).toMatchObject({ stdout: '0\n', stderr: '' });
  });
});
