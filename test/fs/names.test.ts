import * as nodeSync from 'node:fs';
import { pathToFileURL } from 'node:url';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { evaluate, runNode } from '../support/child.js';
import { tempDir, tempFifo } from '../support/files.js';
import { isWindows, needs } from '../support/platform.js';
import { BAD_PATHS, expectAllSame, expectSame } from './differential.js';

const ON_ONE_PATH = ['access', 'realpath', 'readlink', 'mkdir', 'rmdir', 'unlink', 'readdir', 'rm'];
const ON_TWO_PATHS = ['rename', 'link', 'symlink'];
const PLACES = [
  'file',
  'file/',
  'file/below',
  'dir',
  'dir/',
  'dir/.',
  'new',
  'no/new',
  'link',
  'link/',
  'dangling',
  'loop',
];

function addLinks(at) {
  nodeSync.symlinkSync('dir', at('link'));
  nodeSync.symlinkSync('nowhere', at('dangling'));
  nodeSync.symlinkSync('loop', at('loop'));
}

/** `at` would tidy the path. */
const spelled = (at, name) => `${at('')}/${name}`;

test('bad paths are rejected as in Node', async () => {
  for (const path of BAD_PATHS) {
    for (const name of ON_ONE_PATH) await expectSame((fs) => fs[name](path), `${name} ${path}`);
    await expectSame(async (fs) => (await fs.opendir(path)).close(), `opendir ${path}`);
    for (const name of ['chmod', 'chown', 'utimes'])
      await expectSame((fs) => fs[name](path, 0, 0), `${name} ${path}`);
    for (const name of ON_TWO_PATHS) {
      await expectSame((fs, at) => fs[name](path, at('new')), `${name} ${path}`);
      await expectSame((fs, at) => fs[name](at('file'), path), `${name} to ${path}`);
    }
  }
});

test('every call meets files, folders, links and missing names as in Node', async (context) => {
  needs(context, 'symlinks');
  const calls = [
    ...ON_ONE_PATH.map((name) => (fs, path) => fs[name](path)),
    ...ON_TWO_PATHS.map((name) => (fs, path, at) => fs[name](path, at('other'))),
    ...ON_TWO_PATHS.map((name) => (fs, path, at) => fs[name](at('file'), path)),
    (fs, path) => fs.mkdir(path, { recursive: true }),
    (fs, path) => fs.rm(path, { recursive: true }),
    (fs, path) => fs.rm(path, { force: true }),
    (fs, path) => fs.chmod(path, 0o751),
    (fs, path) => fs.chown(path, -1, -1),
    (fs, path) => fs.utimes(path, 1, 2),
  ];
  for (const [index, call] of calls.entries())
    for (const place of PLACES) {
      const program = (fs, at) => {
        addLinks(at);
        return call(fs, spelled(at, place), at);
      };
      await expectSame(program, `call ${index} on ${place}`);
    }
});

test('paths may be Buffers and URLs, and options are checked as in Node', () =>
  expectAllSame([
    (fs, at) => fs.rename(at('file'), at('dir/moved')),
    (fs, at) => fs.rename(at('missing'), at('new')),
    (fs, at) => fs.rename(at('file'), at('dir')),
    (fs, at) => fs.rename(at('file')),
    (fs, at) => fs.unlink(at('file')),
    (fs, at) => fs.unlink(at('dir')),
    (fs, at) => fs.unlink(at('missing')),
    (fs, at) => fs.mkdir(at('new')),
    (fs, at) => fs.mkdir(at('new'), 0o700),
    (fs, at) => fs.mkdir(at('new'), '750'),
    (fs, at) => fs.mkdir(at('new'), { mode: 0o700, recursive: false }),
    (fs, at) => fs.mkdir(at('new'), { mode: null }),
    (fs, at) => fs.mkdir(at('new'), { recursive: null }),
    (fs, at) => fs.mkdir(at('new'), true),
    (fs, at) => fs.mkdir(at('new'), 'rwx'),
    (fs, at) => fs.mkdir(at('a/b'), { recursive: true }),
    (fs, at) => fs.mkdir(at('a/b')),
    (fs, at) => fs.mkdir(at('dir')),
    (fs, at) => fs.rename(Buffer.from(at('file')), pathToFileURL(at('né'))),
    (fs, at) => fs.rename(at('file'), at('file')),
    (fs, at) => fs.unlink(Buffer.from(at('né'))),
    (fs, at) => fs.mkdir(Buffer.from(at('a/b')), { recursive: true }),
    (fs, at) => fs.rmdir(at('dir'), {}),
    (fs, at) => fs.rmdir(at('dir'), null),
    (fs, at) => fs.rmdir(at('')),
  ]));

