import { execFileSync } from 'node:child_process';
import * as nodeSync from 'node:fs';
import node from 'node:fs/promises';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import ringio from 'ringio/fs';
import { describe, expect, test } from 'vitest';
import { evaluate, nodeCommand, root, runNode, start } from '../support/child.js';
import { descriptorsFor, tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsRoot, ownMounts, STRANGER } from '../support/privileges.js';
import { expectAllSame, expectSame } from './differential.js';
import { expectSameOnRandomTrees, makeRandomTree, SEEDS } from './random-tree.js';

const recursive = true;
const withFileTypes = true;
const settled = (calls) => Promise.allSettled(calls);
const notUtf8 = (folder: string) => Buffer.concat([Buffer.from(`${folder}/n`), Buffer.from([0xff])]);

async function entriesOf(opening) {
  const entries = [];
  for await (const entry of await opening) entries.push(entry);
  return entries;
}

/** What each puts into the folder `path`. */
const ODDITIES = {
  'a FIFO': (path) => execFileSync('mkfifo', [`${path}/fifo`]),
  'a link to its own folder': (path) => nodeSync.symlinkSync('.', `${path}/loop`),
  'a link that ends with a slash': (path) => nodeSync.symlinkSync('nowhere/', `${path}/slash`),
  'a link out of the tree': (path) => nodeSync.symlinkSync('../../file', `${path}/out`),
  'a file whose name is not UTF-8': (path) => nodeSync.writeFileSync(notUtf8(path), 'bytes'),
  'a folder whose name is not UTF-8': (path) => nodeSync.mkdirSync(notUtf8(path)),
  'a set-user-ID file': (path) => nodeSync.writeFileSync(`${path}/tool`, 'run', { mode: 0o4755 }),
  "a stranger's file": (path) => {
    nodeSync.writeFileSync(`${path}/theirs`, 'kept');
    if (process.geteuid() === 0) nodeSync.chownSync(`${path}/theirs`, STRANGER, STRANGER);
  },
};

test.for(Object.keys(ODDITIES))(
  'a tree with %s is listed, copied and removed as in Node',
  async (name, context) => {
    needs(context, 'symlinks', 'fifo');
    const calls = [
      (fs, at) =>
        settled([
          fs.readdir(at('dir/in'), { withFileTypes }),
          fs.readdir(at('dir/in'), 'buffer'),
          fs.readdir(at('dir'), { recursive }),
          fs.readdir(at('dir'), { recursive, withFileTypes }),
          entriesOf(fs.opendir(at('dir/in'))),
        ]),
      (fs, at) => fs.cp(at('dir'), at('copy'), { recursive }),
      (fs, at) => fs.rm(at('dir'), { recursive }),
    ];
    for (const call of calls)
      await expectSame((fs, at) => {
        nodeSync.mkdirSync(at('dir/in'));
        ODDITIES[name](at('dir/in'));
        return call(fs, at);
      }, String(call));
  },
);

describe('readdir', () => {
  test("gives Node's entries in Node's order, however the root is spelled", () =>
    expectSameOnRandomTrees((fs, at) => {
      const roots = [at('tree'), `${at('')}/./tree//`, `${at('dir')}/../tree`, pathToFileURL(at('tree'))];
      const forms = [undefined, { withFileTypes }, { recursive }, { recursive, withFileTypes }];
      return settled(
        [...roots, relative('.', at('tree'))].flatMap((path) => forms.map((form) => fs.readdir(path, form))),
      );
    }));

  test('takes options, and fails, as in Node', async () => {
    const encodings = ['buffer', 'hex', 'latin1', 'utf16le', 'klingon'];
    const inherited = Object.create({ withFileTypes });
    const others = [null, 5, () => {}, inherited, { withFileTypes: 1 }, { recursive: 'yes' }, { signal: 5 }];
    const forms = encodings.flatMap((encoding) => [
      encoding,
      { encoding, withFileTypes },
      { encoding, recursive },
    ]);
    await expectSame((fs, at) => {
      nodeSync.writeFileSync(at('dir/é'), '');
      return settled([
        ...[...forms, ...others].map((options) => fs.readdir(at('dir'), options)),
        fs.readdir(Buffer.from(at('dir')), { withFileTypes }),
        ...['missing', 'file'].flatMap((name) => [fs.readdir(at(name)), fs.readdir(at(name), { recursive })]),
      ]);
    });
  });

  test("gives Node's own class, and the whole of a folder that takes several reads", async () => {
    const dir = tempDir();
    nodeSync.mkdirSync(join(dir, 'large'));
    nodeSync.writeFileSync(join(dir, 'file'), '');
    for (let index = 0; index < 1000; index++)
      nodeSync.linkSync(join(dir, 'file'), join(dir, 'large', `${index}`));
    for (let index = 0; index < 100; index++) nodeSync.writeFileSync(join(dir, 'large', `file ${index}`), '');
    const lists = (fs) =>
      Promise.all([
        fs.readdir(join(dir, 'large'), { withFileTypes }),
        fs.readdir(dir, { recursive, withFileTypes }),
        entriesOf(fs.opendir(join(dir, 'large'))),
      ]);
    expect(await lists(ringio)).toStrictEqual(await lists(node));
  });
});

