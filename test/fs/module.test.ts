import { AsyncLocalStorage } from 'node:async_hooks';
import * as nodeSync from 'node:fs';
import node from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { CancelToken, engineInfo } from 'ringio';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { twoEndedPipe } from '../support/any-pipe.js';
import { evaluate, runNode } from '../support/child.js';
import { pattern, rejection, tempDir, tempFifo, tempFile, turn } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { BAD_PATHS, expectAllSame, expectSame } from './differential.js';

const { constants } = nodeSync;
const aborted = () => ({ signal: AbortSignal.abort('enough') });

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

describe('readFile', () => {
  test('gives what Node gives', () =>
    expectAllSame([
      (fs, at) => fs.readFile(at('file')),
      (fs, at) => fs.readFile(at('file'), 'hex'),
      (fs, at) => fs.readFile(at('file'), 'UTF-8'),
      (fs, at) => fs.readFile(at('file'), ''),
      (fs, at) => fs.readFile(at('file'), null),
      (fs, at) => fs.readFile(at('file'), () => {}),
      (fs, at) => fs.readFile(at('file'), { encoding: 'base64url', flag: 'r+' }),
      (fs, at) => fs.readFile(at('file'), { flag: 'a+' }),
      (fs, at) => fs.readFile(at('new'), { flag: 'w+' }),
      (fs, at) => fs.readFile(at('file'), { flag: 'w' }).catch((error) => error.code),
      (fs, at) => fs.readFile(at('file'), { flag: 'rb' }),
      (fs, at) => fs.readFile(at('file'), { buffer: Buffer.alloc(40) }),
      (fs, at) => fs.readFile(at('file'), 'buffer'),
      (fs, at) => fs.readFile(at('file'), 'klingon'),
      (fs, at) => fs.readFile(at('file'), 7),
      (fs, at) => fs.readFile(at('file'), aborted()),
      (fs, at) => fs.readFile(at('file'), { signal: null }),
      (fs, at) => fs.readFile(at('file'), { signal: 'stop' }),
      (fs, at) => fs.readFile(at('missing')),
      (fs, at) => fs.readFile(at('dir')),
      async (fs, at) => {
        await using handle = await node.open(at('file'));
        return await fs.readFile(handle);
      },
    ]));

  test('reads a large file, and refuses one over 2 GiB as Node does', async (context) => {
    const path = tempFile(pattern(3_000_000));
    expect((await ringio.readFile(path)).equals(pattern(3_000_000))).toBe(true);
    if (isWindows) context.skip('Windows would write out all 2 GiB');
    nodeSync.truncateSync(path, 2 ** 31);
    await expectSame((fs) => fs.readFile(path));
  });

  test('reads a file that claims to be empty', async (context) => {
    needs(context, 'proc');
    await expectSame((fs) => fs.readFile('/proc/version', 'utf8'));
  });

  test('is cancelled while it waits for a pipe, by a CancelToken too', async (context) => {
    needs(context, 'interruption');
    const token = new CancelToken();
    const reading = rejection(ringio.readFile(twoEndedPipe(), { signal: token }));
    await turn();
    token.cancel('enough');
    expect(await reading).toMatchObject({ name: 'AbortError', cause: 'enough' });
    expect(engineInfo().inFlight).toBe(0);
  });
});

describe.each(['writeFile', 'appendFile'])('%s', (name) => {
  test('writes what Node writes', async () => {
    const failing = async function* () {
      yield 'kept';
      throw new RangeError('from the source');
    };
    const cases = [
      () => ['héllo'],
      () => [''],
      () => ['6869', 'hex'],
      () => ['héllo', { encoding: 'latin1', mode: 0o600 }],
      () => [new Uint16Array([1, 2, 3]).subarray(1)],
      () => [new DataView(new Uint8Array([1, 2, 3]).buffer, 1)],
      () => [['a', Buffer.from('b'), [99]]],
      () => [['a', 5]],
      () => [Readable.from(['61', '62']), 'hex'],
      () => [failing()],
      () => ['x', { flag: 'r+' }],
      () => ['x', { flag: 'wx' }],
      () => ['x', { flag: 'r' }],
      () => ['x', { flag: 'wb' }],
      () => ['x', { flush: true }],
      () => ['x', { flush: 1 }],
      () => ['x', { mode: 'rw' }],
      () => ['x', { atomic: 'not an option here' }],
      () => ['x', 'klingon'],
      () => ['x', aborted()],
      () => [['x'], aborted()],
      ...[undefined, null, 5, {}, new ArrayBuffer(2)].map((data) => () => [data]),
    ];
    for (const args of cases)
      for (const file of ['file', 'new'])
        await expectSame((fs, at) => fs[name](at(file), ...args()), `${file} ${args} ${args()[0]}`);
    await expectAllSame([(fs, at) => fs[name](at('dir'), 'x'), (fs, at) => fs[name](at('no/file'), 'x')]);
  });

  test('fails on a full device as Node does', async (context) => {
    needs(context, 'proc');
    await expectAllSame([(fs) => fs[name]('/dev/full', 'x'), (fs) => fs[name]('/dev/full', ['x'])]);
  });
});

