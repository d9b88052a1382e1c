// The other programs that some workloads need.

import { accessSync, constants, existsSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { root } from '../../scripts/lib/run.mjs';
import { Unavailable } from '../common/errors.js';
import { outputOf } from './processes.js';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Gives its path. Debian keeps nginx and mkfs in a folder that is only on root's PATH. */
export function requireTool(name: string): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const found = folders.map((folder) => join(folder, name)).find(isExecutable);
  if (found === undefined) throw new Unavailable(`${name} is not installed`);
  return found;
}

/** Compiles a C file of the project into `folder`, once, and gives the executable. */
export async function compile(source: string, folder: string, flags: string[] = []): Promise<string> {
  const executable = join(folder, basename(source, '.c'));
  if (!existsSync(executable)) {
    await outputOf([requireTool('cc'), '-O1', '-o', executable, join(root, source), ...flags]);
  }
  return executable;
}
