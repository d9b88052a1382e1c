import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Unavailable } from '../common/errors.mjs';
import { atExit, outputOf } from './cleanup.mjs';
import { compile } from './tools.mjs';

/**
 * Mounts a file system on which every call takes 100 ms.
 * @param {string} buildDir
 * @returns {Promise<{ path: string, unmount: () => void }>}
 */
export async function mountSlowly(buildDir) {
  const flags = await outputOf(['pkg-config', '--cflags', '--libs', 'fuse3']).catch(() => {
    throw new Unavailable('it needs pkg-config, fuse3 and libfuse3-dev');
  });
  const executable = await compile('slow-mount', buildDir, flags.trim().split(/\s+/));
  // Not among the fixtures, which are removed recursively.
  const path = mkdtempSync(join(tmpdir(), 'ringio-slow-'));
  const daemon = spawn(executable, [path]);
  const unmount = atExit(() => {
    spawnSync('fusermount3', ['-u', '-z', path], { stdio: 'ignore' });
    daemon.stdin.destroy();
    rmdirSync(path);
  });
  const complaint = await Promise.race([
    once(daemon.stdout, 'data').then(() => undefined),
    text(daemon.stderr),
  ]);
  if (complaint === undefined) return { path, unmount };
  unmount();
  throw new Unavailable(`FUSE cannot mount here: ${complaint.trim().split('\n')[0]}`);
}