describe('copyFile', () => {
  test('takes modes and fails as Node does', async () => {
    const { COPYFILE_EXCL, COPYFILE_FICLONE } = constants;
    for (const mode of [undefined, null, 0, COPYFILE_EXCL, COPYFILE_FICLONE, 8, -1, 'x', {}])
      for (const to of ['new', 'file'])
        await expectSame((fs, at) => fs.copyFile(at('file'), at(to), mode), `${to} ${mode}`);
    await expectAllSame([
      (fs, at) => fs.copyFile(at('missing'), at('file')),
      (fs, at) => fs.copyFile(at('dir'), at('new')),
      (fs, at) => fs.copyFile(at('file'), at('dir')),
      (fs, at) => fs.copyFile(at('file'), at('no/new')),
      (fs, at) => fs.copyFile(at('file'), 5),
    ]);
  });

  test.for([0, 100, 600_000])(
    'of %d bytes gives the mode, and keeps links, as Node does',
    async (size, context) => {
      needs(context, 'permissions', 'symlinks');
      const targets = {
        new: () => {},
        longer: (at) => nodeSync.writeFileSync(at('to'), pattern(size + 9, 2)),
        dangling: (at) => nodeSync.symlinkSync('elsewhere', at('to')),
        itself: (at) => nodeSync.linkSync(at('from'), at('to')),
      };
      for (const mode of size > 100 ? [0o644, 0o466] : [0o644, 0o466, 0o4755])
        for (const [kind, prepare] of Object.entries(targets)) {
          const program = (fs, at) => {
            nodeSync.writeFileSync(at('from'), Buffer.from(pattern(size).toString('hex', 0, size / 2)));
            nodeSync.chmodSync(at('from'), mode);
            prepare(at);
            return fs.copyFile(at('from'), at('to'));
          };
          await expectSame(program, `${kind} ${mode.toString(8)}`);
        }
    },
  );
});

test('whole-file calls wait for each other when descriptors run out', async (context) => {
  needs(context, 'limits', 'addon');
  const count = await evaluate(
    `
    import * as fs from 'ringio/fs';
    const path = process.argv[1];
    const calls = Array.from({ length: 40 }, (_, index) => [
      fs.readFile(path), fs.copyFile(path, path + index), fs.writeFile(path + 'w' + index, 'x', { flush: index < 2 }),
    ]);
    console.log((await Promise.all(calls.flat())).length);`,
    { args: [tempFile(pattern(530_000))], limits: '-n 64' },
  );
  expect(count).toBe(120);
});

describe('calls on paths', () => {
  test("stat and lstat give Node's own classes and values", async () => {
    const path = tempFile('abc');
    nodeSync.utimesSync(path, 1.5, 1234567890.123456);
    for (const options of [undefined, {}, { bigint: true }, { bigint: false }, { bigint: 1 }])
      for (const name of ['stat', 'lstat']) {
        const [ours, nodes] = [await ringio[name](path, options), await node[name](path, options)];
        expect(Object.getPrototypeOf(ours)).toBe(Object.getPrototypeOf(nodes));
        expect(ours).toStrictEqual(nodes);
        expect(ours.mtime).toEqual(nodes.mtime);
      }
  });

  test('stat follows a link, and lstat does not', async (context) => {
    needs(context, 'symlinks');
    const link = tempFile();
    nodeSync.symlinkSync(tempFile('abc'), link);
    expect([(await ringio.stat(link)).isFile(), (await ringio.lstat(link)).isSymbolicLink()]).toEqual([
      true,
      true,
    ]);
  });

  test('hundreds of them at once each get their own answer', async (context) => {
    needs(context, 'symlinks', 'proc');
    const dir = tempDir();
    nodeSync.writeFileSync(`${dir}/file`, 'abc');
    nodeSync.symlinkSync('file', `${dir}/link`);
    nodeSync.symlinkSync('/proc/version', `${dir}/to-another-mount`);
    const names = ['file', 'link', 'to-another-mount', 'missing', 'file/below', '.'];
    const answers = (fs) =>
      Promise.all(
        Array.from({ length: 360 }, (_, index) =>
          fs[index % 12 < 6 ? 'stat' : 'lstat'](`${dir}/${names[index % 6]}`).then(
            ({ dev, ino, mode, size }) => [dev, ino, mode, size],
            ({ message }) => message,
          ),
        ),
      );
    // The engine learns from the first call what kind of mount this is.
    await ringio.stat(`${dir}/file`);
    expect(await answers(ringio)).toEqual(await answers(node));
  });

  test('they succeed and fail as in Node', () =>
    expectAllSame([
      (fs, at) => fs.stat(at('missing')),
      (fs, at) => fs.stat(at('missing'), { bigint: true }),
      (fs, at) => fs.stat(at('missing'), { throwIfNoEntry: false }),
      (fs, at) => fs.stat(at('missing'), aborted()),
      (fs, at) => fs.stat(at('file'), null),
      (fs, at) => fs.stat(at('file/below')),
      (fs, at) => fs.lstat(Buffer.from(at('missing'))),
    ]));
});
