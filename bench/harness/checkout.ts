import fs from 'node:fs';
import { join } from 'node:path';
import { root, run, SetupError } from '../../scripts/lib/run.mjs';
import { remove } from './fixtures.js';

export interface Checkout {
  commit: string;
  folder: string;
}

function commitOf(ref: string): string {
  try {
    const args = ['rev-parse', '--short=12', '--verify', '--end-of-options', `${ref}^{commit}`];
    return run('git', args, { quiet: true }).trim();
  } catch {
    throw new SetupError(`Cannot compare with ${ref}: git knows no such commit`);
  }
}

/**
 * Builds another commit under `build/compare`, once, with its own scripts and dependencies. It gets a copy of this
 * harness's programs, which find that commit's `ringio` because they then lie inside its package.
 */
export function checkOut(ref: string): Checkout {
  const commit = commitOf(ref);
  const folder = join(root, 'build', 'compare', commit);
  const built = join(folder, 'build', 'built');
  if (!fs.existsSync(built)) {
    console.error(`ringio: building ${commit} to compare with`);
    remove(folder);
    fs.mkdirSync(folder, { recursive: true });
    run('git', ['archive', '--output', join(folder, 'commit.tar'), commit]);
    run('tar', ['-xf', 'commit.tar'], { cwd: folder });
    // Biome refuses a second configuration below the project's own.
    for (const name of ['commit.tar', 'biome.json']) remove(join(folder, name));
    run(process.execPath, ['scripts/setup.mjs'], { cwd: folder, quiet: true });
    fs.writeFileSync(built, '');
  }
  fs.cpSync(join(root, 'build', 'bench'), join(folder, 'build', 'bench'), { recursive: true });
  return { commit, folder };
}
