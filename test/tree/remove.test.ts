import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CancelToken, removeTree } from 'ringio';
import { expect, test } from 'vitest';
import { startNode } from '../support/child.js';
import { descriptorsFor, rejection } from '../support/files.js';
import { linkFolder } from '../support/links.js';
import { isLinux, needs } from '../support/platform.js';
import { CANCELLED } from '../support/program.js';
import { FOLDER, plant, runIn, shapeOf, spread, treeOf } from './support.js';

test('a tree with a large folder is removed, with progress up to the totals', async () => {
  const shape = { ...spread(30, 3), empty: FOLDER };
  for (let index = 0; index < 2000; index++)
    shape[`large/${'n'.repeat(30)}${index}${index % 500 ? '' : '/in'}`] = '';
  const { root } = treeOf(shape);
  const contents = Object.values(shapeOf(root));
  let last: unknown;
  await removeTree(root, {
    onProgress(progress) {
      last = progress;
    },
  });
  expect(readdirSync(dirname(root))).toEqual([]);
  const bytes = contents.filter((content) => content !== FOLDER).join('').length;
  expect(last).toEqual({ entries: contents.length + 1, bytes });
  if (isLinux) expect(descriptorsFor(dirname(root))).toEqual([]);
});

test('a file is removed, and a missing path is no error', async () => {
  const { root } = treeOf({ a: '', b: 'kept' });
  for (const name of ['a', 'a', 'none/deeper', 'b/below']) await removeTree(join(root, name));
  expect(shapeOf(root)).toEqual({ b: 'kept' });
});

test("a path that ends with '.' or '..' is refused before anything is removed", async () => {
  const { root } = treeOf({ 'a/b/c': 'kept' });
  for (const end of ['.', '..', '../']) {
    expect(await rejection(removeTree(`${root}/a/b/${end}`))).toMatchObject({
      code: 'ERR_INVALID_ARG_VALUE',
    });
  }
  expect(shapeOf(root)['a/b/c']).toBe('kept');
});

test('links are removed and not followed, as the root too, with or without a slash', async (context) => {
  needs(context, 'symlinks');
  const { root, outside } = treeOf({
    one: '-> ../outside',
    two: '-> ../outside',
    'a/out': '-> ../../outside',
    'a/loop': '-> .',
    'a/dangling': '-> none',
  });
  plant(outside, { x: 'kept' });
  for (const name of ['one', 'two/', 'a']) await removeTree(`${root}/${name}`);
  expect([shapeOf(root), shapeOf(outside)]).toEqual([{}, { x: 'kept' }]);
});

test('folders that become links once they have been listed are not followed', async (context) => {
  needs(context, 'folderLinks');
  const { root, to, outside } = treeOf({ ...spread(300, 2), first: '' });
  const kept = shapeOf(plant(outside, spread(300, 2)));
  mkdirSync(to);
  let swapped = 0;
  const onProgress = (): void => {
    for (const name of swapped > 0 ? [] : readdirSync(root).filter((name) => name !== 'first')) {
      renameSync(join(root, name), join(to, name));
      linkFolder(join(outside, name), join(root, name));
      swapped++;
    }
  };
  await removeTree(root, { onProgress });
  expect([swapped, existsSync(root), shapeOf(outside)]).toEqual([7, false, kept]);
});

test('it stays in its tree while another process swaps folders for links and back', async (context) => {
  needs(context, 'proc');
  const { root, to, outside } = treeOf({});
  const kept = shapeOf(plant(outside, spread(21, 5)));
  const swapper = startNode(
    `import fs from 'node:fs';
    const [root, outside] = process.argv.slice(1);
    const attempt = (call) => { try { call(); } catch {} };
    console.log('swapping');
    for (let turn = 0; ; turn++) {
      const name = '/d' + (turn % 7);
      attempt(() => {
        fs.renameSync(root + name, root + '/aside');
        fs.symlinkSync(outside + name, root + name);
        for (let look = 0; look < 20; look++) fs.lstatSync(root + name);
        fs.unlinkSync(root + name);
        fs.renameSync(root + '/aside', root + name);
      });
    }`,
    { args: [root, outside] },
  );
  await swapper.printed('swapping');
  for (let round = 0; round < 12; round++) {
    renameSync(plant(to, spread(21, 5)), root);
    // Against a process that never stops, it may give up.
    while (existsSync(root)) await removeTree(root).catch((error) => expect(error.code).toBe('ENOTEMPTY'));
  }
  swapper.child.kill();
  await swapper.ended;
  expect(shapeOf(outside)).toEqual(kept);
});

test('entries that come and go meanwhile are removed too', async () => {
  const { root } = treeOf({ ...spread(40, 2), first: '' });
  let changed = false;
  const onProgress = (): void => {
    if (changed) return;
    changed = true;
    renameSync(join(root, 'd3'), join(root, 'renamed'));
    writeFileSync(join(root, 'd3'), 'now a file');
    plant(root, { 'late/deep/file': '' });
  };
  await removeTree(root, { onProgress });
  expect([changed, existsSync(root)]).toEqual([true, false]);
});

test.for([
  ['right after the call', "const removing = io.removeTree('build'); leave(); await removing;"],
  ['half-way', "await io.removeTree('build', { onProgress: leave });"],
])('a change of directory %s does not lead it to another tree of the same name', async ([, removal]) => {
  const { root } = treeOf({ 'here/build/a/file': '', 'there/build/file': 'kept' });
  await runIn(
    join(root, 'here'),
    `const leave = () => process.chdir(args[0] + '/../there'); ${removal} say(0);`,
  );
  expect(shapeOf(root)).toEqual({
    here: FOLDER,
    there: FOLDER,
    'there/build': FOLDER,
    'there/build/file': 'kept',
  });
});

test('two removals of one tree both succeed', async () => {
  const { root } = treeOf(spread(40, 3));
  await Promise.all([removeTree(root), removeTree(root)]);
  expect(existsSync(root)).toBe(false);
});

test('a cancel ends it, and an early one removes nothing', async () => {
  const { root } = treeOf(spread(20, 2));
  const shape = shapeOf(root);
  expect(await rejection(removeTree(root, { signal: AbortSignal.abort() }))).toMatchObject(CANCELLED);
  expect(shapeOf(root)).toEqual(shape);
  const token = new CancelToken();
  expect(
    await rejection(removeTree(root, { signal: token, onProgress: () => token.cancel() })),
  ).toMatchObject(CANCELLED);
  expect(readdirSync(root)).toHaveLength(7);
  if (isLinux) expect(descriptorsFor(root)).toEqual([]);
});
