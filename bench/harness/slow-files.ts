// File systems that make every call wait.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DataFile, MIB } from '../common/data.js';
import { Unavailable } from '../common/errors.js';
import type { Fixtures } from './fixtures.js';
import { atExit, outputOf, startService } from './processes.js';
import type { Sandbox } from './sandbox.js';
import { compile, requireTool } from './tools.js';

async function mountFuse({ aside }: Fixtures, sandbox: Sandbox, args: string[]): Promise<string> {
  const flags = await outputOf(['pkg-config', '--cflags', '--libs', 'fuse3']).catch(() => {
    throw new Unavailable('it needs pkg-config, fuse3 and libfuse3-dev');
  });
  const executable = await compile('bench/programs/slow-mount.c', aside, flags.trim().split(/\s+/));
  // Not among the fixtures, which are removed recursively.
  const path = fs.mkdtempSync(join(tmpdir(), 'ringio-slow-'));
  const unmount = atExit(() => {
    spawnSync('fusermount3', ['-u', '-z', path], { stdio: 'ignore' });
    fs.rmdirSync(path);
  });
  sandbox.defer(unmount);
  const daemon = await startService([executable, path, ...args]).catch((error: Error) => {
    throw new Unavailable(`FUSE cannot mount here: ${error.message}`);
  });
  sandbox.defer(daemon.stop);
  return path;
}

/** Gives the folder. In a container it is an overlay's lower layer, as a lazily pulled image is. */
export async function slowMount(fixtures: Fixtures, sandbox: Sandbox, delayMs: number): Promise<string> {
  const folder = await mountFuse(fixtures, sandbox, [String(delayMs)]);
  sandbox.cover(folder);
  return folder;
}

/** Gives a file on ext4, on a loop device each of whose reads takes `delayMs`. */
export async function slowDisk(fixtures: Fixtures, sandbox: Sandbox, delayMs: number): Promise<DataFile> {
  if (process.getuid?.() !== 0) throw new Unavailable('a loop device needs root');
  const { path, sizeBytes } = fixtures.file(64 * MIB);
  const [own, folder] = [sandbox.folder(fixtures.aside), sandbox.folder(fixtures.aside)];
  const [content, image] = [join(own, 'content'), join(own, 'image')];
  fs.mkdirSync(content);
  fs.copyFileSync(path, join(content, 'data'));
  await outputOf([requireTool('mkfs.ext4'), '-q', '-b', '4096', '-d', content, image, '96M']);
  const disk = join(await mountFuse(fixtures, sandbox, [String(delayMs), image]), 'disk');
  sandbox.mount(['-t', 'ext4', '-o', 'loop,ro', disk, folder]);
  sandbox.cover(folder);
  return { path: join(folder, 'data'), sizeBytes };
}
