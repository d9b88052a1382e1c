import * as fs from 'node:fs';
import { devNull } from 'node:os';
import { basename, dirname, join, toNamespacedPath } from 'node:path';
import { allocAligned, openRaw, readFile, writeFile } from 'ringio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { evaluate, nodeCommand, start } from '../support/child.js';
import { rejection, tempDir, tempFile } from '../support/files.js';
import { isWine, needs } from '../support/platform.js';
import { EXCLUSIVE, onWindows } from './support.js';

onWindows();

describe('paths', () => {
  test('a path of over 260 characters works', async () => {
    const folder = join(tempDir(), ...Array(4).fill('d'.repeat(100)));
    fs.mkdirSync(folder, { recursive: true });
    await writeFile(join(folder, '長い'), 'deep');
    expect(fs.readdirSync(folder)).toEqual(['長い']);
    expect(await readFile(join(folder, '長い'), 'utf8')).toBe('deep');
  });

  test('every spelling of a path names the file that Node finds', async () => {
    const path = tempFile('found');
    const [drive, folder] = [path.slice(0, 2), dirname(path)];
    const spellings = [
      'file',
      './missing/../file',
      `..\\${basename(folder)}\\\\file`,
      `${drive}file`,
      path.slice(2),
      `${drive}\\..\\..${path.slice(2)}`,
      path.replaceAll('\\', '/').toUpperCase(),
      toNamespacedPath(path),
      `\\\\.\\${path}`,
    ];
    const source = `
      import { readFile } from 'ringio';
      const [folder, ...spellings] = process.argv.slice(1);
      process.chdir(folder);
      console.log(JSON.stringify(await Promise.all(spellings.map((path) => readFile(path, 'utf8').catch(String)))));`;
    expect(await evaluate(source, { args: [folder, ...spellings] })).toEqual(spellings.map(() => 'found'));
  });

  test('a UNC path reaches its share', async (context) => {
    const prefix = process.env.WINEPREFIX;
    if (!prefix) context.skip('it needs a share, which Wine makes from a folder');
    const server = join(`Z:${prefix}`, 'dosdevices/unc/ringio-test');
    fs.mkdirSync(join(server, 'share'), { recursive: true });
    onTestFinished(() => fs.rmSync(server, { recursive: true }));
    await writeFile('\\\\ringio-test\\share\\..\\file', 'shared');
    expect(fs.readFileSync(join(server, 'share/file'), 'utf8')).toBe('shared');
    expect(await readFile('//ringio-test/share/file', 'utf8')).toBe('shared');
    expect(await readFile('\\\\?\\UNC\\ringio-test\\share\\file', 'utf8')).toBe('shared');
  });

  test.for(['dot.', 'space ', 'aux.txt', 'nul'])(
    'the name "%s" is a file, as it is for Node',
    async (name) => {
      const folder = tempDir();
      await writeFile(join(folder, name), 'kept');
      expect([fs.readdirSync(folder), fs.readFileSync(join(folder, name), 'utf8')]).toEqual([[name], 'kept']);
    },
  );

  test.for(['NUL', 'nul', devNull])('%s is a device and no console', async (name) => {
    await using file = await openRaw(name, 'w+');
    expect(file).toMatchObject({ isTTY: false, seekable: false });
    expect([await file.write(Buffer.from('gone')), await file.read(1)]).toEqual([4, null]);
    await using writer = await openRaw(name, 'a');
    expect(writer.isTTY).toBe(false);
  });
});

describe('sharing', () => {
  test('others may read, write, rename and delete a file that is open', async () => {
    const path = tempFile('old');
    await using file = await openRaw(path, 'r+');
    fs.writeFileSync(path, 'new');
    fs.renameSync(path, `${path}.moved`);
    fs.unlinkSync(`${path}.moved`);
    expect(String(await file.readAll())).toBe('new');
  });

  test('an atomic write replaces a file that is open, whose reader keeps the old contents', async (context) => {
    needs(context, 'addon');
    if (isWine) context.skip('Wine cannot replace a file that is open');
    const path = tempFile('old');
    await using reader = await openRaw(path);
    await writeFile(path, 'new', { atomic: true });
    expect([String(await reader.readAll()), fs.readFileSync(path, 'utf8')]).toEqual(['old', 'new']);
  });

  test.for(['r', 'r+', 'w', 'a', 'a+'])('close frees every handle of a file in mode %s', async (mode) => {
    const path = tempFile('x');
    const file = await openRaw(path, mode);
    // Enough reads for a second handle.
    for (let round = 0; file.readable && round < 20; round++) await file.readAt(Buffer.alloc(1), 0);
    await file.lock();
    const openAlone = () => fs.closeSync(fs.openSync(path, EXCLUSIVE));
    expect(openAlone).toThrow('EBUSY');
    await file.close();
    expect(openAlone).not.toThrow();
  });

  test('a file that allows no second handle is read and written all the same', async () => {
    await using file = await openRaw(tempFile('abc'), fs.constants.O_RDWR | EXCLUSIVE);
    await file.writeAt(Buffer.from('X'), 1);
    for (let round = 0; round < 20; round++) expect(await file.readAt(Buffer.alloc(4), 0)).toBe(3);
    expect(String(await file.readAll())).toBe('aXc');
  });

  test("errors are Node's own", async () => {
    const [held, readOnly] = [tempFile(''), tempFile('')];
    const fd = fs.openSync(held, EXCLUSIVE);
    onTestFinished(() => fs.closeSync(fd));
    fs.chmodSync(readOnly, 0o444);
    const cases = [
      [held, 'r'],
      [dirname(held), 'w'],
      [join(readOnly, 'below'), 'r'],
      [`${held}<`, 'w'],
      ['', 'r'],
    ];
    for (const [path, mode] of cases) {
      const { code, errno } = await rejection(fs.promises.open(path, mode));
      expect(await rejection(openRaw(path, mode)), path).toMatchObject({ code, errno, path });
    }
  });
});

