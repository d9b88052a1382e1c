import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, truncateSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { open, openRaw, openText, readFile } from 'ringio';
import { expect, test } from 'vitest';
import { evaluate, nodeCommand, start, startNode } from '../support/child.js';
import { pattern, rejection, tempDir, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsTool } from '../support/tools.js';

/** Runs `source` in namespaces of its own, after the shell commands in `before`; `$0` there is its argv[1]. */
async function evaluateUnshared(context, before, source, argument) {
  needs(context, 'proc');
  if (spawnSync('unshare', ['-rm', 'true']).status !== 0)
    context.skip('this user may not make a mount namespace');
  const command = [
    'unshare',
    '-rm',
    'bash',
    '-c',
    `${before} && exec "$@"`,
    argument,
    ...nodeCommand(source, { args: [argument] }),
  ];
  const { code, stdout, stderr } = await start(command).ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('on a full disk every layer reports ENOSPC, and an atomic write keeps the old file', async (context) => {
  const source = `import * as ringio from 'ringio'; import fs from 'node:fs';
    process.chdir(process.argv[1]);
    fs.writeFileSync('old', 'old');
    const data = Buffer.alloc(200000, 'x'), results = {};
    const attempt = async (name, write) => {
      const { code, bytesWritten } = await write().then(() => ({}), (error) => error);
      const size = fs.statSync('new', { throwIfNoEntry: false })?.size;
      results[name] = name === 'raw' || name === 'writeFile' ? [code, bytesWritten === size && size > 0] : code;
      fs.rmSync('new', { force: true });
    };
    const inPieces = async (file, piece) => {
      try { for (let i = 0; i < 2000; i++) await file.write(piece); } finally { await file.close(); }
    };
    await attempt('raw', () => ringio.openRaw('new', 'w').then((file) => file.write(data).finally(() => file.close())));
    await attempt('writeFile', () => ringio.writeFile('new', data));
    await attempt('buffered', async () => inPieces(await ringio.open('new', 'w'), data.subarray(0, 100)));
    await attempt('text', async () => inPieces(await ringio.openText('new', 'w'), 'x'.repeat(100)));
    await attempt('copy', () => ringio.copyFile(process.execPath, 'new'));
    await attempt('atomic', () => ringio.writeFile('old', data, { atomic: true }));
    console.log(JSON.stringify([results, fs.readdirSync('.'), fs.readFileSync('old', 'utf8')]));`;
  const [results, ...left] = await evaluateUnshared(
    context,
    'mount -t tmpfs -o size=64k none "$0"',
    source,
    tempDir(),
  );
  const exact = ['ENOSPC', true];
  expect(results).toEqual({
    raw: exact,
    writeFile: exact,
    buffered: 'ENOSPC',
    text: 'ENOSPC',
    copy: 'ENOSPC',
    atomic: 'ENOSPC',
  });
  expect(left).toEqual([['old'], 'old']);
});

test.for([32, 0])(
  'with %i KiB of lockable memory the engine works, on a smaller ring or none',
  async (limit, context) => {
    needs(context, 'ring');
    const source = `delete process.env.RINGIO_BACKEND;
    const { engineInfo, openRaw } = await import('ringio');
    const file = await openRaw(process.argv[1]);
    const counts = await Promise.all(Array.from({ length: 3000 }, () => file.readAt(Buffer.alloc(9), 0)));
    await file.close();
    console.log(JSON.stringify({ ...engineInfo(), total: counts.reduce((a, b) => a + b) }));`;
    const info = await evaluateUnshared(context, `ulimit -l ${limit}`, source, tempFile('abc'));
    expect(info.total).toBe(9000);
    // Either may be right: the limit is for all of a user's processes together, and some kernels exempt rings.
    expect(`${info.backend}: ${info.fallbackReason}`).toMatch(/^io_uring: undefined$|^threads: .*ulimit -l/);
  },
);

test('a failing sync rejects, and an atomic write that cannot be synced keeps the old file', async (context) => {
  needsTool(context, 'strace');
  const path = tempFile('old');
  const source = `import { open, writeFile } from 'ringio';
    const path = process.argv[1], failure = ({ code, syscall }) => code + ' ' + syscall;
    const file = await open(path, 'r+');
    const results = [await file.sync().catch(failure), await file.datasync().catch(failure)];
    await file.close();
    console.log(JSON.stringify([...results, await writeFile(path, 'new', { atomic: true }).catch(({ code }) => code)]));`;
  const inject = [
    'strace',
    '-f',
    '--seccomp-bpf',
    '-o',
    '/dev/null',
    '-e',
    'fsync,fdatasync',
    '-e',
    'inject=fsync,fdatasync:error=EIO',
  ];
  const { stdout, stderr } = await start([...inject, ...nodeCommand(source, { args: [path] })]).ended;
  expect(JSON.parse(stdout || '0'), stderr).toEqual(['EIO fsync', 'EIO fdatasync', 'EIO']);
  expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['old', ['file']]);
});

