// A Node that runs on Debian's musl. npm has no build for musl, so the one for glibc is given musl's loader.

import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MUSL } from '../lib/linkage.mjs';
import { fetchPeer, nodePeer } from '../lib/peers.mjs';
import { root, run, SetupError } from '../lib/run.mjs';
import { unlessFresh } from '../lib/steps.mjs';

const HOME = 'build/musl-node';
const SOURCE = 'test/support/glibc-on-musl.c';
const GLIBC_LOADER = 'ld-linux-x86-64.so.2';
const DT_RPATH = 15;

/**
 * Names musl as the program's loader, and its own folder as the place of its libraries. All is changed in place, since
 * what patchelf 0.18 makes of Node crashes musl's loader.
 * @param {string} file
 * @returns {Buffer}
 */
function withMusl(file) {
  const program = readFileSync(file);
  /** @type {(text: string, shorter: string) => void} */
  const replace = (text, shorter) =>
    void program.write(shorter.padEnd(text.length, '\0'), program.indexOf(`${text}\0`));
  const dynamic = run('readelf', ['--dynamic', file], { quiet: true, env: { ...process.env, LC_ALL: 'C' } });
  // musl needs no libdl, so that entry of the dynamic section, the first, becomes the search path.
  const [, offset, first] = /at offset (\w+)[^[]*\[(.*)\]/.exec(dynamic) ?? [];
  if (first !== 'libdl.so.2')
    throw new SetupError(`Cannot give ${file} musl's loader: its first library is ${first}, not libdl.so.2`);
  replace(`/lib64/${GLIBC_LOADER}`, MUSL);
  replace(first, '$ORIGIN');
  program.writeUInt8(DT_RPATH, Number(offset));
  return program;
}

/**
 * @param {number} major
 * @returns {Promise<string>} Its executable.
 */
export async function makeMuslNode(major) {
  const folder = join(root, HOME);
  const node = join(folder, 'node');
  const peer = nodePeer(major);
  const step = {
    name: 'musl-node',
    doing: 'setting up Node on musl',
    inputs: [SOURCE, 'scripts/systems/musl-node.mjs'],
    output: `${HOME}/node`,
    settings: peer.spec,
  };
  await unlessFresh(step, () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    // musl takes itself for each of glibc's libraries but the loader, whose name is thus free for what is missing.
    run('x86_64-linux-musl-gcc', ['-shared', '-fPIC', '-o', join(folder, GLIBC_LOADER), SOURCE], {
      quiet: true,
    });
    for (const name of ['libstdc++.so.6', 'libgcc_s.so.1'])
      copyFileSync(join('/usr/lib/x86_64-linux-gnu', name), join(folder, name));
    writeFileSync(node, withMusl(fetchPeer(peer)), { mode: 0o755 });
  });
  return node;
}
