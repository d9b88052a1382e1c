import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { AtomicFile, BufferedFile, CancelToken, copyFile, openAtomic, TextFile, writeFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { evaluate, runNode } from '../../support/child.ts';
import { pattern, rejection, tempDir, tempFifo, tempFile } from '../../support/files.ts';
import { needs } from '../../support/platform.ts';

const NEW = Buffer.from('new');

/** Every file in the folder of `path`, with its content. */
function folderOf(path) {
  const dir = dirname(path);
  return Object.fromEntries(
    fs.readdirSync(dir).map((name) => [name, fs.readFileSync(join(dir, name), 'utf8')]),
  );
}

function cancelled() {
  const token = new CancelToken();
  token.cancel();
  return token;
}

describe('AtomicFile', () => {
  test('the target keeps its old content until the commit', async () => {
    const path = tempFile('old');
    const file = await openAtomic(path);
    expect(file).toBeInstanceOf(BufferedFile);
    expect(file.name).toBe(path);
    await file.write(NEW);
    await file.flush();
    expect(Object.values(folderOf(path)).sort()).toEqual(['new', 'old']);
    expect(fs.readFileSync(path, 'utf8')).toBe('old');
    await file.commit();
    expect(file.closed).toBe(true);
    await file.discard();
    expect(folderOf(path)).toEqual({ file: 'new' });
    expect((await rejection(file.commit())).code).toBe('ERR_FILE_CLOSED');
  });

  test('a commit takes in writes that were not awaited, and the text of a TextFile over it', async () => {
    const path = tempFile();
    const file = await openAtomic(path);
    const text = new TextFile(file);
    file.write(NEW);
    text.write(' and');
    text.write(' text');
    await file.commit();
    await text.close();
    expect(folderOf(path)).toEqual({ file: 'new and text' });
  });

  test('it can be sought in and read back before the commit', async () => {
    const path = tempFile();
    const file = await openAtomic(path);
    await file.write(Buffer.from('????body'));
    await file.seek(0);
    await file.write(Buffer.from('head'));
    expect(String(await file.read())).toBe('body');
    await file.commit();
    expect(folderOf(path)).toEqual({ file: 'headbody' });
  });

  test.for(['discard', 'close'])('%s leaves the old file and no other', async (method) => {
    const path = tempFile('old');
    const file = await openAtomic(path);
    await file.write(pattern(1 << 20));
    await file[method]();
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('a cancelled commit leaves the old file and no other', async () => {
    const path = tempFile('old');
    const file = await openAtomic(path);
    await file.write(NEW);
    expect((await rejection(file.commit({ signal: cancelled() }))).name).toBe('AbortError');
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('after a cancelled write, the commit is refused', async () => {
    const path = tempFile('old');
    const file = await openAtomic(path);
    await file.write(NEW);
    await rejection(file.write(NEW, { signal: cancelled() }));
    expect((await rejection(file.commit())).name).toBe('AbortError');
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('a failed rename leaves no temporary file', async () => {
    const path = tempFile();
    const file = await openAtomic(path);
    fs.mkdirSync(join(path, 'taken'), { recursive: true });
    expect((await rejection(file.commit())).syscall).toBe('rename');
    expect(fs.readdirSync(dirname(path))).toEqual(['file']);
  });

  test('errors name the target, not the temporary file', async () => {
    const dir = tempDir();
    const path = join(dir, 'missing', 'file');
    expect(await rejection(openAtomic(path))).toMatchObject({ code: 'ENOENT', path });
    expect(await rejection(openAtomic(dir))).toMatchObject({ code: 'EISDIR', path: dir });
    expect(() => new AtomicFile()).toThrow(/use openAtomic/);
  });

  test('a FIFO is not replaced', async (context) => {
    needs(context, 'fifo');
    expect((await rejection(openAtomic(tempFifo()))).code).toBe('ERR_UNSUPPORTED_OPERATION');
  });

  test('a name as long as the system allows, in any script, can be replaced', async (context) => {
    needs(context, 'permissions');
    const path = join(tempDir(), `a${'語'.repeat(84)}`);
    await writeFile(path, 'new', { atomic: true });
    expect(Object.values(folderOf(path))).toEqual(['new']);
  });

  test('through links, the links stay and the target keeps its mode and owner', async (context) => {
    needs(context, 'symlinks', 'permissions');
    const path = tempFile('old');
    const links = tempDir();
    if (process.getuid() === 0) fs.chownSync(path, 1234, 5678);
    fs.chmodSync(path, 0o640);
    const { mode, uid, gid } = fs.statSync(path);
    fs.symlinkSync(path, join(links, 'near'));
    fs.symlinkSync('near', join(links, 'far'));
    await writeFile(join(links, 'far'), 'new', { atomic: true });
    expect(fs.readlinkSync(join(links, 'far'))).toBe('near');
    expect(fs.readlinkSync(join(links, 'near'))).toBe(path);
    expect(fs.statSync(path)).toMatchObject({ mode, uid, gid });
    expect(folderOf(path)).toEqual({ file: 'new' });
  });

  test('a dangling link gets its target, and a loop is refused', async (context) => {
    needs(context, 'symlinks');
    const dir = tempDir();
    fs.mkdirSync(join(dir, 'real', 'deep'), { recursive: true });
    fs.symlinkSync('real/deep', join(dir, 'short'));
    fs.symlinkSync('../target', join(dir, 'real', 'deep', 'link'));
    await writeFile(join(dir, 'short', 'link'), 'new', { atomic: true });
    expect(fs.readFileSync(join(dir, 'real', 'target'), 'utf8')).toBe('new');
    fs.symlinkSync('loop', join(dir, 'loop'));
    expect((await rejection(openAtomic(join(dir, 'loop')))).code).toBe('ELOOP');
  });

  test('the temporary file of a private target is private, and a new target gets its permissions', async (context) => {
    needs(context, 'permissions');
    const path = tempFile();
    await writeFile(path, 'old', { atomic: true, mode: 0o600 });
    await using file = await openAtomic(path);
    expect(fs.statSync(path).mode & 0o777).toBe(0o600);
    expect((await file.stat()).mode & 0o777).toBe(0o600);
  });

  test('advanceMtime gives each version a later second than the last', async () => {
    const path = tempFile('old');
    for (let round = 0; round < 3; round++) {
      const before = Math.floor(fs.statSync(path).mtimeMs / 1000);
      const file = await openAtomic(path, { advanceMtime: true });
      await file.write(NEW);
      await file.commit();
      expect(Math.floor(fs.statSync(path).mtimeMs / 1000)).toBeGreaterThan(before);
    }
  });

  test.for([
    ['a natural end', ''],
    ['process.exit()', 'process.exit()'],
    ['an uncaught exception', 'throw new Error()'],
  ])('%s without a commit leaves no temporary file', async ([, ending]) => {
    const path = tempFile('old');
    const source = `import { openAtomic } from 'ringio';
      globalThis.file = await openAtomic(process.argv[1]);
      await file.write(Buffer.from('new'));
      ${ending}`;
    expect((await runNode(source, { args: [path] })).stderr).not.toContain('not written');
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('a commit and an atomic writeFile that were not awaited are finished by process.exit()', async () => {
    const [first, second] = [tempFile('old'), tempFile('old')];
    const source = `import { openAtomic, writeFile } from 'ringio';
      const file = await openAtomic(process.argv[1], { advanceMtime: true });
      file.write(Buffer.from('new'));
      file.commit();
      writeFile(process.argv[2], 'new', { atomic: true });
      process.exit();`;
    expect(await runNode(source, { args: [first, second] })).toMatchObject({ code: 0, stderr: '' });
    expect([folderOf(first), folderOf(second)]).toEqual([{ file: 'new' }, { file: 'new' }]);
  });

  test('a dropped file is discarded, with a warning', async () => {
    const path = tempFile('old');
    const source = `import { readdirSync } from 'node:fs';
      import { openAtomic } from 'ringio';
      let warning;
      process.on('warning', ({ message }) => (warning = message));
      await openAtomic(process.argv[1]).then((file) => file.write(Buffer.from('new')));
      while (!warning || readdirSync(process.argv[2]).length > 1) await new Promise((resolve) => setImmediate(resolve, gc()));
      console.log(JSON.stringify(warning));`;
    expect(await evaluate(source, { args: [path, dirname(path)], flags: ['--expose-gc'] })).toContain(path);
    expect(folderOf(path)).toEqual({ file: 'old' });
  });
});

describe('atomic: true', () => {
  test('writeFile takes an iterable, and one that throws leaves the old file', async () => {
    const path = tempFile('old');
    async function* broken() {
      yield 'half';
      throw new Error('no more');
    }
    expect((await rejection(writeFile(path, broken(), { atomic: true }))).message).toBe('no more');
    expect(folderOf(path)).toEqual({ file: 'old' });
    await writeFile(path, ['n', 'ew'], { atomic: true });
    expect(folderOf(path)).toEqual({ file: 'new' });
  });

  test('writeFile cancelled midway leaves the old file', async () => {
    const path = tempFile('old');
    const signal = new CancelToken();
    async function* stuck() {
      yield 'half';
      signal.cancel();
      await new Promise(() => {});
    }
    expect((await rejection(writeFile(path, stuck(), { atomic: true, signal }))).name).toBe('AbortError');
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('writeFile refuses what cannot be atomic', async () => {
    const path = tempFile('old');
    for (const [target, flag] of [[path, 'a'], [path, 'wx'], [1]]) {
      expect((await rejection(writeFile(target, 'new', { atomic: true, flag }))).code).toBe(
        'ERR_INVALID_ARG_VALUE',
      );
    }
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('over the file size limit, the old file stays', async (context) => {
    needs(context, 'limits');
    const path = tempFile('old');
    const source = `import { openAtomic, writeFile } from 'ringio';
      const whole = await writeFile(process.argv[1], Buffer.alloc(20_000), { atomic: true }).catch((error) => error);
      const file = await openAtomic(process.argv[1]);
      await file.write(Buffer.alloc(20_000));
      console.log(JSON.stringify([whole.code, await file.commit().catch((error) => error.code)]));`;
    expect(await evaluate(source, { args: [path], limits: '-f 8' })).toEqual(['EFBIG', 'EFBIG']);
    expect(folderOf(path)).toEqual({ file: 'old' });
  });

  test('many at once succeed with few descriptors', async (context) => {
    needs(context, 'limits');
    const dir = tempDir();
    const source = `import { writeFile } from 'ringio';
      await Promise.all(Array.from({ length: 150 }, (_, n) => writeFile(process.argv[1] + '/' + n, 'new', { atomic: true })));`;
    expect(await runNode(source, { args: [dir], limits: '-n 64' })).toMatchObject({ code: 0, stderr: '' });
    expect(fs.readdirSync(dir)).toHaveLength(150);
  });

  test('copyFile replaces the target, with the permissions of the source', async () => {
    const [from, to] = [tempFile('new'), tempFile('old')];
    fs.chmodSync(from, 0o751);
    await copyFile(from, to, { atomic: true });
    expect(folderOf(to)).toEqual({ file: 'new' });
    expect(fs.statSync(to).mode).toBe(fs.statSync(from).mode);
  });

  test('copyFile cancelled midway, or onto itself, leaves the old file', async () => {
    const [from, to] = [tempFile(pattern(9 << 20)), tempFile('old')];
    const signal = new CancelToken();
    const copying = copyFile(from, to, { atomic: true, signal, onProgress: () => signal.cancel() });
    expect((await rejection(copying)).name).toBe('AbortError');
    expect((await rejection(copyFile(to, to, { atomic: true }))).code).toBe('ERR_INVALID_ARG_VALUE');
    expect(folderOf(to)).toEqual({ file: 'old' });
  });
});
