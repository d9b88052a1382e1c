// A junction is a link that any user of Windows can make. Elsewhere these run with symbolic links.

import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { copyFile, copyTree, removeTree, walk, writeFile } from 'ringio';
import { beforeEach, expect, test } from 'vitest';
import { site } from '../http/support.js';
import { rejection } from '../support/files.js';
import { linkFolder } from '../support/links.js';
import { needs } from '../support/platform.js';
import { pathsOf, plant, shapeOf, treeOf } from '../tree/support.js';

beforeEach((context) => needs(context, 'folderLinks'));

/** `root/link` leads to `outside`, which has a file. */
function linkedTree() {
  const tree = treeOf({});
  linkFolder(plant(tree.outside, { file: 'old' }), join(tree.root, 'link'));
  return tree;
}

test('an atomic write goes through a junction, and leaves it', async () => {
  const { root, outside } = linkedTree();
  await writeFile(join(root, 'link', 'file'), 'new', { atomic: true });
  expect([shapeOf(outside), lstatSync(join(root, 'link')).isSymbolicLink()]).toEqual([{ file: 'new' }, true]);
});

test('a junction hides no copy of a file onto itself, or of a folder into itself', async () => {
  const { root, outside } = linkedTree();
  const onto = await rejection(copyFile(join(outside, 'file'), join(root, 'link', 'file')));
  const into = await rejection(copyTree(outside, join(root, 'link', 'copy')));
  expect([onto.code, into.code]).toEqual(['ERR_INVALID_ARG_VALUE', 'ERR_INVALID_ARG_VALUE']);
  expect(shapeOf(outside)).toEqual({ file: 'old' });
});

test('a walk follows a junction only if asked, and not round a loop', async () => {
  const { root, outside } = linkedTree();
  linkFolder(root, join(outside, 'back'));
  expect(await pathsOf(root, walk(root))).toEqual(['link']);
  expect(await pathsOf(root, walk(root, { followSymlinks: true }))).toEqual([
    'link',
    'link/back',
    'link/file',
  ]);
});

test('removeTree removes a junction, and not what it leads to', async () => {
  const { root, outside } = linkedTree();
  await removeTree(root);
  expect(readdirSync(join(root, '..'))).toEqual(['outside']);
  expect(readFileSync(join(outside, 'file'), 'utf8')).toBe('old');
});

test('the file server follows a junction that stays inside its root, and no other', async () => {
  const { root, get } = await site({ 'folder/file': 'inner' });
  linkFolder(join(root, 'folder'), join(root, 'in'));
  linkFolder(linkedTree().outside, join(root, 'out'));
  expect([(await get('/in/file')).text, (await get('/out/file')).status]).toEqual(['inner', 404]);
});
