import { expect, test } from 'vitest';
import { root } from '../support/child.js';
import { mounting, needsPlainDisk, runMounted } from '../support/mounts.js';
import { backend } from '../support/platform.js';
import { HELPERS } from './support.js';

const ANY_BACKEND = { withoutAddon: true };

test('a file system that gives no entry types is walked, copied and emptied', async (context) => {
  const body = `${HELPERS}
    await sh('mkdir -p store/top/a/b kept; echo x > store/top/a/b/file; touch kept/x; ln -s $PWD/kept store/top/link');
    const kinds = {};
    for await (const entry of io.walk('fuse/top')) kinds[entry.name] = [entry.isFile(), entry.isDirectory(), entry.isSymbolicLink()].indexOf(true);
    await io.copyTree('fuse/top', 'copy');
    await sh('diff -r --no-dereference store/top copy');
    await io.removeTree('fuse/top');
    say([kinds, fs.readdirSync('store'), fs.readdirSync('kept')]);`;
  expect(await runMounted(context, body, ANY_BACKEND)).toEqual([{ a: 1, b: 1, file: 0, link: 2 }, [], ['x']]);
});

test.for([false, true])(
  'an entry that vanishes between its listing and its lstat is skipped (stats: %s)',
  async (stats, context) => {
    const body = `${HELPERS}
    await sh('touch store/goes store/stays');
    hold('listed');
    const walking = paths('fuse', { stats: ${stats} });
    await arrived('listed');
    fs.rmSync('store/goes');
    release('listed');
    say(await walking);`;
    expect(await runMounted(context, body, ANY_BACKEND)).toEqual(['fuse/stays']);
  },
);

test('a cancel interrupts a listing that does not answer', async (context) => {
  const body = `${HELPERS}
    const token = new io.CancelToken();
    hold('list');
    const walking = failure(paths('fuse', { signal: token }));
    await arrived('list');
    token.cancel();
    say(await walking);`;
  expect(await runMounted(context, body)).toEqual({ code: 'ABORT_ERR' });
});

test.for([
  ['a cancel', 'token.cancel(); await turn(); release("read"); await copying.catch(() => {});'],
  ['process.exit()', 'release("read"); process.exit(0);'],
])(
  '%s in the middle of a file leaves no part of it, and the file that it was to replace',
  async ([, stop], context) => {
    const body = `
    await sh('mkdir to; echo old > to/a; head -c 30M /dev/zero > store/a; cp store/a store/b');
    const token = new io.CancelToken();
    hold('read');
    const copying = io.copyTree('fuse', 'to', { signal: token });
    process.on('exit', () => say(fs.readdirSync('to').map((name) => [name, fs.statSync('to/' + name).size])));
    await arrived('read');
    ${stop}`;
    expect(await runMounted(context, body, ANY_BACKEND)).toSatisfy(
      // The copy goes on from the release until it is stopped, and so might get to the end of a file.
      (left) =>
        left[0][0] === 'a' && left.every(([name, size]) => size === 30 << 20 || (name === 'a' && size === 4)),
    );
  },
);

test('a process that is killed in the middle of a large file leaves nothing of it', async (context) => {
  needsPlainDisk(context);
  const copy =
    "import { copyTree } from 'ringio'; await copyTree(process.argv[1] + '/fuse', process.argv[1] + '/to');";
  const body = `
    await sh('head -c 1M /dev/zero > store/large');
    hold('read');
    const child = spawn(process.execPath, ['--input-type=module', '-e', ${JSON.stringify(copy)}, args[0]], { cwd: ${JSON.stringify(root)} });
    await arrived('read');
    child.kill('SIGINT');
    const [, signal] = await once(child, 'exit');
    release('read');
    say([signal, fs.readdirSync('to')]);`;
  expect(await runMounted(context, body)).toEqual(['SIGINT', []]);
});

test('a full disk is an error that names the file, and leaves only whole files', async (context) => {
  const body = `${HELPERS}
    ${mounting('tmpfs', 'mkdir small from; mount -t tmpfs -o size=1m none small; head -c 3M /dev/urandom > from/large')}
    for (let index = 0; index < 20; index++) fs.writeFileSync('from/' + index, 'whole');
    const failures = [await failure(io.copyTree('from', 'small'))];
    const isPartial = (name) => !fs.existsSync('from/' + name) || !fs.readFileSync('from/' + name).equals(fs.readFileSync('small/' + name));
    const partial = fs.readdirSync('small').filter(isPartial);
    fs.writeFileSync('small/large', 'old');
    failures.push(await failure(io.copyTree('from', 'small', { filter: ({ name }) => name === 'large' })));
    say([failures[0].code, failures[1], partial, fs.readFileSync('small/large', 'utf8')]);`;
  expect(await runMounted(context, body, ANY_BACKEND)).toEqual([
    'ENOSPC',
    { code: 'ENOSPC', path: 'from/large', dest: 'small/large' },
    [],
    'old',
  ]);
});

const COPIES = [
  ['copyTree', "io.copyTree('from', 'to')"],
  [
    'copyFile',
    "(fs.mkdirSync('to'), Promise.all(['dense', 'sparse'].map((name) => io.copyFile('from/' + name, 'to/' + name))))",
  ],
];

test.for(COPIES)(
  '%s shares blocks on XFS, and keeps holes from one file system to another',
  async ([name, copy], context) => {
    if (name === 'copyFile' && backend === 'libuv')
      context.skip('the libuv backend copies a single file by reading and writing');
    const body = `
    ${mounting('xfs', 'truncate -s 320M image; mkfs.xfs -q -m reflink=1 image; mkdir disk; mount -o loop image disk')}
    await sh('cd disk; mkdir from; head -c 12M /dev/urandom > from/dense; truncate -s 20M from/sparse; echo x >> from/sparse; truncate -s 40M from/sparse; sync -f .');
    const freeMiB = () => fs.statfsSync('.').bfree / 256;
    async function copyIn(folder) {
      process.chdir(folder);
      const before = freeMiB();
      await ${copy};
      await sh('diff -r from/ to; sync -f .');
      return { grewMiB: before - freeMiB(), sparseMiB: fs.statSync('to/sparse').blocks / 2048 };
    }
    const within = await copyIn('disk');
    await sh('mkdir ../other; mount -t tmpfs none ../other; ln -s ../disk/from ../other/from');
    const across = await copyIn('../other');
    process.chdir('..');
    await sh('umount disk');
    say({ shared: within.grewMiB < 2, holes: [within.sparseMiB < 2, across.sparseMiB < 2] });`;
    expect(await runMounted(context, body, { ...ANY_BACKEND, loopDevice: true })).toEqual({
      shared: true,
      holes: [true, true],
    });
  },
);
