// Real packages, unchanged. A contender whose module is `ringio/register` has loaded it before them.

import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { checkEqual } from '../common/errors.js';
import { checkCopy, readListing, type Tree } from '../common/tree.js';
import type { Job, Trial } from '../contender/job.js';

const require = createRequire(import.meta.url);

interface Work {
  run(): Promise<unknown>;
  check(): unknown;
}

/** `output` is a free path. It is removed at once, or the next contender would share the disk with its write-back. */
function onTree(prepare: (tree: Tree, output: string) => Work): Job<Tree> {
  return {
    apis: ['package'],
    async open({ scratch }, tree): Promise<Trial> {
      const output = join(scratch, 'output');
      const { run, check } = prepare(tree, output);
      const count = readListing(tree).files.length;
      return {
        async run(meter) {
          await run();
          meter.operations = count;
        },
        check() {
          check();
          for (const path of [output, `${output}.tar`]) fs.rmSync(path, { recursive: true, force: true });
        },
      };
    },
  };
}

export const tarCreate = onTree((tree, output) => {
  const tar: typeof import('tar') = require('tar');
  const file = `${output}.tar`;
  return {
    run: () => tar.create({ file, cwd: tree.root }, ['.']),
    check() {
      const sizes = new Map<string, number>();
      tar.list({ file, sync: true, onReadEntry: ({ path, size }) => sizes.set(path, size) });
      for (const { name, sizeBytes } of readListing(tree).files)
        checkEqual(`the size of ${name} in the archive`, sizes.get(`./${name}`), sizeBytes);
    },
  };
});

/** The system's `tar` makes the archive, so that the package's code is still cold. */
export const tarExtract = onTree((tree, output) => {
  const tar: typeof import('tar') = require('tar');
  const file = `${output}.tar`;
  require('node:child_process').execFileSync('tar', ['-cf', file, '-C', tree.root, '.']);
  fs.mkdirSync(output);
  return {
    run: () => tar.extract({ file, cwd: output }),
    check: () => checkCopy(readListing(tree), tree.root, output),
  };
});

export const fastGlob = onTree((tree) => {
  const glob: typeof import('fast-glob') = require('fast-glob');
  let found: import('fast-glob').Entry[] = [];
  return {
    async run() {
      found = await glob('**', { cwd: tree.root, stats: true, dot: true });
    },
    check() {
      const sizes = new Map(found.map(({ path, stats }) => [path, stats?.size]));
      for (const { name, sizeBytes } of readListing(tree).files)
        checkEqual(`the size of ${name}`, sizes.get(name), sizeBytes);
    },
  };
});

export const fsExtraCopy = onTree((tree, output) => {
  const { copy }: typeof import('fs-extra') = require('fs-extra');
  return {
    run: () => copy(tree.root, output),
    check: () => checkCopy(readListing(tree), tree.root, output),
  };
});

/** Bundles `entry`, a package of the project in `context`, with all that it requires. */
export const webpackBuild: Job<{ context: string; entry: string }> = {
  apis: ['package'],
  async open({ scratch }, { context, entry }) {
    const webpack: typeof import('webpack') = require('webpack');
    const output = { path: scratch, filename: 'bundle.cjs', library: { type: 'commonjs2' } };
    const compiler = webpack({ mode: 'none', target: 'node', context, entry, output });
    return {
      run: (meter) =>
        new Promise((resolve, reject) =>
          compiler.run((error, stats) => {
            if (error || !stats || stats.hasErrors())
              return reject(error ?? new Error(stats?.toString('errors-only')));
            meter.operations = stats.compilation.modules.size;
            resolve(undefined);
          }),
        ),
      check: () =>
        checkEqual("the bundle's export", typeof require(join(scratch, output.filename)), 'function'),
    };
  },
};
