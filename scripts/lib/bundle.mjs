import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, runTool } from './run.mjs';
import { unlessFresh } from './steps.mjs';

const ENTRIES = {
  index: 'src/index.ts',
  fs: 'src/fs/index.ts',
  http: 'src/http/index.ts',
  cli: 'src/cli/main.ts',
};

/**
 * Compiles `src` into `dist`. It is bundled because Node takes longer to load many small modules than to run them.
 * @returns {Promise<void>}
 */
export function buildLibrary() {
  const inputs = ['src', 'tsconfig.json', 'scripts/lib/bundle.mjs'];
  return unlessFresh(
    { name: 'library', doing: 'compiling TypeScript', inputs, output: 'dist/index.js' },
    async () => {
      const dist = join(root, 'dist');
      rmSync(dist, { recursive: true, force: true });
      runTool('typescript/bin/tsc', [], { quiet: true });
      const { build } = await import('rolldown');
      await build({
        cwd: root,
        input: ENTRIES,
        platform: 'node',
        external: (id) => !id.startsWith('.') && !id.startsWith('src/') && !id.startsWith(root),
        transform: { target: 'node20.19' },
        output: {
          dir: dist,
          format: 'esm',
          chunkFileNames: 'part-[name].js',
          comments: false,
          codeSplitting: {
            groups: [{ name: 'core', test: (id) => !/[\\/]src[\\/](cli|fs|http)[\\/]/.test(id) }],
          },
        },
      });
      chmodSync(join(dist, 'cli.js'), 0o755);
    },
  );
}
