import { linkSync, lstatSync, mkdirSync, renameSync, rmSync, Stats, utimesSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CancelToken, engineInfo, walk, walkBatches } from 'ringio';
import { expect, test } from 'vitest';
import { descriptorsFor, rejection, turn } from '../support/files.js';
import { linkFolder } from '../support/links.js';
import { isLinux, isWindows, isWine, needs } from '../support/platform.js';
import { CANCELLED } from '../support/program.js';
import { below, FOLDER, gather, pathsOf, plant, runIn, shapeOf, spread, treeOf } from './support.js';

const SMALL = { a: 'one', 'b/c': 'three', 'b/é/日本': '', empty: FOLDER };

test('every entry comes once, after its folder, in small folders and in a large one', async () => {
  const shape = spread(40, 3);
  for (let index = 0; index < 2500; index++)
    shape[`large/${'n'.repeat(30)}${index}${index % 500 ? '' : '/in'}`] = '';
  const { root } = treeOf(shape);
  const expected = Object.keys(shapeOf(root)).sort();
  const batches = await gather(walkBatches(root));
  expect(batches.filter((batch) => batch.length === 0)).toEqual([]);
  for (const entries of [batches.flat(), await gather(walk(root, { enter: () => true }))]) {
    expect(entries.map(({ path }) => below(root, path)).sort()).toEqual(expected);
    const seen = new Set([root]);
    expect(entries.filter(({ path, parentPath }) => !seen.add(path).has(parentPath))).toEqual([]);
  }
  expect(await pathsOf(root, walk(root, { maxDepth: 2 }))).toEqual(
    expected.filter((path) => path.split('/').length < 3),
  );
});

test('an entry has its name, folder, path, depth and type', async () => {
  const { root } = treeOf(SMALL);
  const entries = await gather(walk(pathToFileURL(root)));
  const deepest = entries.find(({ depth }) => depth === 3);
  expect({ ...deepest }).toEqual({
    name: '日本',
    parentPath: join(root, 'b', 'é'),
    path: join(root, 'b', 'é', '日本'),
    depth: 3,
  });
  expect(
    Object.fromEntries(entries.map((entry) => [entry.name, [entry.isFile(), entry.isDirectory()]])),
  ).toEqual({
    a: [true, false],
    b: [false, true],
    c: [true, false],
    é: [false, true],
    日本: [true, false],
    empty: [false, true],
  });
});

test('paths start as path.join would start them, and a change of directory does not move the walk', async () => {
  const { root } = treeOf({ 'a/b': '' });
  const body = `
    const found = [await paths('.'), await paths('./a/'), await paths('.', { enter: () => (process.chdir('..'), true) })];
    say(found);`;
  expect(await runIn(root, body)).toEqual([['a', `a${sep}b`], [`a${sep}b`], ['a', `a${sep}b`]]);
});

test('stats are those of lstat', async () => {
  const { root } = treeOf(SMALL);
  utimesSync(join(root, 'a'), 1.5, 2 ** 31 + 0.25);
  const files = (await gather(walk(root, { stats: true }))).filter((entry) => entry.isFile());
  expect(files).toHaveLength(3);
  for (const { path, stats } of files) {
    expect(stats).toBeInstanceOf(Stats);
    // Under Wine, a look at a file counts as an access.
    const access = isWindows ? { atimeMs: expect.any(Number), atime: expect.any(Date) } : {};
    const expected = lstatSync(path);
    expect({ ...stats, atime: stats.atime }).toEqual({ ...expected, atime: expected.atime, ...access });
  }
});

test('maxDepth and enter decide which folders are read', async () => {
  const { root } = treeOf(SMALL);
  expect(await pathsOf(root, walk(root, { maxDepth: 0 }))).toEqual([]);
  expect(await pathsOf(root, walk(root, { maxDepth: 1 }))).toEqual(['a', 'b', 'empty']);
  const twoLevels = ['a', 'b', 'b/c', 'b/é', 'empty'];
  expect(await pathsOf(root, walk(root, { maxDepth: 2, enter: () => true }))).toEqual(twoLevels);
  expect(await pathsOf(root, walk(root, { enter: async ({ name }) => name !== 'é' }))).toEqual(twoLevels);
});

test('links are entries, and are followed only if asked: out of the tree, but not round a loop', async (context) => {
  needs(context, 'symlinks');
  const { root, outside } = treeOf({
    'a/up': '-> ..',
    dangling: '-> none',
    self: '-> self',
    out: '-> ../outside',
  });
  plant(outside, { x: '', back: '-> ../root' });
  const own = ['a', 'a/up', 'dangling', 'out', 'self'];
  expect(await pathsOf(root, walk(root))).toEqual(own);
  expect(await pathsOf(root, walk(root, { followSymlinks: true }))).toEqual(
    [...own, 'out/back', 'out/x'].sort(),
  );
  const links = (await gather(walk(root, { stats: true }))).filter((entry) => entry.isSymbolicLink());
  expect(links.map(({ stats }) => stats.isSymbolicLink())).toEqual([true, true, true, true]);
  expect(await pathsOf(root, walk(join(root, 'out')))).toEqual(['out/back', 'out/x']);
});