describe('descriptors', () => {
  test('node:fs and a child process can use one of ours', async () => {
    const path = tempFile();
    await using file = await openRaw(path, 'a+');
    await file.write(Buffer.from('1'));
    fs.writeSync(file.fd, '2');
    await start(nodeCommand("process.stdout.write('3')"), { stdio: ['ignore', file.fd, 'inherit'] }).ended;
    await file.write(Buffer.from('4'));
    const view = Buffer.alloc(4);
    expect([fs.readSync(file.fd, view, 0, 4, 0), String(view)]).toEqual([4, '1234']);
  });

  test('redirected streams share their positions with the parent, and keep their bytes', async () => {
    const path = tempFile();
    const [input, output] = [fs.openSync(tempFile('1\né\r\n3\n')), fs.openSync(path, 'w')];
    onTestFinished(() => [input, output].forEach((fd) => void fs.closeSync(fd)));
    fs.readSync(input, Buffer.alloc(2));
    fs.writeSync(output, '<');
    const source = `
      import { stdin, stdout } from 'ringio';
      await stdout().write(await stdin().readLine());
      await stdout().buffer.write(Buffer.from([0x80, 0x0a]));`;
    await start(nodeCommand(source), { stdio: [input, output, 'inherit'] }).ended;
    fs.writeSync(output, '>');
    expect([fs.readFileSync(path, 'latin1'), fs.readFileSync(input, 'utf8')]).toEqual([
      '<\xc3\xa9\x80\n>',
      '3\n',
    ]);
  });

  test('the At forms leave the position of one from node:fs alone', async () => {
    await using file = await openRaw(fs.openSync(tempFile('abcdef'), 'r+'), 'r+');
    await file.read(1);
    const views = Array.from({ length: 20 }, () => Buffer.alloc(2));
    await Promise.all([file.writeAt(Buffer.from('Z'), 9), ...views.map((view) => file.readAt(view, 4))]);
    expect([new Set(views.map(String)), String(await file.read(2))]).toEqual([new Set(['ef']), 'bc']);
  });
});

describe('a file that appends', () => {
  test('can be truncated, extended, synced and locked', async () => {
    const path = tempFile('abcdef');
    await using file = await openRaw(path, 'a');
    await using other = await openRaw(path);
    await file.lock();
    await file.truncate(2);
    await file.allocate(0, 3);
    await file.write(Buffer.from('Z'));
    await file.sync();
    expect([await other.tryLock(), String(await other.readAll())]).toEqual([false, 'ab\0Z']);
  });

  test('can be direct', async () => {
    const path = tempFile(Buffer.alloc(4096, 1));
    await using file = await openRaw(path, 'a', { direct: true });
    await file.seek(0);
    await file.writev([allocAligned(4096).fill(2), allocAligned(4096).fill(3)]);
    const content = fs.readFileSync(path);
    expect([content.length, content[0], content[4096], content[8192]]).toEqual([12_288, 1, 2, 3]);
  });
});

describe('locks', () => {
  test('do not pile up, and can change kind', async () => {
    const path = tempFile('');
    await using first = await openRaw(path);
    await using second = await openRaw(fs.openSync(path));
    for (const options of [{}, { shared: true }]) {
      expect([await second.tryLock(options), await second.tryLock(options)]).toEqual([true, true]);
      expect(await first.tryLock()).toBe(false);
      await second.unlock();
      expect(await first.tryLock()).toBe(true);
      await first.unlock();
    }
    await first.lock();
    await first.lock({ shared: true });
    expect([await second.tryLock({ shared: true }), await second.tryLock()]).toEqual([true, false]);
    await second.unlock();
    expect([await first.tryLock(), await second.tryLock({ shared: true })]).toEqual([true, false]);
  });
});