test('modes, owners, times, encodings and types of link are taken as in Node', async (context) => {
  needs(context, 'symlinks', 'permissions');
  for (const mode of [null, 0, 1, 7, 8, -1, 1.5, '4', '640', '9', 0o100640, 0o4711, 2 ** 32, {}]) {
    await expectSame((fs, at) => fs.access(at('file'), mode), `access ${mode}`);
    await expectSame(async (fs, at) => {
      await fs.chmod(at('file'), mode);
      const { mode: given } = nodeSync.statSync(at('file'));
      nodeSync.chmodSync(at('file'), 0o600);
      return given;
    }, `chmod ${mode}`);
  }
  for (const id of [undefined, -1, -2, 1234, 2 ** 32 - 2, 2 ** 32 - 1, 2 ** 32, 1.5, '0'])
    await expectSame((fs, at) => fs.chown(at('file'), id, 77), `chown ${id}`);
  const times = [0, 1.5, 1234567890.1234567, '12', new Date(1e12 + 7), new Date(-5000), Number.NaN, null, 1n];
  for (const time of times)
    await expectSame(async (fs, at) => {
      await fs.utimes(at('file'), 7, time);
      const { atimeNs, mtimeNs } = nodeSync.statSync(at('file'), { bigint: true });
      return [atimeNs, mtimeNs];
    }, `utimes ${time}`);
  for (const type of [null, 'dir', 'junction', 'other', 5])
    await expectSame((fs, at) => fs.symlink('file', at('new'), type), `symlink ${type}`);
  for (const options of [null, 'utf8', 'buffer', 'hex', 'utf16le', { encoding: 'latin1' }, {}, 'klingon', 5])
    await expectSame(
      (fs, at) => {
        const name = Buffer.from([0xc3, 0xa9, 0xff]);
        nodeSync.symlinkSync(name, at('new'));
        return Promise.all([fs.readlink(at('new'), options), fs.realpath(at('file'), options)]);
      },
      `encoding ${JSON.stringify(options)}`,
    );
});

test('realpath resolves links, dots and doubled slashes wherever they are', async (context) => {
  needs(context, 'symlinks');
  for (const path of [
    'dir/in',
    'link/in',
    'link/../file',
    'dir//in',
    './dir/./in',
    'link/no',
    'dangling/x',
    'x'.repeat(300),
  ])
    await expectSame((fs, at) => {
      addLinks(at);
      nodeSync.writeFileSync(at('dir/in'), '');
      return fs.realpath(spelled(at, path));
    }, path);
  await expectAllSame([(fs) => fs.realpath('/'), (fs) => fs.realpath('.')]);
});

describe('recursive mkdir', () => {
  test('names the first folder that it made, or fails, as in Node', async () => {
    for (const path of [
      'a',
      'a/b/c',
      'a//b/c/',
      'dir/a/b',
      'a/../b/c',
      'a/./b/.',
      'file/a/b',
      // Under Wine, Node's own call never ends on a name that is too long.
      ...(isWindows ? [] : [`a/${'x'.repeat(300)}/c`]),
    ])
      await expectSame((fs, at) => fs.mkdir(spelled(at, path), { recursive: true, mode: 0o750 }), path);
  });

  test('succeeds in each of many calls that make the same parents at once', async () => {
    const dir = tempDir();
    const paths = Array.from({ length: 40 }, (_, index) => `${dir}/a/b/${index % 5}/${index}`);
    await Promise.all(paths.map((path) => ringio.mkdir(path, { recursive: true })));
    expect(paths.filter((path) => !nodeSync.existsSync(path))).toEqual([]);
  });
});

