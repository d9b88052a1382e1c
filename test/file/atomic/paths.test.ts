import fs from 'node:fs';
import { join } from 'node:path';
import { openAtomic, writeFile } from 'ringio';
import { expect, test } from 'vitest';
import { evaluate, nodeCommand, start } from '../../support/child.js';
import { descriptorsFor, rejection, tempDir, tempFile } from '../../support/files.js';
import { isWindows, needs } from '../../support/platform.js';
import { needsRoot, ownMounts, STRANGER } from '../../support/privileges.js';

const program = (body) => `import fs from 'node:fs'; import { openAtomic, writeFile } from 'ringio';
  const save = (path) => writeFile(path, 'new', { atomic: true }).then(() => 'saved', ({ code }) => code);
  const top = process.argv[1];
  process.chdir(top);
  console.log(JSON.stringify(await (async () => { ${body} })()));`;

function treeOf(dir) {
  const files = fs
    .readdirSync(dir, { recursive: true })
    .filter((name) => fs.statSync(join(dir, name)).isFile());
  return Object.fromEntries(
    files.map((name) => [name.replaceAll('\\', '/'), fs.readFileSync(join(dir, name), 'utf8')]),
  );
}

/** Runs `body` in `dir`, if asked with an empty /proc. */
async function run(context, body, dir, hasProc = true) {
  if (hasProc) return evaluate(program(body), { args: [dir] });
  const hide = [...ownMounts(context), 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh'];
  if (process.env.LD_PRELOAD) context.skip('a sanitizer needs /proc');
  const { stdout, stderr } = await start([...hide, ...nodeCommand(program(body), { args: [dir] })]).ended;
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

function needsRenamedFolders(context) {
  if (isWindows) context.skip('Windows does not rename a folder that is in use');
}

test.for([true, false])(
  'a relative path starts at the working folder after it was renamed; /proc: %s',
  async (hasProc, context) => {
    needsRenamedFolders(context);
    const dir = tempDir();
    const body = `fs.mkdirSync('live'); process.chdir('live'); process.cwd();
    const early = await openAtomic('early');
    fs.renameSync(top + '/live', top + '/retired');
    fs.mkdirSync(top + '/live');
    await early.commit();
    return save('late');`;
    expect(await run(context, body, dir, hasProc)).toBe('saved');
    expect(treeOf(dir)).toEqual({ 'retired/early': '', 'retired/late': 'new' });
  },
);

test.for([true, false])(
  'a change of working folder does not move an open atomic file; /proc: %s',
  async (hasProc, context) => {
    const dir = tempDir();
    const body = `fs.mkdirSync('first'); fs.mkdirSync('second'); process.chdir('first');
    const [kept, dropped] = [await openAtomic('kept'), await openAtomic('dropped')];
    globalThis.dropped = dropped;
    process.chdir('../second');
    await kept.commit();
    return 'done';`;
    await run(context, body, dir, hasProc);
    expect(treeOf(dir)).toEqual({ 'first/kept': '' });
  },
);

test('a commit lands in the folder that was opened, though another has taken its name', async (context) => {
  needs(context, 'proc');
  const dir = tempDir();
  fs.mkdirSync(`${dir}/live`);
  const file = await openAtomic(`${dir}/live/file`);
  fs.renameSync(`${dir}/live`, `${dir}/retired`);
  fs.mkdirSync(`${dir}/live`);
  await file.commit();
  expect([treeOf(dir), descriptorsFor(dir)]).toEqual([{ 'retired/file': '' }, []]);
});

test('without /proc, a commit whose folder cannot be found again rejects, and touches no other', async (context) => {
  const dir = tempDir();
  const body = `fs.mkdirSync('live');
    const file = await openAtomic('live/file');
    fs.renameSync('live', 'retired'); fs.mkdirSync('live'); fs.writeFileSync('live/file', 'other');
    return file.commit().catch(({ message }) => message);`;
  expect(await run(context, body, dir, false)).toContain('it was moved or removed');
  expect(treeOf(`${dir}/live`)).toEqual({ file: 'other' });
});

test('an absolute path needs no working folder', async (context) => {
  needsRenamedFolders(context);
  const body = `fs.mkdirSync('brief'); process.chdir('brief'); fs.rmdirSync('../brief'); return save(top + '/file');`;
  expect(await run(context, body, tempDir())).toBe('saved');
});

test.for([true, false])(
  'a folder that can only be written, below one that is closed, takes a file; /proc: %s',
  async (hasProc, context) => {
    needsRoot(context);
    const dir = tempDir();
    const body = `await save('warm'); fs.rmSync('warm');
    fs.mkdirSync('drop'); fs.chmodSync('drop', 0o333); process.chdir('drop');
    process.setuid(${STRANGER});
    return save('file');`;
    expect(await run(context, body, dir, hasProc)).toBe('saved');
    expect(treeOf(dir)).toEqual({ 'drop/file': 'new' });
  },
);

test('a link that the kernel will not follow is not followed', async (context) => {
  const [dir, victim] = [tempDir(), tempFile('kept')];
  const mount = `mount -t tmpfs -o nosymfollow none "$0" || exit 77; ln -s '${victim}' "$0/link" && exec "$@"`;
  const command = nodeCommand(program(`return save('link');`), { args: [dir] });
  const { code, stdout } = await start([...ownMounts(context), 'sh', '-c', mount, dir, ...command]).ended;
  if (code === 77) context.skip('this system has no nosymfollow mounts');
  expect([JSON.parse(stdout), fs.readFileSync(victim, 'utf8')]).toEqual(['ELOOP', 'kept']);
});

test("another user's link in a shared folder is refused under fs.protected_symlinks", async (context) => {
  needs(context, 'proc');
  needsRoot(context);
  if (fs.readFileSync('/proc/sys/fs/protected_symlinks', 'utf8') === '0\n')
    context.skip('fs.protected_symlinks is off');
  const [dir, victim] = [tempDir(), tempFile('kept')];
  fs.chmodSync(dir, 0o1777);
  for (const target of [victim, `${victim}.new`]) {
    const link = join(dir, `to-${target.length}`);
    fs.symlinkSync(target, link);
    fs.lchownSync(link, STRANGER, STRANGER);
    expect(await rejection(writeFile(link, 'new', { atomic: true }))).toMatchObject({
      code: 'EACCES',
      path: link,
    });
  }
  expect(treeOf(join(victim, '..'))).toEqual({ file: 'kept' });
});

test('a name that stands for an open file is not replaced', async (context) => {
  needs(context, 'proc');
  const path = tempFile('kept');
  const fd = fs.openSync(path, 'a');
  const error = await rejection(writeFile(`/dev/fd/${fd}`, 'new', { atomic: true }));
  fs.closeSync(fd);
  expect([error.code, fs.readFileSync(path, 'utf8')]).toEqual(['ERR_UNSUPPORTED_OPERATION', 'kept']);
});

test('a folder and a name that are not UTF-8 are kept as they are', async (context) => {
  needs(context, 'proc');
  const folder = Buffer.from(`${tempDir()}/\xff`, 'latin1');
  const path = Buffer.concat([folder, Buffer.from('/\xfe', 'latin1')]);
  fs.mkdirSync(folder);
  await writeFile(path, 'new', { atomic: true });
  expect([fs.readdirSync(folder, 'latin1'), fs.readFileSync(path, 'utf8')]).toEqual([['\xfe'], 'new']);
});
