import { chmodSync, rmSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { root, runTool } from './run.mjs';
import { unlessFresh } from './steps.mjs';

const ENTRIES = {
  index: 'src/index.ts',
  fs: 'src/fs/index.ts',
  callbacks: 'src/callbacks/index.ts',
  register: 'src/register/index.ts',
  http: 'src/http/index.ts',
  cli: 'src/cli/main.ts',
};

/**
 * @param {string} path
 * @param {string} folder
 * @returns {boolean}
 */
function isIn(path, folder) {
  return resolve(path).startsWith(join(root, 'src', folder, sep));
}

/**
 * Each file costs about as much to load as 25 KB of code. So what `ringio/fs` shares with the other entry points is
 * one part, and it loads nothing else. What it shares only for its calls on trees is another.
 * @param {string} id
 * @param {import('rolldown').ChunkingContext} context
 * @returns {'core' | 'trees' | null}
 */
function chunkOf(id, context) {
  if (['callbacks', 'cli', 'fs', 'http', 'register'].some((folder) => isIn(id, folder))) return null;
  /** @type {'trees' | null} */
  let chunk = null;
  const users = new Set([id]);
  for (const user of users) {
    if (isIn(user, 'fs/on-demand')) chunk = 'trees';
    else if (isIn(user, 'fs')) return 'core';
    for (const importer of context.getModuleInfo(user)?.importers ?? []) users.add(importer);
  }
  return chunk;
}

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
          // Less to parse. Lines and the names of functions stay, so that a stack trace can still be read.
          minify: {
            compress: { keepNames: { function: true, class: true } },
            mangle: { keepNames: true },
            // One character beyond ASCII would make Node decode and hold the whole file as two bytes each.
            codegen: { removeWhitespace: false, asciiOnly: true },
          },
          codeSplitting: {
            groups: ['core', 'trees'].map((part) => ({
              name: (id, context) => (chunkOf(id, context) === part ? part : null),
              debugName: part,
            })),
          },
        },
      });
      chmodSync(join(dist, 'cli.js'), 0o755);
    },
  );
}
