// A Node that runs on Debian's musl. npm has no build for musl, so the one for glibc is given musl's loader.

import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { MUSL } from './linkage.mjs';
import { fetchPeer, nodePeer } from './peers.mjs';
import { isInstalled, root, run, SetupError } from './run.mjs';
import { unlessFresh } from './steps.mjs';

const HOME = 'build/musl-node';
const SOURCE = 'test/support/glibc-on-musl.c';

/**
 * @param {number} major
 * @returns {Promise<string>} Its executable.
 */
export async function makeMuslNode(major) {
  const folder = join(root, HOME);
  const node = join(folder, 'node');
  const step = {
    name: 'musl-node',
    doing: 'setting up Node on musl',
    inputs: [SOURCE],
    output: `${HOME}/node`,
  };
  await unlessFresh({ ...step, settings: String(major) }, () => {
    if (!isInstalled('patchelf'))
      throw new SetupError('This needs patchelf. On Debian: apt-get install patchelf');
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    // musl takes itself for each of glibc's libraries but the loader, whose name is thus free for what is missing.
    const missing = join(folder, 'ld-linux-x86-64.so.2');
    run('x86_64-linux-musl-gcc', ['-shared', '-fPIC', '-o', missing, SOURCE], { quiet: true });
    for (const name of ['libstdc++.so.6', 'libgcc_s.so.1'])
      copyFileSync(join('/usr/lib/x86_64-linux-gnu', name), join(folder, name));
    copyFileSync(fetchPeer(nodePeer(major)), node);
    run('patchelf', ['--set-interpreter', MUSL, '--set-rpath', '$ORIGIN', node], { quiet: true });
  });
  return node;
}
