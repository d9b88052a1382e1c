import { rmSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { root } from '../scripts/lib/run.mjs';
import { unlessFresh } from '../scripts/lib/steps.mjs';

const PROGRAMS = {
  run: 'bench/run.ts',
  start: 'bench/start.ts',
  contender: 'bench/contender/main.ts',
  'first-read': 'bench/programs/first-read.ts',
};

/**
 * Compiles the harness into `build/bench`, since Node 20 cannot run TypeScript. That folder is as deep as
 * `scripts/lib`, whose code finds the project's top from its own place.
 * @returns {Promise<void>}
 */
export function buildHarness() {
  const step = {
    name: 'harness',
    doing: 'compiling the benchmark',
    inputs: ['bench', 'scripts/lib'],
    output: 'build/bench/run.js',
  };
  return unlessFresh(step, async () => {
    const dir = join(root, 'build', 'bench');
    rmSync(dir, { recursive: true, force: true });
    const { build } = await import('rolldown');
    await build({
      cwd: root,
      input: PROGRAMS,
      platform: 'node',
      external: (id) => !id.startsWith('.') && !id.startsWith('bench/') && !isAbsolute(id),
      transform: { target: 'node20.19' },
      output: { dir, format: 'esm', chunkFileNames: 'part-[name].js' },
    });
  });
}
