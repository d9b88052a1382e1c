import { createHash } from 'node:crypto';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../scripts/lib/run.mjs';
import { GIB, scanFile } from '../common/data.mjs';

/** @import { Workload } from '../common/types.mjs' */
/** @import { ListedFile } from '../jobs/folder.mjs' */

/**
 * @param {string} path
 * @returns {ListedFile}
 */
function describe(path) {
  if (statSync(path).size >= 2 * GIB) throw new RangeError('readFile takes no file this large');
  const hash = createHash('sha1');
  const sizeBytes = scanFile(path, (chunk) => hash.update(chunk));
  return { path, sizeBytes, digest: hash.digest('hex') };
}

/**
 * The regular files below `dir`. Symbolic links are not followed.
 * @param {string} dir
 * @returns {{ files: ListedFile[], leftOut: number }}
 */
export function listFolder(dir) {
  /** @type {ListedFile[]} */
  const files = [];
  let leftOut = 0;
  const pending = [{ path: dir, isFolder: true }];
  for (let item = pending.pop(); item; item = pending.pop()) {
    try {
      if (!item.isFolder) files.push(describe(item.path));
      for (const entry of item.isFolder ? readdirSync(item.path, { withFileTypes: true }) : []) {
        const isFolder = entry.isDirectory();
        if (isFolder || entry.isFile()) pending.push({ path: join(item.path, entry.name), isFolder });
      }
    } catch (error) {
      if (item.path === dir)
        throw new SetupError(`Cannot read the folder: ${/** @type {Error} */ (error).message}`);
      leftOut++;
    }
  }
  if (files.length === 0) throw new SetupError(`There is no file to read under ${dir}`);
  return { files, leftOut };
}

/**
 * @param {ListedFile[]} files
 * @param {string[]} contenders
 * @returns {Workload}
 */
export function folderWorkload(files, contenders) {
  const megabytes = files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) / 1e6;
  return {
    id: 'folder',
    title: `readFile of your ${files.length} files, ${megabytes.toFixed(1)} MB`,
    job: 'folder',
    unit: 'files',
    contenders,
    params(fixtures) {
      const path = join(fixtures.dir, 'folder.json');
      writeFileSync(path, JSON.stringify(files));
      return { path, inFlight: 64 };
    },
  };
}