test('a folder that vanishes or becomes a link before it is read is skipped', async (context) => {
  needs(context, 'folderLinks');
  const { root, outside } = treeOf({ 'gone/x': '', 'swapped/x': '', 'stays/x': '' });
  plant(outside, { secret: '' });
  const enter = ({ name, path }): boolean => {
    if (name !== 'stays') rmSync(path, { recursive: true });
    if (name === 'swapped') linkFolder(outside, path);
    return true;
  };
  expect(await pathsOf(root, walk(root, { enter }))).toEqual(['gone', 'stays', 'stays/x', 'swapped']);
});

test('a root that is missing or no folder rejects with its path, even with onError', async () => {
  const { root } = treeOf(SMALL);
  for (const [name, code] of [
    ['none', 'ENOENT'],
    ['a', 'ENOTDIR'],
  ]) {
    const path = join(root, name);
    expect(await rejection(gather(walk(path, { onError() {} })))).toMatchObject({ code, path });
  }
});

test('it reads only a little ahead of a slow loop', async (context) => {
  if (isWine) context.skip('Wine takes too long to make so many files');
  const { root } = treeOf({ file: '' });
  const folders = Array.from({ length: 24 }, (_, index) => join(root, `${index}`));
  for (const folder of folders) {
    mkdirSync(folder);
    for (let index = 0; index < 600; index++) linkSync(join(root, 'file'), join(folder, `${index}`));
  }
  const entries = walk(root);
  await entries.next();
  do await turn();
  while (engineInfo().inFlight > 0);
  for (const folder of folders) renameSync(folder, `${folder}-moved`);
  expect((await gather(entries)).length).toBeLessThan(20 * 600);
});

test('leaving the loop ends the work and closes everything', async () => {
  const { root } = treeOf(spread(60, 1));
  for await (const _ of walk(root)) break;
  expect(engineInfo().inFlight).toBe(0);
  if (isLinux) expect(descriptorsFor(root)).toEqual([]);
});

test('a cancel rejects the next step, also while enter has not answered', async () => {
  const { root } = treeOf(SMALL);
  const token = new CancelToken();
  const entries = walk(root, { signal: token });
  await entries.next();
  token.cancel('enough');
  expect(await rejection(entries.next())).toMatchObject({ ...CANCELLED, cause: 'enough' });
  expect(await entries.next()).toEqual({ done: true, value: undefined });

  const controller = new AbortController();
  const enter = (): Promise<boolean> => new Promise(() => setImmediate(() => controller.abort()));
  expect(await rejection(gather(walkBatches(root, { enter, signal: controller.signal })))).toMatchObject(
    CANCELLED,
  );
  expect(await rejection(gather(walk(root, { signal: AbortSignal.abort() })))).toMatchObject(CANCELLED);
  if (isLinux) expect(descriptorsFor(root)).toEqual([]);
});

test('calls of next that overlap get the entries in turn, and return ends one that waits', async () => {
  const { root } = treeOf(SMALL);
  const entries = walk(root);
  const steps = await Promise.all(Array.from({ length: 8 }, () => entries.next()));
  expect(steps.map(({ done }) => done)).toEqual([false, false, false, false, false, false, true, true]);
  expect(new Set(steps.slice(0, 6).map(({ value }) => value.path)).size).toBe(6);
  const left = walk(root);
  expect(await Promise.all([left.next(), left.return()])).toMatchObject([{ done: true }, { done: true }]);
});

test('a walk that is dropped half-way closes its folder once it is collected', async (context) => {
  needs(context, 'proc');
  const { root } = treeOf(SMALL);
  const body = `
    const isOpen = () => fs.readdirSync('/proc/self/fd').some((fd) => {
      try { return fs.readlinkSync('/proc/self/fd/' + fd).endsWith('/root'); } catch { return false; }
    });
    let entries = io.walk('root');
    await entries.next();
    const wasOpen = isOpen();
    entries = undefined;
    while (isOpen()) await turn().then(() => gc());
    say(wasOpen);`;
  expect(await runIn(dirname(root), body, { flags: ['--expose-gc'] })).toBe(true);
});

test('what enter throws ends the walk, and bad arguments are refused', async () => {
  const { root } = treeOf(SMALL);
  const error = new Error('mine');
  expect(await rejection(gather(walk(root, { enter: () => Promise.reject(error) })))).toBe(error);
  const refusal = async (...args): Promise<string> =>
    (await rejection((async () => gather(walk(...args)))())).code;
  expect(await refusal(5)).toBe('ERR_INVALID_ARG_TYPE');
  expect(await refusal(root, { maxDepth: -1 })).toBe('ERR_OUT_OF_RANGE');
  expect(await refusal(root, { encoding: 'hex' })).toBe('ERR_INVALID_ARG_VALUE');
  expect(await refusal(root, { enter: true })).toBe('ERR_INVALID_ARG_TYPE');
});