test('with no descriptor left an open is EMFILE, and open files go on working', async (context) => {
  needs(context, 'limits');
  const source = `import { open } from 'ringio';
    process.stdout.write('');
    const files = [];
    const failure = await (async () => { for (;;) files.push(await open(process.argv[1])); })().catch(({ code }) => code);
    const texts = new Set(await Promise.all(files.map((file) => file.readAll().then(String))));
    await Promise.all(files.map((file) => file.close()));
    await (await open(process.argv[1])).close();
    console.log(JSON.stringify([failure, ...texts]));`;
  expect(await evaluate(source, { args: [tempFile('abc')], limits: '-n 48' })).toEqual(['EMFILE', 'abc']);
});

test.for([openRaw, open])(
  'a file from $name that is truncated mid-read ends early, with only its own bytes',
  async (opener) => {
    const data = pattern(8_000_000);
    const path = tempFile(data);
    await using file = await opener(path);
    const first = await file.read(1000);
    truncateSync(path, 5_000_000);
    expect(Buffer.concat([first, await file.readAll()]).equals(data.subarray(0, 5_000_000))).toBe(true);
  },
);

test('a whole-file read that races a truncation gives at least what is left', async () => {
  const data = pattern(20_000_000);
  const path = tempFile(data);
  const reading = readFile(path);
  await new Promise(setImmediate);
  truncateSync(path, 1000);
  expect((await reading).subarray(0, 1000).equals(data.subarray(0, 1000))).toBe(true);
});

test('a file that is unlinked mid-read is read to its end', async () => {
  const path = tempFile('line\n'.repeat(200_000));
  await using file = await openText(path);
  await file.readLine();
  unlinkSync(path);
  expect((await file.readAll()).length).toBe(999_995);
});

test('a buffered write to /dev/full is reported by close, which still frees the descriptor', async (context) => {
  needs(context, 'proc');
  const file = await open('/dev/full', 'w');
  await file.write(Buffer.from('x'));
  expect([(await rejection(file.close())).code, file.closed]).toEqual(['ENOSPC', true]);
});

test('kill -9 at any moment of an atomic write leaves the old file or the new one, whole', async () => {
  const size = 300_000;
  const path = tempFile(Buffer.alloc(size));
  const source = `import { writeFile } from 'ringio';
    for (let round = 1; ; round++) {
      const pieces = Array(10).fill(Buffer.alloc(${size / 10}, round));
      await writeFile(process.argv[1], round % 2 ? pieces : Buffer.concat(pieces), { atomic: true });
      if (round === 1) console.log('writing');
    }`;
  for (let kill = 0; kill < 10; kill++) {
    const { child, printed, ended } = startNode(source, { args: [path] });
    await printed('writing');
    // Whatever the delay turns out to be, the result must hold.
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 15));
    child.kill('SIGKILL');
    await ended;
    const bytes = readFileSync(path);
    expect(bytes.equals(Buffer.alloc(size, bytes[0]))).toBe(true);
  }
});

test('when a write that several appends share fails, each of them rejects and none is made again', async (context) => {
  needs(context, 'addon');
  needsTool(context, 'strace');
  const path = tempFile('');
  const source = `import { openRaw } from 'ringio';
    const file = await openRaw(process.argv[1], 'a');
    const writes = [...'0ABC'].map((text) => file.write(Buffer.from(text)).catch(({ code, bytesWritten }) => [code, bytesWritten]));
    console.log(JSON.stringify(await Promise.all(writes)));
    await file.close();`;
  const inject = ['strace', '-f', '-o', '/dev/null', '-P', path, '-e', 'inject=writev:error=EIO'];
  const { stdout, stderr } = await start([...inject, ...nodeCommand(source, { args: [path] })]).ended;
  expect(JSON.parse(stdout || '0'), stderr).toEqual([1, ...Array(3).fill(['EIO', 0])]);
  expect(readFileSync(path, 'utf8')).toBe('0');
});
