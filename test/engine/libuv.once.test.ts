// What is particular to the libuv backend. The rest of the suite runs on it as on any other.

import { closeSync, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as calls from '../../src/engine/libuv/calls.js';
import { root, runNode, startNode } from '../support/child.js';
import { tempFile } from '../support/files.js';
import { needs, permissionFlags } from '../support/platform.js';
import { CANCELLED, lastSaid, program } from '../support/program.js';

const env = { RINGIO_BACKEND: 'libuv' };

test('what it cannot do is ERR_UNSUPPORTED_OPERATION, and the file works on', async () => {
  const source = program(`
    const file = await io.openRaw(args[0], 'r+');
    const calls = [file.lock(), file.tryLock(), file.unlock(), file.allocate(0, 9)];
    const errors = await Promise.all(calls.map((call) => call.catch(({ code, message }) => code + ' ' + message)));
    say([errors, String(await file.readAll())]);
    await file.close();`);
  const [errors, content] = lastSaid(await runNode(source, { env, args: [tempFile('data')] }));
  expect(errors).toEqual(
    Array(4).fill(expect.stringMatching(/^ERR_UNSUPPORTED_OPERATION Cannot .*file'.*libuv/)),
  );
  expect(content).toBe('data');
});

test('an exit keeps the order of calls that were still waiting for a thread', async () => {
  const path = tempFile('0123456789');
  const source = program(`
    const { pbkdf2 } = await import('node:crypto');
    const file = await io.openRaw(args[0], 'r+');
    for (let thread = 0; thread < 4; thread++) pbkdf2('', '', 30_000, 32, 'sha256', () => {});
    file.write(Buffer.from('first write'));
    file.seek(0);
    file.write(Buffer.from('FIRST'));
    file.truncate(8);
    await Promise.resolve();
    process.exit();`);
  expect(await runNode(source, { env, args: [path] })).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync(path, 'utf8')).toBe('FIRST wr');
});

test.for([
  ['r+', '0123456789'],
  ['w', ''],
])('on %s, the exit repeats a write only after a thread that was held up has made it', ([flags, content]) => {
  const fd = openSync(tempFile(content), flags);
  onTestFinished(() => closeSync(fd));
  let pauses = 0;
  const pause = vi.spyOn(Atomics, 'wait').mockImplementation(() => {
    if (++pauses === 30) writeSync(fd, 'late', 2);
    return 'timed-out';
  });
  onTestFinished(() => pause.mockRestore());
  expect([calls.write(fd, [Buffer.from('late')], 2).again(), pauses]).toEqual([4, 30]);
});

describe('where the permission model hides /proc', () => {
  const flags = permissionFlags(`--allow-fs-read=${root}`);

  test('a descriptor that was handed in still knows its position and its direction', async () => {
    const fd = openSync(tempFile('0123456789'), 'r');
    readSync(fd, Buffer.alloc(3));
    const source = program(`
      const file = await io.openRaw(0, 'r', { closeFd: false });
      const results = [String(await file.read(2)), await file.tell(), String(await file.read(2))];
      await file.seek(-6, 'current');
      say([...results, String(await file.readAll()), (await outcome(io.openRaw(0, 'w'))).code]);`);
    const ended = await runNode(source, { env, flags, stdio: [fd, 'pipe', 'pipe'] });
    closeSync(fd);
    expect(lastSaid(ended)).toEqual(['34', 5, '56', '123456789', 'EBADF']);
  });

  test('a read of stdin can be cancelled, and does not delay the exit', async (context) => {
    needs(context, 'fifo');
    const source = program(`
      say(await outcome(io.stdin().readLine({ signal: io.CancelToken.timeout(1) })));
      await io.stdout().write(await io.stdin().readLine());
      io.stdin().readLine();
      await turn();
      process.exit();`);
    const { child, printed, ended } = startNode(source, { env, flags });
    await printed('AbortError');
    child.stdin.write('line\n');
    expect(await ended).toMatchObject({ code: 0, stdout: 'line' });
  });
});

test('a read that has to block still rejects when it is cancelled, and the next read gets its bytes', async (context) => {
  needs(context, 'fifo');
  const source = program(`
    const socket = await io.openRaw(3, 'r+');
    const result = await outcome(socket.readSome(99, { signal: io.CancelToken.timeout(1) }));
    await socket.write(Buffer.from('cancelled'));
    say([result, String(await socket.read(2)), String(await socket.readAll())]);
    await socket.close();`);
  const { child, ended } = startNode(source, { env, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
  child.stdio[3].once('data', () => child.stdio[3].end('hello'));
  expect(lastSaid(await ended)).toEqual([CANCELLED, 'he', 'llo']);
});
