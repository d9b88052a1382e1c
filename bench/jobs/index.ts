import { cancel } from './cancel.js';
import { append, atomicSaves } from './durable.js';
import { copy, hash, sequentialRead, sequentialWrite } from './large-file.js';
import { fastGlob, fsExtraCopy, tarCreate, tarExtract, webpackBuild } from './packages.js';
import { pipeRead, pipeWrite } from './pipe.js';
import { randomRead, randomWrite } from './random.js';
import { server } from './server.js';
import { slowDisk, slowMount } from './slow.js';
import { lines, logging } from './text.js';
import { listTree, readTree, resolveModules, statTree } from './tree-reads.js';
import { copyTree, removeTree, unpackTree } from './tree-writes.js';
import { readFiles, statFiles, writeFiles } from './whole-file.js';

/** Everything that a contender's process can be asked to do. */
export const JOBS = {
  ...{ readTree, listTree, statTree, resolveModules, copyTree, removeTree, unpackTree, server },
  ...{ append, atomicSaves, randomRead, randomWrite, readFiles, writeFiles, statFiles },
  ...{ hash, sequentialRead, sequentialWrite, copy, lines, logging, pipeRead, pipeWrite },
  ...{ tarCreate, tarExtract, fastGlob, fsExtraCopy, webpackBuild },
  ...{ slowMount, slowDisk, cancel },
};

export type JobName = keyof typeof JOBS;
export type ParamsOf<Name extends JobName> = Parameters<(typeof JOBS)[Name]['open']>[1];
