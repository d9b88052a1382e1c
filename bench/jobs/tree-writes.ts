// What package managers do: make a tree, and take it away.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { checkEqual } from '../common/errors.js';
import { checkCopy, copyListed, readListing, type Tree } from '../common/tree.js';
import { nameCalls, promisesApi } from '../contender/apis.js';
import type { Job } from '../contender/job.js';
import { runEach } from '../contender/load.js';
import { WRITE_FORMS } from './whole-file.js';

/** Removes the copy at once, or the next contender would share the disk with its write-back. */
function checkAndRemove(tree: Tree, copy: string): void {
  checkCopy(readListing(tree), tree.root, copy);
  fs.rmSync(copy, { recursive: true });
}

/** Node's callback forms of `cp` and `rm` run the same code as its promises. */
export const copyTree: Job<Tree> = {
  apis: ['promises', 'cp'],
  async open(config, tree) {
    const { cp } = await promisesApi(config);
    const copy = join(config.scratch, 'copy');
    const count = readListing(tree).files.length;
    return {
      async run(meter) {
        if (config.api === 'cp') execFileSync('cp', ['-r', tree.root, copy]);
        else await cp(tree.root, copy, { recursive: true });
        meter.operations = count;
      },
      check: () => checkAndRemove(tree, copy),
    };
  },
};

export const removeTree: Job<Tree> = {
  apis: ['promises'],
  async open(config, tree) {
    const { rm } = await promisesApi(config);
    const copy = join(config.scratch, 'copy');
    const listing = readListing(tree);
    return {
      reset: () => copyListed(listing, tree.root, copy),
      async run(meter) {
        await rm(copy, { recursive: true });
        meter.operations = listing.files.length;
      },
      check: () => checkEqual('the tree is still there', fs.existsSync(copy), false),
    };
  },
};

/** Writes the tree out from memory, as from an archive that has been downloaded and inflated. */
export const unpackTree: Job<Tree & { inFlight: number }> = {
  apis: Object.keys(WRITE_FORMS).filter((api) => api !== 'sync'),
  async open(config, params) {
    const { files, folders } = readListing(params);
    const copy = join(config.scratch, 'unpacked');
    const { mkdir } = await nameCalls(config);
    const form = await WRITE_FORMS[config.api](
      config,
      files.map(({ name }) => join(copy, name)),
      files.map(({ name }) => fs.readFileSync(join(params.root, name))),
    );
    return {
      async run(meter) {
        for (const folder of ['', ...folders]) await mkdir(join(copy, folder));
        await runEach(meter, { count: files.length, inFlight: params.inFlight }, form);
      },
      check: () => checkAndRemove(params, copy),
    };
  },
};
