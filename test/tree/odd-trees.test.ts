import { execFileSync, spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { copyTree, removeTree, walk } from 'ringio';
import { expect, onTestFinished, test } from 'vitest';
import { runNode } from '../support/child.js';
import { rejection, tempDir } from '../support/files.js';
import { backend, needs, permissionFlags } from '../support/platform.js';
import { needsRoot, STRANGER } from '../support/privileges.js';
import { lastSaid, program } from '../support/program.js';
import { FOLDER, gather, HELPERS, runIn, shapeOf, spread, treeOf } from './support.js';

test('names that are not UTF-8 are walked as bytes, copied and removed', async (context) => {
  needs(context, 'proc');
  const { root, to } = treeOf({});
  const bytes = (text: string): Buffer => Buffer.from(text, 'latin1');
  mkdirSync(bytes(`${root}/\xff`));
  writeFileSync(bytes(`${root}/\xff/\xfe\n`), 'content');
  symlinkSync(bytes('\xfd'), bytes(`${root}/\xff/link`));
  const entries = await gather(walk(root, { encoding: 'buffer', stats: true }));
  expect(entries.map(({ path }) => path.toString('latin1')).sort()).toEqual(
    ['\xff', '\xff/link', '\xff/\xfe\n'].map((name) => `${root}/${name}`),
  );
  expect((await gather(walk(root))).map(({ name }) => name).sort()).toEqual(['link', '\ufffd', '\ufffd\n']);
  await copyTree(bytes(`${root}/\xff`), bytes(`${to}/\xfc`));
  expect(readFileSync(bytes(`${to}/\xfc/\xfe\n`), 'utf8')).toBe('content');
  expect(readlinkSync(bytes(`${to}/\xfc/link`), 'latin1')).toBe('\xfd');
  await Promise.all([removeTree(root), removeTree(to)]);
  expect(readdirSync(dirname(root))).toEqual([]);
});

test('paths past PATH_MAX are walked, copied and removed', async (context) => {
  needs(context, 'proc');
  const dir = tempDir();
  onTestFinished(() => void execFileSync('rm', ['-rf', join(dir, 'root'), join(dir, 'to')]));
  const body = `
    const name = 'n'.repeat(250);
    const descend = (top, step) => {
      for (const folder of [top, ...Array(40).fill(name)]) step(folder), process.chdir(folder);
    };
    descend('root', (folder) => fs.mkdirSync(folder));
    fs.writeFileSync('file', 'deep');
    process.chdir(args[0]);
    const found = [await paths('root', { stats: true }), await paths('root', { followSymlinks: true })];
    await io.copyTree('root', 'to');
    descend('to', () => {});
    const copied = fs.readFileSync('file', 'utf8');
    process.chdir(args[0]);
    await io.removeTree('root');
    await io.removeTree('to');
    say([found.map((all) => [all.length, all.at(-1).length]), copied, fs.readdirSync('.')]);`;
  expect(await runIn(dir, body)).toEqual([Array(2).fill([41, 'root/file'.length + 40 * 251]), 'deep', []]);
});

test('FIFOs and devices are listed, copied and removed without being opened', async (context) => {
  needs(context, 'fifo');
  const { root, to } = treeOf({ file: 'x' });
  // Opening the FIFO would wait for ever, and no driver has this device's number.
  execFileSync('mkfifo', [join(root, 'fifo')]);
  const hasDevice = spawnSync('mknod', [join(root, 'device'), 'c', '0', '99']).status === 0;
  const kindsIn = async (top: string): Promise<string[]> =>
    (await gather(walk(top, { stats: true })))
      .map((entry) => `${entry.name} ${entry.isFIFO()} ${entry.isCharacterDevice()} ${entry.stats.rdev}`)
      .sort();
  const kinds = [...(hasDevice ? ['device false true 99'] : []), 'fifo true false 0', 'file false false 0'];
  expect(await kindsIn(root)).toEqual(kinds);
  if (backend === 'libuv') {
    const error = await rejection(copyTree(root, to));
    expect(error).toMatchObject({
      code: 'ERR_UNSUPPORTED_OPERATION',
      message: expect.stringContaining(root),
    });
    expect(shapeOf(to)).toEqual({ file: 'x' });
  } else {
    await copyTree(root, to);
    expect(await kindsIn(to)).toEqual(kinds);
  }
  const fifo = join(root, 'fifo');
  expect(await rejection(gather(walk(fifo)))).toMatchObject({ code: 'ENOTDIR', path: fifo });
  expect(await rejection(copyTree(fifo, `${to}2`))).toMatchObject({ code: 'ENOTDIR', path: fifo });
  await removeTree(fifo);
  expect(existsSync(fifo)).toBe(false);
  await removeTree(root);
  expect(existsSync(root)).toBe(false);
});

test('for a user without rights, each error names its path, and onError lets a walk go on', async (context) => {
  needsRoot(context);
  const { root } = treeOf({
    'a/shut/x': '',
    'a/open/x': '',
    'b/secret': 'x',
    'c/fixed/x': 'x',
    'd/shut': FOLDER,
    e: FOLDER,
  });
  execFileSync('chown', ['-R', `${STRANGER}`, dirname(root)]);
  for (const name of ['a/shut', 'b/secret', 'd/shut', 'e']) chmodSync(join(root, name), 0);
  chmodSync(join(root, 'c/fixed'), 0o500);
  const body = `
    io.engineInfo();
    process.setuid(${STRANGER});
    const told = [];
    say({
      walked: await paths('a', { onError: ({ code, path }) => told.push([code, path]) }),
      told,
      walk: await failure(paths('a')),
      copyFolder: await failure(io.copyTree('a', 'a2')),
      copyFile: await failure(io.copyTree('b', 'b2')),
      copyReadOnly: [await failure(io.copyTree('c', 'c2')), await paths('c2')],
      removeFolder: await failure(io.removeTree('a')),
      removeFile: await failure(io.removeTree('c')),
      removeEmpty: [await failure(io.removeTree('d')), await failure(io.removeTree('e'))],
    });`;
  const denied = (path: string, dest?: string): object => ({ code: 'EACCES', path, dest });
  expect(await runIn(root, body)).toEqual({
    walked: ['a/open', 'a/open/x', 'a/shut'],
    told: [['EACCES', 'a/shut']],
    walk: denied('a/shut'),
    copyFolder: denied('a/shut'),
    copyFile: denied('b/secret', 'b2/secret'),
    copyReadOnly: ['none', ['c2/fixed', 'c2/fixed/x']],
    removeFolder: denied('a/shut'),
    removeFile: denied('c/fixed/x'),
    removeEmpty: ['none', 'none'],
  });
  expect(readdirSync(root).sort()).toEqual(['a', 'a2', 'b', 'b2', 'c', 'c2']);
});

test('with 64 descriptors, several deep and wide trees are handled at once', async (context) => {
  needs(context, 'limits');
  const { root } = treeOf({ ...spread(40, 3), [`${'d/'.repeat(70)}file`]: 'deep' });
  const count = Object.keys(shapeOf(root)).length;
  const body = `
    const copies = ['a', 'b', 'c', 'd'];
    await Promise.all(copies.map((to) => io.copyTree('root', to)));
    const counts = await Promise.all(copies.map(async (top) => (await paths(top, { stats: true })).length));
    await Promise.all(copies.map((top) => io.removeTree(top)));
    say([counts, fs.readdirSync('.')]);`;
  expect(await runIn(dirname(root), body, { limits: '-n 64' })).toEqual([Array(4).fill(count), ['root']]);
});

test('with no descriptor to spare, it fails and does not wait', async (context) => {
  needs(context, 'limits');
  const { root } = treeOf({ 'a/b': '' });
  const body = `
    await paths('root');
    const held = [];
    try { for (;;) held.push(fs.openSync('/dev/null')); } catch {}
    const codes = [(await failure(paths('root'))).code];
    fs.closeSync(held.pop());
    codes.push((await failure(paths('root'))).code, (await failure(io.removeTree('root'))).code);
    fs.closeSync(held.pop());
    say([...codes, (await failure(io.copyTree('root', 'to'))).code]);`;
  expect(await runIn(dirname(root), body, { limits: '-n 64' })).toEqual(Array(4).fill('EMFILE'));
});

test("under Node's permission model, trees reach only what is allowed", async (context) => {
  needs(context, 'proc');
  const { root, to } = treeOf({ 'a/b': 'x' });
  const body = `
    await io.copyTree(args[0], args[1] + '/copy');
    const copied = await paths(args[1]);
    await io.removeTree(args[1] + '/copy');
    say([copied.length, await paths(args[1]), (await failure(io.removeTree(args[0]))).code]);`;
  mkdirSync(to);
  const flags = permissionFlags('--allow-fs-read=*', `--allow-fs-write=${to}/*`);
  const ending = await runNode(program(HELPERS + body), {
    args: [root, to],
    flags,
    env: { RINGIO_BACKEND: '' },
  });
  expect(lastSaid(ending)).toEqual([3, [], 'ERR_ACCESS_DENIED']);
});
