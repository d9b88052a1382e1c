import { AsyncLocalStorage } from 'node:async_hooks';
import * as nodeSync from 'node:fs';
import { pathToFileURL } from 'node:url';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { evaluate, runNode } from '../support/child.js';
import { rejection, tempDir, tempFifo, tempFile } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { BAD_PATHS, expectAllSame, expectSame } from './differential.js';

const { constants } = nodeSync;

describe('the module', () => {
  test("has every export of the running Node's, named, default and through require", async () => {
    const names = await evaluate(`
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      const shape = (module) => Object.keys(module).filter((name) => name !== '__esModule').sort()
        .map((name) => [name, typeof module[name], module[name].name, module[name].length]);
      const [ours, nodes] = [await import('ringio/fs'), await import('node:fs/promises')];
      console.log(JSON.stringify({
        ours: [shape(ours), shape(ours.default), shape(require('ringio/fs'))],
        nodes: [shape(nodes), shape(nodes.default), shape(nodes)],
        agree: Object.keys(ours.default).every((name) => ours.default[name] === ours[name]),
      }));`);
    expect(names.ours).toEqual(names.nodes);
    expect(names.agree).toBe(true);
  });

  test('runs its everyday calls on the engine, and none in Node', async (context) => {
    needs(context, 'addon', 'permissions');
    const requests = await evaluate(
      `
      import { createHook } from 'node:async_hooks';
      import * as fs from 'ringio/fs';
      process.chdir(process.argv[1]);
      await (await fs.open('first', 'w')).close();
      const requests = [];
      createHook({ init: (id, type) => /^(FSREQ|FILEHANDLE)/.test(type) && requests.push(type) }).enable();
      await fs.writeFile('a', 'one');
      await fs.appendFile('a', ['two']);
      await fs.readFile('a', 'utf8');
      await fs.copyFile('a', 'b');
      await fs.writeFile('large', Buffer.alloc(2 ** 20));
      await fs.copyFile('large', 'b');
      const handle = await fs.open('b', 'r+');
      await handle.read();
      await handle.read({ position: 1 });
      await handle.readv([Buffer.alloc(1), Buffer.alloc(1)]);
      await handle.write('text');
      await handle.write(Buffer.alloc(1), 0, 1, 0);
      await handle.writev([Buffer.alloc(1), Buffer.alloc(1)]);
      await handle.writeFile('more');
      await fs.readFile(handle);
      await Promise.all([handle.stat(), handle.truncate(9), handle.sync(), handle.datasync()]);
      for await (const line of handle.readLines({ start: 0 }));
      await handle.close();
      console.log(JSON.stringify(requests));`,
      { args: [tempDir()] },
    );
    expect(requests).toEqual([]);
  });

  test('can be patched over fs.promises', async () => {
    const code = await evaluate(`
      import { promises } from 'node:fs';
      import fs from 'ringio/fs';
      Object.assign(promises, { readFile: fs.readFile });
      console.log(JSON.stringify(await promises.readFile(5).catch((error) => error.code)));`);
    expect(code).toBe('ERR_INVALID_ARG_TYPE');
  });

  test('rejects bad paths as Node does', async () => {
    for (const name of ['open', 'readFile', 'stat', 'lstat'])
      for (const path of BAD_PATHS) await expectSame((fs) => fs[name](path), `${name} ${path}`);
    for (const name of ['writeFile', 'appendFile', 'copyFile'])
      for (const path of BAD_PATHS) await expectSame((fs, at) => fs[name](path, at('x')), `${name} ${path}`);
  });

  test("an error's stack is its message, and then the functions that awaited it", async () => {
    const stacks = await evaluate(`
      import * as fs from 'ringio/fs';
      async function loadSettings(name) { await fs[name]('no such file'); }
      const stacks = [];
      for (const name of ['readFile', 'open', 'stat', 'realpath', 'unlink', 'readdir'])
        await loadSettings(name).catch((error) => stacks.push(error.stack));
      console.log(JSON.stringify([...stacks, new Error('ENOENT').stack]));`);
    expect(stacks.pop()).toMatch(/\n +at /);
    for (const stack of stacks) expect(stack).toMatch(/^Error: ENOENT: .*\n(.*\n)*.*async loadSettings/);
  });

  test("keeps the async context, also inside the caller's iterable", async () => {
    const storage = new AsyncLocalStorage();
    const path = tempFile();
    function* chunks() {
      yield String(storage.getStore());
      yield String(storage.getStore());
    }
    const after = await storage.run('x', () =>
      ringio.writeFile(path, chunks()).then(() => storage.getStore()),
    );
    expect([nodeSync.readFileSync(path, 'utf8'), after]).toEqual(['xx', 'x']);
  });

  test('changes that were started just before process.exit(), or in its event, are made', async (context) => {
    needs(context, 'addon');
    const dir = tempDir();
    nodeSync.writeFileSync(`${dir}/lock`, '');
    const { code, stderr } = await runNode(
      `
      import * as fs from 'ringio/fs';
      process.chdir(process.argv[1]);
      const handle = await fs.open('handle', 'w');
      process.on('exit', () => { fs.unlink('lock'); handle.write('c'); });
      handle.write('a');
      handle.write('b');
      fs.writeFile('whole', 'all');
      fs.writeFile('missing/whole', 'fails unseen, as in Node');
      process.exit();`,
      { args: [dir] },
    );
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const files = nodeSync.readdirSync(dir).map((name) => nodeSync.readFileSync(`${dir}/${name}`, 'utf8'));
    expect(files).toEqual(['abc', 'all']);
  });
});

describe('open', () => {
  test('takes the flags that Node takes, and no others', async () => {
    const spelled = 'r rs sr r+ rs+ w wx xw w+ wx+ a ax as a+ ax+ sa+ x rb wb rt rw ws +r R'.split(' ');
    const numeric = [0, constants.O_RDWR | constants.O_CREAT, 1.5, 2 ** 31, Number.NaN];
    for (const flags of [...spelled, ...numeric, '', null, undefined, true, ['r']]) {
      const program = async (fs, at) => {
        const results = [];
        for (const name of ['file', 'new']) {
          const opening = fs.open(at(name), flags).then(async (handle) => {
            const writing = await Promise.allSettled([handle.write('XY')]);
            return [writing, await handle.close()];
          });
          results.push(await Promise.allSettled([opening]));
        }
        return results;
      };
      await expectSame(program, `flags ${flags}`);
    }
  });

  test('takes modes, kinds of path and directories as Node does', async () => {
    for (const mode of [0o600, '640', null, '9', -1, 1.5, {}, 2 ** 32])
      await expectSame(async (fs, at) => (await fs.open(at('new'), 'w', mode)).close(), `mode ${mode}`);
    await expectAllSame([
      async (fs, at) => (await fs.open(Buffer.from(at('file')))).close(),
      async (fs, at) => (await fs.open(pathToFileURL(at('file')))).close(),
      (fs, at) => fs.open(at('file/below')),
      (fs, at) => fs.open(at('dir'), 'w'),
      async (fs, at) => {
        await using handle = await fs.open(at('dir'));
        return [
          (await handle.stat()).isDirectory(),
          await Promise.allSettled([handle.read(), isWindows || handle.sync()]),
        ];
      },
    ]);
  });

  test('with O_NONBLOCK gives EAGAIN, as its caller expects', async (context) => {
    needs(context, 'fifo');
    await using handle = await ringio.open(tempFifo(), constants.O_RDWR | constants.O_NONBLOCK);
    expect((await rejection(handle.read())).code).toBe('EAGAIN');
  });
});
