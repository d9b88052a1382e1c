// The parts of a Debian system for QEMU: a kernel, a few programs, and a disk that holds them and the project.

import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { searchDebian, unpackDebian } from '../lib/debian.mjs';
import { fetchPeer, nodePeer } from '../lib/peers.mjs';
import { buildPrebuild } from '../lib/prebuilds.mjs';
import { root, run } from '../lib/run.mjs';
import { unlessFresh } from '../lib/steps.mjs';
import { lockedPackage, unpackPackage } from './npm-package.mjs';

/** @typedef {'x64' | 'arm64'} Arch */

export const NODE_MAJOR = 24;
const HOME = 'build/kernels';
const PROGRAMS = [
  'bash',
  'busybox-static',
  'coreutils',
  'dash',
  'libstdc++6',
  'mount',
  'strace',
  'util-linux',
];
const PROJECT = ['package.json', 'tsconfig.json', 'vitest.config.mjs', 'dist', 'src', 'test', 'node_modules'];
/** Large, and of no use to a test. */
const LEFT_OUT = ['@arethetypeswrong', '@biomejs', '@microsoft', '@typescript'];

/** The guest's first process. The last that it prints is the command's exit code. */
const INIT = `#!/bin/bash
export PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin HOME=/root NO_COLOR=1
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/shm && mount -t tmpfs tmpfs /dev/shm
ln -s /proc/self/fd /dev/fd
busybox ip link set lo up
ulimit -n 16384
cd /project
chmod 1777 /tmp
stty -opost
{ echo "Linux $(uname -rm), Node $(node --version)"; bash /command; echo "exit code $?"; } </dev/null 2>&1 | cat
# Setting the terminal waits until its output has been sent.
stty opost
busybox reboot -f
`;

/**
 * Debian's kernels for virtual machines have the disk's driver and ext4 built in, and so need no initial RAM disk.
 * @param {Arch} arch
 * @param {string} [series] Such as `6.1`. Without it, the oldest that this Debian release has.
 * @returns {Promise<string | undefined>} The latest of that series, if the release has one.
 */
export async function fetchKernel(arch, series) {
  const folder = `${HOME}/linux-${series ?? 'oldest'}-${arch}`;
  const boot = join(root, folder, 'boot');
  const doing = `downloading Linux ${series ? `${series} ` : ''}for ${arch}`;
  await unlessFresh(
    { name: folder.replaceAll('/', '-'), doing, inputs: [], output: `${folder}/boot` },
    () => {
      const names = searchDebian('^linux-image-[0-9]+\\.[0-9]+\\.[0-9].*-cloud-[a-z0-9]+$', arch);
      names.sort((first, second) => first.localeCompare(second, 'en', { numeric: true }));
      const wanted = series ?? names[0]?.match(/\d+\.\d+/)?.[0];
      const latest = names.findLast((name) => name.startsWith(`linux-image-${wanted}.`));
      rmSync(join(root, folder), { recursive: true, force: true });
      if (latest) unpackDebian([latest], join(root, folder), { arch });
    },
  );
  const image = existsSync(boot) ? readdirSync(boot).find((name) => name.startsWith('vmlinuz')) : undefined;
  return image && join(boot, image);
}

/**
 * @param {Arch} arch
 * @returns {Promise<string>}
 */
async function fetchPrograms(arch) {
  const output = `${HOME}/debian-${arch}`;
  const folder = join(root, output);
  const step = {
    name: `debian-${arch}`,
    doing: `downloading Debian's programs for ${arch}`,
    inputs: [],
    output,
  };
  await unlessFresh({ ...step, settings: PROGRAMS.join() }, () => {
    rmSync(folder, { recursive: true, force: true });
    unpackDebian(PROGRAMS, folder, { arch, withDependencies: true });
    // The files belong to whoever unpacked them, so `mount` would run as that user.
    run('chmod', ['--recursive', 'ug-s', folder]);
    for (const unused of ['doc', 'info', 'locale', 'man'])
      rmSync(join(folder, 'usr', 'share', unused), { recursive: true, force: true });
  });
  return folder;
}

/**
 * Makes a disk whose first process runs `command` in a copy of the project, with the addon that a release ships.
 * @param {Arch} arch
 * @param {string} command For bash.
 * @returns {Promise<string>} It is removed when this process ends.
 */
export async function makeDisk(arch, command) {
  // In the project, so that its files can be linked there.
  const scratch = mkdtempSync(join(root, 'build', 'guest-'));
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
  const top = join(scratch, 'top');
  /** @type {(sources: string[], folder: string) => void} */
  const place = (sources, folder) => {
    mkdirSync(join(top, folder), { recursive: true });
    run('cp', ['--archive', '--link', '--force', ...sources, join(top, folder)], { quiet: true });
  };
  place([`${await fetchPrograms(arch)}/.`], '.');
  place([fetchPeer(nodePeer(NODE_MAJOR, arch))], 'usr/local/bin');
  place([await buildPrebuild(`linux-${arch}`)], `project/prebuilds/linux-${arch}`);
  place(PROJECT, 'project');
  for (const name of LEFT_OUT)
    rmSync(join(top, 'project/node_modules', name), { recursive: true, force: true });
  if (arch !== process.arch) {
    await unpackPackage(lockedPackage(`@rolldown/binding-linux-${arch}-gnu`), `${HOME}/modules`);
    place([`${HOME}/modules/.`], 'project/node_modules');
  }
  for (const name of ['dev', 'proc', 'root', 'sys', 'tmp']) mkdirSync(join(top, name), { recursive: true });
  writeFileSync(join(top, 'etc/hosts'), '127.0.0.1 localhost\n');
  writeFileSync(join(top, 'command'), command);
  writeFileSync(join(top, 'init'), INIT, { mode: 0o755 });
  const disk = join(scratch, 'disk');
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  run('mke2fs', ['-t', 'ext4', '-b', '4096', '-E', 'lazy_itable_init=0', '-d', top, disk, '3G'], {
    env,
    quiet: true,
  });
  return disk;
}
