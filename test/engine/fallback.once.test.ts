import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { evaluate, nodeCommand, root, runNode, start } from '../support/child.js';
import { tempDir, tempFile } from '../support/files.js';
import { needs, permissionFlags } from '../support/platform.js';
import { needsTool } from '../support/tools.js';
import { runWorkload } from '../support/workload.js';

const AUTOMATIC = { RINGIO_BACKEND: '' };
const FIRST_ERROR = `
  import { readFile } from 'ringio';
  const { code, message } = await readFile(process.argv[1] ?? 'package.json').catch((error) => error);
  console.log(JSON.stringify({ code, message }));`;

/** The start of a command line whose program gets `code` from io_uring's system calls, or is killed at one. */
function refusingRing(context, code: string, from = 'setup') {
  needs(context, 'proc', 'addon');
  needsTool(context, 'cc');
  const launcher = join(tempDir(), 'refuse-ring');
  execFileSync('cc', ['-o', launcher, join(root, 'test/support/refuse-ring.c')]);
  return [launcher, code === 'kill' ? '0' : String(constants.errno[code]), from];
}

describe('where the ring is refused', () => {
  test.for([
    ['EPERM', 'setup', /not permitted.*Docker.*seccomp profile.*io_uring_disabled/],
    ['ENOSYS', 'setup', /Linux 5\.15.*seccomp/],
    ['ENOMEM', 'setup', /ulimit -l/],
  ])(
    'with %s, threads takes over silently and says how to get it back',
    async ([code, from, advice], context) => {
      const info = await runWorkload({ launcher: refusingRing(context, code, from), env: AUTOMATIC });
      expect(info).toMatchObject({
        backend: 'threads',
        fallbackReason: expect.stringMatching(advice),
        stderr: '',
      });
    },
  );

  test('a profile that allows the set-up and nothing else is found out at the start', async (context) => {
    const launcher = refusingRing(context, 'EPERM', 'enter');
    const env = { ...AUTOMATIC, UV_USE_IO_URING: '0' };
    const { code } = await start([...launcher, ...nodeCommand('setTimeout(() => {})')], { env }).ended;
    if (code !== 0) context.skip('this Node does not run under such a profile');
    expect(await runWorkload({ launcher, env })).toMatchObject({ backend: 'threads' });
  });

  test('a filter that kills ends the process, unless RINGIO_BACKEND is threads', async (context) => {
    const launcher = ['prlimit', '--core=0', ...refusingRing(context, 'kill')];
    const run = (source: string) => start([...launcher, ...nodeCommand(source)], { env: AUTOMATIC }).ended;
    if ((await run('setTimeout(() => {})')).code !== 0) context.skip("this Node's own libuv sets up a ring");
    expect(await run(FIRST_ERROR)).toMatchObject({ signal: 'SIGSYS' });
    const env = { RINGIO_BACKEND: 'threads' };
    expect(await runWorkload({ launcher, env })).toMatchObject({ backend: 'threads', stderr: '' });
  });

  test('forcing io_uring is an error', async (context) => {
    const command = [...refusingRing(context, 'EPERM'), ...nodeCommand(FIRST_ERROR)];
    const { stdout } = await start(command, { env: { RINGIO_BACKEND: 'io_uring' } }).ended;
    expect(JSON.parse(stdout)).toEqual({
      code: 'ERR_UNSUPPORTED_OPERATION',
      message: expect.stringMatching(/io_uring backend.*not permitted/),
    });
  });

  test('npm test says so and goes on, unless every backend is required', async (context) => {
    // With a filter that matches no file, or the suite would run inside itself.
    const script = ['scripts/test.mjs', '--passWithNoTests', 'no-such-test'];
    const command = [...refusingRing(context, 'EPERM'), process.execPath, ...script];
    const run = (required: string) =>
      start(command, { env: { RINGIO_TEST_BACKENDS: 'io_uring,threads', RINGIO_REQUIRE_BACKENDS: required } })
        .ended;
    expect(await run('')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No test files found'),
      stderr: expect.stringMatching(/not testing the io_uring backend.*not permitted/),
    });
    expect(await run('1')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('not permitted'),
    });
  });
});

