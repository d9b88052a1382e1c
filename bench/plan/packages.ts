// Packages as they are, with `ringio/register` and without.

import { join } from 'node:path';
import { root } from '../../scripts/lib/run.mjs';
import { http } from '../drivers/http.js';
import { fresh } from '../drivers/jobs.js';
import { SERVING, site, tree } from './real-work.js';
import { type Workload, workload } from './workload.js';

const underFlag = {
  unit: 'files',
  rounds: 3,
  weight: 3,
  contenders: ['ringio-register', 'package'],
  settings: ['container' as const],
  params: tree,
};

export const PACKAGES: Workload[] = [
  workload('flag-tar-create', 'tar creates an archive of a tree', fresh('tarCreate'), underFlag),
  workload('flag-tar-extract', 'tar extracts a tree', fresh('tarExtract'), { ...underFlag, linuxOnly: true }),
  workload('flag-glob', 'fast-glob lists a tree with stats', fresh('fastGlob'), underFlag),
  workload('flag-copy', 'fs-extra copies a tree', fresh('fsExtraCopy'), underFlag),
  workload('flag-serve', 'serve-static serves random files of a tree', http, {
    ...SERVING,
    ...underFlag,
    unit: 'requests',
    contenders: ['serve-static-register', 'serve-static'],
    params: site,
  }),
  workload('flag-webpack', 'webpack bundles fastify', fresh('webpackBuild'), {
    ...underFlag,
    unit: 'modules',
    params(_, sandbox) {
      const packages = join(root, 'node_modules');
      sandbox.cover(packages);
      sandbox.warm(packages);
      return { context: root, entry: 'fastify' };
    },
  }),
];
