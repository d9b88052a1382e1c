import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { clientOf, folderWith, HUGE_BYTES, listen, until } from '../http/support.js';
import { backend, needs } from '../support/platform.js';
import { childrenOf, failure, isRefused, ringio, serving } from './support.js';

const FILES = { 'index.html': 'home', huge: HUGE_BYTES };

describe.for([1, 2])('with --workers %i', (workers) => {
  const args = ['--workers', `${workers}`];

  test('it serves the working directory on loopback, and says so', async () => {
    const { cwd, line, port, get } = await serving(FILES, args);
    expect(line).toBe(
      `Serving ${cwd} at http://127.0.0.1:${port}/ (${backend}${workers > 1 ? ', 2 workers' : ''})\n`,
    );
    expect((await get('/')).text).toBe('home');
  });

  test('Ctrl+C hangs up on idle connections, finishes a download, and exits', async (context) => {
    needs(context, 'signals');
    const { child, ended, port, open, get } = await serving(FILES, args, { detached: true });
    const silent = connect(port, '127.0.0.1').on('error', () => {});
    const hungUp = new Promise((resolve) => silent.on('close', resolve));
    await once(silent, 'connect');
    const download = await open('/huge');
    await get('/');
    process.kill(-child.pid, 'SIGINT');
    await hungUp;
    await until(() => isRefused(port));
    let received = 0;
    for await (const chunk of download.stream) received += chunk.length;
    expect(received).toBe(HUGE_BYTES);
    expect(await ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Finishing[^\n]*\n$/) });
  });

  test('a second signal does not wait for a client that has stalled', async (context) => {
    needs(context, 'signals');
    const { child, ended, printed, open } = await serving(FILES, args);
    await open('/huge');
    child.kill('SIGTERM');
    await printed('Finishing');
    child.kill('SIGINT');
    // The output ends only when the workers, which share it, have ended too.
    expect((await ended).signal).toBe('SIGINT');
  });

  test('a busy port gets one line', async () => {
    const { port } = await listen(() => {});
    const { ended } = ringio(['serve', folderWith(), '--port', `${port}`, ...args]);
    expect(await ended).toMatchObject(failure(1, `port ${port} on 127.0.0.1 is already in use`));
  });
});

test('a worker that dies is replaced, and SIGTERM to the first process drains them all', async (context) => {
  needs(context, 'proc');
  const { child, ended, printed, port } = await serving(FILES, ['-w', '2']);
  const [victim] = childrenOf(child.pid);
  process.kill(victim, 'SIGKILL');
  await printed(`worker ${victim} ended by SIGKILL`);
  await until(() => childrenOf(child.pid).length === 2);
  expect((await clientOf(port).get('/')).text).toBe('home');
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
});

test('what is no folder is not served', async () => {
  const folder = folderWith({ file: '' });
  const run = (name) => ringio(['serve', '-p', '0', join(folder, name)]).ended;
  expect(await run('none')).toMatchObject(failure(1, "none': no such file or directory"));
  expect(await run('file')).toMatchObject(failure(1, 'it is not a folder'));
});
