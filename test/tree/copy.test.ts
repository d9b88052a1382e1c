import {
  chmodSync,
  existsSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { CancelToken, copyTree } from 'ringio';
import { expect, test } from 'vitest';
import { runNode } from '../support/child.js';
import { descriptorsFor, pattern, rejection } from '../support/files.js';
import { isLinux, isWindows, needs } from '../support/platform.js';
import { CANCELLED, program } from '../support/program.js';
import { below, FOLDER, plant, type Shape, shapeOf, spread, treeOf } from './support.js';

test('a tree is copied into folders that are made for it, with progress up to the totals', async () => {
  const { root, to } = treeOf({ ...spread(30, 8), 'é/日本': 'x', empty: FOLDER, nothing: '' });
  const shape = shapeOf(root);
  const large = pattern(5_000_001);
  writeFileSync(join(root, 'large'), large);
  const told = [];
  const target = join(to, 'deep', 'er');
  await copyTree(root, target, { onProgress: (progress) => told.push(progress) });
  expect(readFileSync(join(target, 'large')).equals(large)).toBe(true);
  rmSync(join(target, 'large'));
  expect(shapeOf(target)).toEqual(shape);
  const bytes =
    Object.values(shape)
      .filter((content) => content !== FOLDER)
      .join('').length + large.length;
  expect(told.at(-1)).toEqual({ entries: Object.keys(shape).length + 2, bytes });
  expect(told).toEqual(
    told.toSorted((first, second) => first.entries - second.entries || first.bytes - second.bytes),
  );
  if (isLinux) expect(descriptorsFor(dirname(root))).toEqual([]);
});

test('links are copied as they are, and one in the way is replaced, not written through', async (context) => {
  needs(context, 'symlinks');
  const { root, to, outside } = treeOf({
    out: '-> ../outside',
    loop: '-> .',
    dangling: '-> /none',
    file: 'new',
  });
  plant(outside, { file: 'kept' });
  plant(to, { file: '-> ../outside/file', loop: 'old' });
  await copyTree(root, to);
  expect([shapeOf(to), shapeOf(outside)]).toEqual([shapeOf(root), { file: 'kept' }]);
});

test('a link where a folder belongs is an error, and is not followed', async (context) => {
  needs(context, 'symlinks');
  const { root, to, outside } = treeOf({ 'a/file': 'new' });
  plant(outside, { file: 'kept' });
  plant(to, { a: '-> ../outside' });
  expect(await rejection(copyTree(root, to))).toMatchObject({ code: 'EEXIST', dest: join(to, 'a') });
  expect(shapeOf(outside)).toEqual({ file: 'kept' });
});

test('permissions are copied whatever the umask, and a folder that was there keeps its own', async (context) => {
  needs(context, 'permissions');
  const { root, to } = treeOf({ 'closed/file': '', tool: '', 'there/x': '', open: FOLDER });
  const modes = { '': 0o750, closed: 0o550, 'closed/file': 0o400, tool: 0o4777, open: 0o1777, there: 0o755 };
  for (const [name, mode] of Object.entries(modes)) chmodSync(join(root, name), mode);
  const modesIn = (): object =>
    Object.fromEntries(Object.keys(modes).map((name) => [name, statSync(join(to, name)).mode & 0o7777]));
  await copyTree(root, to);
  expect(modesIn()).toEqual(modes);
  chmodSync(join(to, 'there'), 0o700);
  await copyTree(root, to, { filter: ({ name }) => name !== 'closed' });
  expect(modesIn()).toEqual({ ...modes, there: 0o700 });
  for (const top of [root, to]) chmodSync(join(top, 'closed'), 0o700);
});

test('times are kept only if asked', async () => {
  const { root, to, outside } = treeOf({ 'a/b': 'x' });
  const names = ['a/b', 'a', ''];
  for (const name of names) utimesSync(join(root, name), 1e9, 1e9 + 0.5);
  await copyTree(root, to, { preserveTimestamps: true });
  await copyTree(root, outside);
  const timesIn = (top: string): number[] =>
    names.map((name) => Math.round(statSync(join(top, name)).mtimeMs));
  expect(timesIn(to)).toEqual(Array(3).fill(1e12 + 500));
  // Windows gives the copy of a file its time of modification in any case.
  expect(timesIn(outside).slice(isWindows ? 1 : 0)).not.toContain(1e12 + 500);
});

test.for([true, false])('with overwrite %s it adds to what is there', async (overwrite) => {
  const { root, to } = treeOf({ 'a/both': 'new', 'a/added': 'new' });
  plant(to, { 'a/both': 'older', 'a/own': 'own' });
  await copyTree(root, to, { overwrite });
  expect(shapeOf(to)).toEqual({
    a: FOLDER,
    'a/both': overwrite ? 'new' : 'older',
    'a/added': 'new',
    'a/own': 'own',
  });
});

test('a folder in the way of a file stays, and the error names both paths', async () => {
  const { root, to } = treeOf({ a: 'file' });
  plant(to, { 'a/b': 'kept' });
  expect(await rejection(copyTree(root, to))).toMatchObject({ path: join(root, 'a'), dest: join(to, 'a') });
  expect(shapeOf(to)).toEqual({ a: FOLDER, 'a/b': 'kept' });
});

test('a filter is asked about each entry, and not about those in a folder that it refused', async () => {
  const { root, to } = treeOf({ 'a/keep': '1', 'a/drop': '2', 'drop/keep': '3' });
  const asked = [];
  const filter = async ({ name, path, depth }): Promise<boolean> => {
    asked.push(`${depth} ${below(root, path)}`);
    return name !== 'drop';
  };
  await copyTree(root, to, { filter });
  expect(asked.sort()).toEqual(['1 a', '1 drop', '2 a/drop', '2 a/keep']);
  expect(shapeOf(to)).toEqual({ a: FOLDER, 'a/keep': '1' });
});

test('entries that vanish after they were listed are skipped', async () => {
  const { root, to } = treeOf({ file: '', 'folder/x': '', stays: 'x' });
  const filter = ({ name, path }): boolean => {
    if (name !== 'stays') rmSync(path, { recursive: true });
    return true;
  };
  await copyTree(root, to, { filter });
  const { folder, ...rest } = shapeOf(to);
  expect([folder ?? FOLDER, rest]).toEqual([FOLDER, { stays: 'x' }]);
});

test('a folder is not copied into itself, under any name', async () => {
  const { root, outside } = treeOf({ 'a/b': 'x' });
  const targets = [root, join(root, 'a'), join(root, 'new', 'er')];
  if (isLinux) {
    symlinkSync(join(root, 'a'), outside);
    targets.push(join(outside, 'new'));
  }
  for (const to of targets) {
    const error = await rejection(copyTree(root, to));
    expect(error).toMatchObject({
      code: 'ERR_INVALID_ARG_VALUE',
      message: expect.stringContaining('into itself'),
    });
  }
  expect(shapeOf(root)).toEqual({ a: FOLDER, 'a/b': 'x' });
  await copyTree(root, `${root}2`);
  expect(shapeOf(`${root}2`)).toEqual(shapeOf(root));
});

test('a missing source, bad arguments and an early cancel make nothing', async () => {
  const { root, to, outside } = treeOf({ a: '' });
  expect(await rejection(copyTree(outside, to))).toMatchObject({ code: 'ENOENT', path: outside });
  expect(await rejection(copyTree(root, to, { overwrite: 1 }))).toMatchObject({
    code: 'ERR_INVALID_ARG_TYPE',
  });
  expect(await rejection(copyTree(root, to, { signal: AbortSignal.abort() }))).toMatchObject(CANCELLED);
  expect(existsSync(to)).toBe(false);
});

test('holes stay holes', async (context) => {
  needs(context, 'proc');
  const { root, to } = treeOf({ sparse: 'start' });
  const path = join(root, 'sparse');
  truncateSync(path, 8 << 20);
  writeFileSync(path, 'middle', { flag: 'a' });
  truncateSync(path, 16 << 20);
  if (statSync(path).blocks > 1024) context.skip('the temporary folder has no sparse files');
  await copyTree(root, to);
  expect(readFileSync(join(to, 'sparse')).equals(readFileSync(path))).toBe(true);
  expect(statSync(join(to, 'sparse')).blocks).toBeLessThanOrEqual(1024);
});

/** Large files among more folders than one round of the copy takes on. */
function longCopy(): { root: string; to: string; expectOnlyWholeFiles(): void } {
  const { root, to } = treeOf(spread(150, 2));
  const large = 'large'.repeat(1 << 20);
  const shape: Shape = { ...shapeOf(root), one: large, two: large };
  plant(root, { one: large, two: large });
  const expectOnlyWholeFiles = (): void => {
    const left = shapeOf(to);
    expect(Object.keys(left).filter((name) => left[name] !== shape[name])).toEqual([]);
    expect(Object.keys(left).length).toBeLessThan(Object.keys(shape).length);
  };
  return { root, to, expectOnlyWholeFiles };
}

test.for(['a cancel', 'a callback that throws'])(
  '%s leaves only whole files, and nothing open',
  async (cause) => {
    const { root, to, expectOnlyWholeFiles } = longCopy();
    const token = new CancelToken();
    let asked = 0;
    const copying = copyTree(root, to, {
      // It never answers for the last file, so that the copy cannot end by itself.
      filter: ({ depth }) => depth < 3 || ++asked < 300 || new Promise(() => {}),
      onProgress({ bytes }) {
        if (bytes > 0 && cause !== 'a cancel') throw new Error(cause);
        if (bytes > 0) token.cancel();
      },
      signal: token,
    });
    expect(await rejection(copying)).toMatchObject(cause === 'a cancel' ? CANCELLED : { message: cause });
    expectOnlyWholeFiles();
    if (isLinux) expect(descriptorsFor(dirname(root))).toEqual([]);
  },
);

test('process.exit() during a copy leaves only whole files', async () => {
  const { root, to, expectOnlyWholeFiles } = longCopy();
  const body = `
    let asked = 0;
    void io.copyTree(args[0], args[1], { filter: ({ depth }) => depth < 3 || ++asked < 300 || new Promise(() => {}) });
    const hasBegun = () => fs.existsSync(args[1]) && fs.readdirSync(args[1]).some((name) => !name.startsWith('d'));
    while (!hasBegun()) await new Promise(setImmediate);
    process.exit(0);`;
  expect(await runNode(program(body), { args: [root, to] })).toMatchObject({ code: 0, stderr: '' });
  expectOnlyWholeFiles();
});
