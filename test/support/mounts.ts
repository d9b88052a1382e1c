import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { nodeCommand, root, start } from './child.js';
import { tempDir } from './files.js';
import { needs } from './platform.js';
import { lastSaid, program } from './program.js';

/** Skips the test unless temporary files are on a file system that the ring is used for. */
export function needsPlainDisk(context) {
  const ext4XfsAndBtrfs = [0xef53, 0x58465342, 0x9123683e];
  if (!ext4XfsAndBtrfs.includes(statfsSync(tmpdir()).type))
    context.skip('the temporary folder is not on ext4, XFS or Btrfs');
}

/**
 * For the programs of `runMounted`. `sh(script)` runs a shell. The rest control `held-fs.c`: after `hold(call)`, each
 * call of that name waits until `release(call)`, and `arrived(call, count)` resolves once so many have come.
 */
const CONTROLS = `
  import { execFile, spawn } from 'node:child_process';
  import { once } from 'node:events';
  process.chdir(args[0]);
  const sh = (script) => new Promise((resolve, reject) =>
    execFile('sh', ['-ec', script], { env: { PATH: process.env.PATH + ':/usr/sbin:/sbin' } }, (error) => error ? reject(error) : resolve()));
  const pause = () => new Promise((resolve) => setTimeout(resolve, 2));
  const hold = (call) => fs.writeFileSync('control/' + call, '');
  const release = (call) => fs.rmSync('control/' + call);
  const arrived = async (call, count = 1) => { while (fs.statSync('control/' + call).size < count) await pause(); };
  const wasInterrupted = () => fs.existsSync('control/interrupted');
  const server = spawn('./held-fs', ['store', 'control', 'fuse'], { env: {}, stdio: ['ignore', 'pipe', 'inherit'] });
  await once(server.stdout, 'data');
  server.stdout.destroy();
  server.unref();`;

/**
 * Runs `body` as a `program` in a mount namespace of its own, in a folder where `fuse` shows `store` through
 * `held-fs.c`, and gives what it said last. Its mounts and loop devices end with it.
 *
 * The program itself releases the calls that it holds, so one whose event loop stalls never ends. It runs on
 * the libuv backend only with `withoutAddon`.
 */
export async function runMounted(context, body: string, { loopDevice = false, withoutAddon = false } = {}) {
  needs(context, 'proc');
  if (!withoutAddon) needs(context, 'addon');
  if (process.getuid() !== 0 || spawnSync('unshare', ['-m', 'true']).status !== 0)
    context.skip('this user may not mount file systems');
  if (!existsSync('/dev/fuse')) context.skip('this machine has no FUSE');
  if (loopDevice && !existsSync('/dev/loop-control')) context.skip('this machine has no loop devices');
  if (!existsSync('/usr/include/fuse3') && !process.env.RINGIO_REQUIRE_BACKENDS)
    context.skip('libfuse3-dev is not installed');

  const dir = tempDir();
  for (const name of ['store', 'control', 'fuse']) mkdirSync(join(dir, name));
  const source = join(root, 'test/support/held-fs.c');
  const flags = ['-I/usr/include/fuse3', '-D_FILE_OFFSET_BITS=64', '-lfuse3'];
  execFileSync('cc', [source, '-o', join(dir, 'held-fs'), ...flags], { env: { PATH: process.env.PATH } });
  const command = nodeCommand(program(`${CONTROLS}\n${body}`), { args: [dir] });
  const ending = await start(['unshare', '-m', ...command]).ended;
  if (ending.code === 0 && lastSaid(ending)?.skip) context.skip(lastSaid(ending).skip);
  expect(ending.code, ending.stderr).toBe(0);
  return lastSaid(ending);
}

/** For a `runMounted` program: runs `script`, or skips the test if the kernel lacks the file system `type`. */
export function mounting(type: string, script: string) {
  return `await sh(${JSON.stringify(script)}).catch((error) => {
    if (fs.readFileSync('/proc/filesystems', 'utf8').includes('\\t${type}\\n')) throw error;
    say({ skip: 'this kernel has no ${type}' });
    process.exit();
  });`;
}
