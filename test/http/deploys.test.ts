import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { serveStatic } from 'ringio/http';
import { describe, expect, test } from 'vitest';
import { startNode } from '../support/child.js';
import { needs } from '../support/platform.js';
import { folderWith, listen } from './support.js';

/** Makes release after release until it is killed: writes one, points `data` at it, and removes the one before. */
const DEPLOYER = `
  import fs from 'node:fs';
  const names = Number(process.argv[1]);
  const pause = new Int32Array(new SharedArrayBuffer(4));
  const linkedMs = new Map();
  for (let count = 1; count < 100_000; count++) {
    const release = 'r' + (count % names);
    // A request that has read the old link may arrive late in a folder of the same name, so that is never half made.
    fs.mkdirSync('staged');
    for (const name of ['index.html', 'next']) fs.writeFileSync('staged/' + name, 'release ' + count);
    fs.renameSync('staged', release);
    fs.renameSync(release + '/next', 'replaced.html');
    fs.symlinkSync(release, 'next');
    // Before Linux 6.13, file times move in ticks. Within one, a link may repeat the target, inode and time of another.
    while (fs.lstatSync('next').ctimeMs <= linkedMs.get(release)) {
      Atomics.wait(pause, 0, 0, 1);
      fs.lutimesSync('next', 0, 0);
    }
    fs.renameSync('next', 'data');
    linkedMs.set(release, fs.lstatSync('data').ctimeMs);
    fs.rmSync('r' + ((count - 1) % names), { recursive: true, force: true });
    if (count === 1) console.log('live');
    Atomics.wait(pause, 0, 0, 1);
  }`;

describe.for([false, true])('with followSymlinks: %s', (followSymlinks) => {
  test.for([
    ['new names', 1e6],
    ['two names in turn', 2],
  ])('a file that exists at every instant is found while releases take %s', async ([, names], context) => {
    needs(context, 'symlinks', 'signals');
    const folder = folderWith();
    symlinkSync('data/index.html', join(folder, 'linked.html'));
    const deployer = startNode(DEPLOYER, { args: [`${names}`], cwd: folder });
    await deployer.printed('live');
    const options = { followSymlinks, extensions: 'html' };
    const outer = await listen(serveStatic(folder, options));
    const inner = await listen(serveStatic(join(folder, 'data'), options));
    const ask = async ([{ get }, path]) => {
      for (let round = 0; round < 60; round++) expect((await get(path)).text, path).toMatch(/^release \d+$/);
    };
    try {
      const outerPaths = ['/linked.html', '/linked', '/data/', '/replaced.html'];
      await Promise.all(
        [...outerPaths.map((path) => [outer, path]), [inner, '/'], [inner, '/index']].map(ask),
      );
      expect(deployer.child.exitCode).toBeNull();
      expect([await outer.status('/data/none'), await inner.status('/none')]).toEqual([404, 404]);
    } finally {
      deployer.child.kill();
      await deployer.ended;
    }
  });

  test('a root whose link leads nowhere yet is 404, and then served', async (context) => {
    needs(context, 'symlinks');
    const folder = folderWith({ 'other/a': '' });
    symlinkSync('release', join(folder, 'current'));
    const { status } = await listen(serveStatic(join(folder, 'current'), { followSymlinks }));
    expect(await status('/dir')).toBe(404);
    mkdirSync(join(folder, 'release/dir'), { recursive: true });
    expect(await status('/dir')).toBe(301);
  });
});