describe('opendir', () => {
  test("gives Node's entries in Node's order", async () => {
    for (const seed of SEEDS) {
      const path = join(tempDir(), 'tree');
      makeRandomTree(path, seed);
      for (const options of [
        undefined,
        { bufferSize: 2 },
        { recursive },
        { recursive, bufferSize: 1 },
        'hex',
      ])
        expect(await entriesOf(ringio.opendir(path, options)), `seed ${seed}`).toStrictEqual(
          await entriesOf(node.opendir(path, options)),
        );
    }
  });

  test("gives a Dir of Node's, whose blocking, callback and promise forms mix", () =>
    expectAllSame([
      async (fs, at) => {
        for (const name of 'abc') nodeSync.writeFileSync(at(`dir/${name}`), '');
        const dir = await fs.opendir(at('dir'), { bufferSize: 1 });
        const first = dir.readSync();
        const reading = [
          dir.read(),
          new Promise((resolve) => dir.read((_, entry) => resolve(entry))),
          dir.read(),
        ];
        const refused = await settled([(async () => dir.closeSync())()]);
        const names = [first, ...(await Promise.all(reading))].map((entry) => entry?.name).sort();
        await dir.close();
        return [
          dir instanceof nodeSync.Dir,
          dir.path,
          names,
          refused,
          await settled([dir.read(), dir.close()]),
        ];
      },
      (fs, at) => fs.opendir(at('missing')),
      (fs, at) => entriesOf(fs.opendir(at('file'))),
      (fs, at) => fs.opendir(at('dir'), 5),
    ]));
});

describe('rm', () => {
  test('removes a tree, and nothing that its links lead to', () =>
    expectSameOnRandomTrees(async (fs, at) => {
      const [first] = nodeSync
        .readdirSync(at('tree'), { withFileTypes })
        .filter((entry) => entry.isDirectory());
      nodeSync.renameSync(first ? at(`tree/${first.name}`) : at('dir'), at('part'));
      await fs.rm(at('part'), { recursive });
      const left = nodeSync.readdirSync(at('tree'), { recursive });
      return [left, await fs.rm(`${at('tree')}/`, { recursive, force: true })];
    }));

  test('takes options as in Node', async () => {
    const bad = [null, 5, { recursive: 1 }, { force: undefined }, { maxRetries: -1 }, { retryDelay: '1' }];
    for (const options of [...bad, {}, { recursive, maxRetries: 2, retryDelay: 1 }])
      await expectSame((fs, at) => {
        nodeSync.writeFileSync(at('dir/in'), '');
        return settled(['dir', 'file', 'missing'].map((name) => fs.rm(Buffer.from(at(name)), options)));
      }, JSON.stringify(options));
  });

  test('stops at a mount point and leaves what is mounted there, as in Node', async (context) => {
    const dir = tempDir();
    for (const path of ['a tree/mount', 'kept']) nodeSync.mkdirSync(join(dir, path), { recursive });
    nodeSync.writeFileSync(join(dir, 'kept/file'), '');
    const program = `
      import { execFileSync } from 'node:child_process';
      import { rm } from 'ringio/fs';
      process.chdir(process.argv[1]);
      execFileSync('mount', ['--bind', 'kept', 'a tree/mount']);
      for (const path of ['a tree', 'a tree/mount']) await rm(path, { recursive: true }).catch(({ code }) => console.log(code));`;
    const { stdout } = await start([...ownMounts(context), ...nodeCommand(program, { args: [dir] })]).ended;
    expect([stdout, nodeSync.readdirSync(join(dir, 'kept'))]).toEqual(['EBUSY\nEBUSY\n', ['file']]);
  });
});

