import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nodeCommand, start } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { STRANGER } from '../support/privileges.js';
import { lastSaid, program } from '../support/program.js';

/** Runs `body` as root, whom the limit on threads does not bind. `becomeLimited()` gives that up. */
async function runLimited(context, body: string, env = {}) {
  needs(context, 'proc', 'addon');
  if (process.getuid() !== 0) context.skip('only root can start Node first and meet the limit later');
  if (process.env.LD_PRELOAD) context.skip('a sanitizer cannot write its reports as another user');
  const dir = tempDir();
  chmodSync(dir, 0o777);
  const source = program(`process.chdir(args[0]);
    await fs.promises.access('.');
    const becomeLimited = () => process.setuid(${STRANGER});
    ${body}`);
  const ending = await start(['prlimit', '--nproc=1', ...nodeCommand(source, { args: [dir] })], { env })
    .ended;
  expect(ending.code, ending.stderr).toBe(0);
  return lastSaid(ending);
}

test('with no thread to be had, calls work and a close frees the descriptor and its lock', async (context) => {
  const body = `
    const [file, rival] = [await io.openRaw('db', 'w+'), await io.openRaw('db', 'r+')];
    await file.lock();
    becomeLimited();
    const bytes = Buffer.alloc(4096, 'x');
    await Promise.all(Array.from({ length: 100 }, (_, page) => file.writeAt(bytes, page * 4096)));
    await file.sync();
    await Promise.all(Array.from({ length: 100 }, (_, name) => io.writeFile('f' + name, 'kept', { atomic: name % 2 === 0 })));
    const { fd } = file;
    await file.close();
    const freed = !fs.existsSync('/proc/self/fd/' + fd);
    say([freed, await rival.tryLock(), (await rival.readAll()).length, await io.readFile('f99', 'utf8')]);
    await rival.close();`;
  expect(await runLimited(context, body)).toEqual([true, true, 409_600, 'kept']);
});

test('with no thread to be had, both ends of a FIFO open and a wait can be cancelled', async (context) => {
  const body = `
    (await import('node:child_process')).execFileSync('mkfifo', ['-m', '666', 'fifo']);
    io.engineInfo();
    becomeLimited();
    const cancelled = await outcome(io.openRaw('fifo', 'r', { signal: io.CancelToken.timeout(5) }));
    const [text] = await Promise.all([io.readFile('fifo', 'utf8'), io.writeFile('fifo', 'through')]);
    say([cancelled.code, text]);`;
  expect(await runLimited(context, body)).toEqual(['ABORT_ERR', 'through']);
});

test('an engine that cannot get its first threads runs on libuv, and says why', async (context) => {
  const body = `
    io.allocAligned(1);
    becomeLimited();
    await io.writeFile('a', 'kept');
    say([await io.readFile('a', 'utf8'), io.engineInfo()]);`;
  const [text, info] = await runLimited(context, body, { RINGIO_BACKEND: '' });
  expect([text, info.backend]).toEqual(['kept', 'libuv']);
  expect(info.fallbackReason).toContain('ulimit -u');
});

test('with no thread to be had, waits for a lock leave a worker for the close that ends them', async (context) => {
  const body = `
    // One at a time, so that the pool does not grow while it still can, and have a thread for every wait.
    const holder = await io.openRaw('db', 'a+'), rivals = [];
    while (rivals.length < 6) rivals.push(await io.openRaw('db', 'a+'));
    await holder.lock();
    becomeLimited();
    const waits = rivals.map((file) => file.lock().then(() => 'locked', (error) => error.code).finally(() => file.close()));
    const first = await Promise.race(waits);
    await holder.close();
    say([first, (await Promise.all(waits)).includes('locked')]);`;
  expect(await runLimited(context, body)).toEqual(['ENOMEM', true]);
});