test('RINGIO_BACKEND=threads makes no io_uring system call', async (context) => {
  needs(context, 'addon');
  needsTool(context, 'strace');
  const log = tempFile();
  const launcher = ['strace', '-f', '-o', log, '-e', 'trace=/^io_uring'];
  // The leak checker cannot work under a tracer.
  const env = { RINGIO_BACKEND: 'threads', UV_USE_IO_URING: '0', LSAN_OPTIONS: 'detect_leaks=0' };
  const rings = () => readFileSync(log, 'utf8').match(/io_uring_(setup|register)\(/g) ?? [];
  // Newer versions of libuv set up a ring of their own whatever they are told.
  await start([...launcher, ...nodeCommand('')], { env }).ended;
  const ofNode = rings();
  const info = await runWorkload({ launcher, env });
  expect(info.backend).toBe('threads');
  expect(info).not.toHaveProperty('fallbackReason');
  expect(rings()).toEqual(ofNode);
});

test('libuv takes over where the event loop still watches the number of a closed descriptor', async (context) => {
  needs(context, 'proc', 'addon');
  const source = `
    import { closeSync } from 'node:fs';
    import { setImmediate as turn } from 'node:timers/promises';
    import { engineInfo, readFile } from 'ringio';
    process.stdin.resume().unref();
    // The first may end before the loop has polled, and libuv aborts if a new watch finds the descriptor closed.
    await turn();
    await turn();
    closeSync(0);
    const { backend, fallbackReason } = engineInfo();
    console.log(JSON.stringify({ backend, fallbackReason, text: await readFile(process.argv[1], 'utf8') }));`;
  expect(await evaluate(source, { args: [tempFile('whole')], env: AUTOMATIC })).toEqual({
    backend: 'libuv',
    fallbackReason: expect.stringContaining('Pause or destroy the stream'),
    text: 'whole',
  });
});

describe('without the addon', () => {
  test('libuv takes over, with one warning that says what to do', async (context) => {
    needs(context, 'fifo', 'proc');
    const info = await runWorkload({ env: { ...AUTOMATIC, RINGIO_ADDON: tempFile() } });
    expect(info).toMatchObject({ backend: 'libuv', fallbackReason: expect.stringContaining('no addon at') });
    expect(info.stderr.match(/RINGIO_NO_ADDON.*Correct RINGIO_ADDON/g)).toHaveLength(1);
  });

  test('--no-addons is named as the reason, without a warning', async (context) => {
    needs(context, 'addon');
    const source = "console.log((await import('ringio')).engineInfo().fallbackReason)";
    expect(await runNode(source, { flags: ['--no-addons'], env: AUTOMATIC })).toMatchObject({
      stdout: expect.stringContaining('without `--no-addons`'),
      stderr: '',
    });
  });

  test('an addon that does not load is named as the reason, and workers do not warn again', async () => {
    const source = `
      import { Worker } from 'node:worker_threads';
      import { engineInfo } from 'ringio';
      console.log(engineInfo().fallbackReason);
      new Worker("import('ringio').then((io) => console.log(io.engineInfo().backend))", { eval: true });`;
    const { stdout, stderr } = await runNode(source, {
      env: { ...AUTOMATIC, RINGIO_ADDON: tempFile('no code') },
    });
    expect(stdout).toMatch(/could not be loaded[\s\S]*\nlibuv\n$/);
    expect(stderr.match(/RINGIO_NO_ADDON/g)).toHaveLength(1);
  });

  test('forcing a native backend is an error, and forcing libuv is silent', async () => {
    const env = (backend: string) => ({ env: { RINGIO_BACKEND: backend, RINGIO_ADDON: tempFile() } });
    expect(await evaluate(FIRST_ERROR, env('threads'))).toMatchObject({ code: 'ERR_UNSUPPORTED_OPERATION' });
    expect(await runNode(FIRST_ERROR, env('libuv'))).toMatchObject({ stdout: '{}\n', stderr: '' });
  });
});

describe('on another kind of machine', () => {
  /** Installs ringio with files that are no addons, so that the reason names the one that it tried. */
  async function fallBackOn(platform: string, arch: string, prebuilt: string[]) {
    const dir = tempDir();
    const filter = (path) => !path.endsWith('types');
    for (const name of ['dist', 'package.json'])
      cpSync(join(root, name), join(dir, name), { recursive: true, filter });
    for (const target of prebuilt) cpSync(tempFile('no code'), join(dir, 'prebuilds', target, 'ringio.node'));
    const source = `
      const { engineInfo } = await import('ringio');
      Object.defineProperties(process, { platform: { value: '${platform}' }, arch: { value: '${arch}' } });
      console.log(engineInfo().fallbackReason);`;
    return runNode(source, { cwd: dir, env: { ...AUTOMATIC, RINGIO_ADDON: '' } });
  }

  test('arm64 is given its own addon', async (context) => {
    needs(context, 'proc');
    const { stdout } = await fallBackOn('linux', 'arm64', ['linux-x64', 'linux-arm64', 'linux-arm64-musl']);
    expect(stdout).toMatch(/could not be loaded.*prebuilds.linux-arm64.*npm run build/);
  });

  test('an addon that should be there is missed with a warning', async () => {
    const { stdout, stderr } = await fallBackOn('win32', 'x64', ['linux-x64']);
    expect(stdout).toContain('has no prebuilds/win32-x64/ringio.node');
    expect(stderr).toContain('RINGIO_NO_ADDON');
  });

  test('macOS, for which none is shipped, gets no warning', async () => {
    const { stdout, stderr } = await fallBackOn('darwin', 'arm64', ['linux-arm64']);
    expect(stdout).toMatch(/no prebuilt addon for darwin-arm64.*npm run build/);
    expect(stderr).toBe('');
  });
});

describe("under Node's permission model", () => {
  test('libuv is used even where addons are allowed', async (context) => {
    needs(context, 'fifo');
    const flags = permissionFlags('--allow-fs-read=*', '--allow-fs-write=*', '--allow-addons');
    const info = await runWorkload({ flags, env: AUTOMATIC });
    expect(info).toMatchObject({
      backend: 'libuv',
      fallbackReason: expect.stringContaining('permission model'),
    });
  });

  test("a file outside what is allowed gives Node's own refusal", async () => {
    const options = { flags: permissionFlags(`--allow-fs-read=${root}`), args: [tempFile('secret')] };
    expect(await evaluate(FIRST_ERROR, { ...options, env: AUTOMATIC })).toMatchObject({
      code: 'ERR_ACCESS_DENIED',
    });
    expect(await evaluate(FIRST_ERROR, { ...options, env: { RINGIO_BACKEND: 'threads' } })).toMatchObject({
      code: 'ERR_UNSUPPORTED_OPERATION',
      message: expect.stringContaining('permission model'),
    });
  });
});