test('a user who lacks a permission gets the error that Node gives', async (context) => {
  needs(context, 'permissions');
  needsRoot(context);
  const dir = tempDir();
  nodeSync.chmodSync(dir, 0o777);
  const [nodes, ours] = await evaluate(
    `
    import * as sync from 'node:fs';
    import node from 'node:fs/promises';
    import ringio from 'ringio/fs';
    process.chdir(process.argv[1]);
    const recursive = { recursive: true };
    const calls = [(fs) => fs.readdir('t', recursive), (fs) => fs.cp('t', 'copy', recursive), (fs) => fs.rm('t', recursive)];
    // The stranger may be unable to read the package's files.
    sync.mkdirSync('t');
    for (const call of calls) await call(ringio);
    const outcomes = [[], []];
    for (const [index, fs] of [node, ringio].entries())
      for (const [path, mode] of [['t', 0o300], ['t/in', 0o300], ['t/in', 0o500], ['t/in/file', 0o200]])
        for (const call of calls) {
          for (const name of ['t', 'copy']) sync.rmSync(name, { recursive: true, force: true });
          process.seteuid(${STRANGER});
          sync.mkdirSync('t/in', recursive);
          sync.writeFileSync('t/in/file', 'content');
          sync.chmodSync(path, mode);
          outcomes[index].push(await call(fs).catch((error) => ({ ...error, message: error.message })));
          process.seteuid(0);
        }
    console.log(JSON.stringify(outcomes));`,
    { args: [dir] },
  );
  expect(ours).toEqual(nodes);
  expect(nodes.filter((outcome) => outcome?.code === 'EACCES').length).toBeGreaterThan(6);
});

test('plain trees are listed, copied and removed on the engine, and no descriptor stays open', async (context) => {
  needs(context, 'addon', 'proc');
  const dir = tempDir();
  makeRandomTree(`${dir}/tree`, 2);
  const leftToNode = await evaluate(
    `
    import { promises } from 'node:fs';
    const leftToNode = [];
    for (const name of ['readdir', 'opendir', 'cp', 'rm']) promises[name] = async () => leftToNode.push(name);
    const fs = await import('ringio/fs');
    process.chdir(process.argv[1]);
    const recursive = true;
    await fs.readdir('tree');
    await fs.readdir('tree', { recursive });
    await fs.opendir('tree');
    await fs.cp('tree', 'copy', { recursive });
    await fs.rm('copy', { recursive });
    await fs.mkdir('a/b', { recursive });
    await fs.writeFile('a/b/file', 'content');
    await fs.cp('a/b/file', 'a/other');
    for (let round = 0; round < 2; round++) await fs.cp('a', 'copy', { recursive });
    for (const path of ['a/other', 'a/missing', 'a', 'copy']) await fs.rm(path, { recursive, force: true });
    await fs.cp('tree', 'copy', { recursive, dereference: true });
    console.log(JSON.stringify(leftToNode));`,
    { args: [dir] },
  );
  expect(leftToNode).toEqual(['cp']);
  await ringio.readdir(dir, { recursive });
  await ringio.cp(`${dir}/tree`, `${dir}/copy`, { recursive });
  await ringio.rm(`${dir}/copy`, { recursive });
  expect(descriptorsFor(dir)).toEqual([]);
});

test('an rm or cp that is started just before process.exit() harms no write that the exit finishes', async (context) => {
  needs(context, 'addon', 'proc');
  const dir = tempDir();
  for (const name of ['removed', 'replaced', 'source']) nodeSync.mkdirSync(join(dir, name));
  nodeSync.writeFileSync(join(dir, 'source/file'), 'copied');
  const ending = await runNode(
    `
    import * as fs from 'ringio/fs';
    process.chdir(process.argv[1]);
    await fs.rm('missing', { force: true });
    fs.rm('removed', { recursive: true });
    fs.cp('source', 'replaced', { recursive: true });
    for (const name of ['removed', 'replaced']) fs.writeFile(name + '/file', 'written');
    for (let line = 0; line < 200; line++) fs.appendFile('log', 'keeps the exit busy');
    process.exit();`,
    { args: [dir] },
  );
  expect(ending).toMatchObject({ code: 0, stderr: '' });
  for (const name of ['removed', 'replaced'])
    expect(nodeSync.readFileSync(join(dir, name, 'file'), 'utf8')).toBe('written');
});

test("the calls on trees are Node's when their code cannot be loaded", async (context) => {
  needs(context, 'addon', 'proc');
  const dir = tempDir();
  nodeSync.cpSync(join(root, 'dist'), `${dir}/dist`, {
    recursive,
    filter: (path) => !/types$|part-(?!core|fs)/.test(path),
  });
  for (const name of ['package.json', 'build']) nodeSync.symlinkSync(join(root, name), join(dir, name));
  const results = await evaluate(
    `
    process.chdir(process.argv[1]);
    const fs = await import(process.argv[1] + '/dist/fs.js');
    await fs.mkdir('a/b', { recursive: true });
    await fs.cp('a', 'c', { recursive: true });
    await fs.rm('a', { recursive: true });
    const dir = await fs.opendir('c');
    console.log(JSON.stringify([await fs.readdir('c', { recursive: true }), dir.readSync().name, dir.closeSync()]));`,
    { args: [dir] },
  );
  expect([results, nodeSync.existsSync(`${dir}/a`)]).toEqual([[['b'], 'b', null], false]);
});