test('the calls on names run on the engine, and none in Node', async (context) => {
  needs(context, 'addon', 'proc');
  const requests = await evaluate(
    `
    import { createHook } from 'node:async_hooks';
    import * as fs from 'ringio/fs';
    process.chdir(process.argv[1]);
    const requests = [];
    createHook({ init: (id, type) => /^FSREQ/.test(type) && requests.push(type) }).enable();
    await fs.mkdir('a');
    for (let round = 0; round < 2; round++) await fs.mkdir('a/b/c', { recursive: true });
    await fs.writeFile('file', '');
    await fs.rename('file', 'a/file');
    await fs.link('a/file', 'hard');
    await fs.symlink('a', 'soft');
    await Promise.all([fs.access('soft'), fs.readlink('soft'), fs.realpath('soft'), fs.realpath('no').catch(() => {})]);
    await Promise.all([fs.chmod('hard', 0o600), fs.chown('hard', -1, -1), fs.utimes('hard', new Date(), 1)]);
    await Promise.all([fs.unlink('hard'), fs.rmdir('a/b/c')]);
    console.log(JSON.stringify(requests));`,
    { args: [tempDir()] },
  );
  expect(requests).toEqual([]);
});

describe('beside whole-file writes', () => {
  test('a write that follows an unlink or a rename of its path, unawaited, is never the one removed', async (context) => {
    needs(context, 'addon', 'proc');
    const dir = tempDir();
    const paths = Array.from({ length: 100 }, (_, index) => `${dir}/${index}`);
    for (const path of paths) nodeSync.writeFileSync(path, 'old');
    await Promise.all(
      paths.flatMap((path, index) => [
        index % 2 ? ringio.unlink(path) : ringio.rename(path, `${path}.old`),
        ringio.writeFile(path, 'new'),
      ]),
    );
    expect(new Set(paths.map((path) => nodeSync.readFileSync(path, 'utf8')))).toEqual(new Set(['new']));
  });

  test('a call does not wait for a write that waits for the reader of a FIFO', async (context) => {
    needs(context, 'fifo');
    const fifo = tempFifo();
    const writing = ringio.writeFile(fifo, 'late');
    await ringio.chmod(fifo, 0o600);
    expect(await ringio.readFile(fifo, 'utf8')).toBe('late');
    await writing;
  });

  const CALLS = `
    fs.mkdir('a');
    fs.mkdir('a/b/c', { recursive: true });
    fs.writeFile('a/b/c/inside', 'inside');
    fs.writeFile('draft', 'whole');
    fs.rename('draft', 'final');
    fs.chmod('final', 0o600);
    fs.link('final', 'hard');
    fs.symlink('final', 'soft');
    fs.rename('log', 'log.1');
    fs.writeFile('log', 'new');
    fs.writeFile('lock', 'held');
    fs.unlink('lock');
    fs.rename('log.1', './log.1');
    fs.utimes('log.1', 1, 2);
    fs.rmdir('empty');
    fs.unlink('missing');`;

  test.for([
    ['just before process.exit()', `${CALLS} process.exit();`],
    ["in the 'exit' event", `process.on('exit', () => { ${CALLS} }); process.exit();`],
  ])('calls made %s all happen, in call order', async ([, source], context) => {
    needs(context, 'addon', 'proc');
    const dir = tempDir();
    nodeSync.writeFileSync(`${dir}/log`, 'old');
    nodeSync.mkdirSync(`${dir}/empty`);
    const program = `import * as fs from 'ringio/fs'; process.chdir(process.argv[1]); ${source}`;
    expect(await runNode(program, { args: [dir] })).toMatchObject({ code: 0, stderr: '' });
    expect(nodeSync.readdirSync(dir)).toEqual(['a', 'final', 'hard', 'log', 'log.1', 'soft']);
    const contents = ['a/b/c/inside', 'hard', 'soft', 'log', 'log.1'].map((name) =>
      nodeSync.readFileSync(`${dir}/${name}`, 'utf8'),
    );
    expect(contents).toEqual(['inside', 'whole', 'whole', 'new', 'old']);
    expect(nodeSync.statSync(`${dir}/final`).mode & 0o777).toBe(0o600);
    expect(nodeSync.statSync(`${dir}/log.1`).mtimeMs).toBe(2000);
  });

  test('an unlink is made at the exit even if the write to its path has to be given up', async (context) => {
    needs(context, 'addon', 'fifo');
    const fifo = tempFifo();
    const { stderr } = await runNode(
      `
      import * as fs from 'ringio/fs';
      fs.writeFile(process.argv[1], 'unread');
      fs.unlink(process.argv[1]);
      process.exit();`,
      { args: [fifo] },
    );
    expect(stderr).toContain('data was not written');
    expect(nodeSync.existsSync(fifo)).toBe(false);
  });
});
