// Compiles `src` into `dist`: ES modules, a CommonJS copy, and declarations.

import { chmodSync, rmSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { join, resolve, sep } from 'node:path';
import { writeEntryPoints } from './entry-points.mjs';
import { writeLicences } from './licences.mjs';
import { root, runTool } from './run.mjs';
import { unlessFresh } from './steps.mjs';

const ENTRIES = {
  index: 'src/index.ts',
  fs: 'src/fs/index.ts',
  callbacks: 'src/callbacks/index.ts',
  register: 'src/register/index.ts',
  http: 'src/http/index.ts',
};

/** The legacy encodings are CommonJS in both builds, since only `require` can load code on demand and synchronously. */
const ENCODINGS = {
  'load-encodings': 'src/text/codecs/load-library.cjs',
  encodings: 'src/text/codecs/library.ts',
};

/** @type {Record<string, string>} How the source names those two files, and how `dist` does. */
const ENCODING_IMPORTS = { './load-library.cjs': './load-encodings.cjs', './library.js': './encodings.cjs' };

/**
 * @param {string} path
 * @param {string} folder
 * @returns {boolean}
 */
function isIn(path, folder) {
  return resolve(path).startsWith(join(root, 'src', folder, sep));
}

/**
 * Says which shared chunk a module goes into, or null to leave that to the bundler. Loading one more file costs Node
 * about as much as 25 KB of code. So all the shared code that `ringio/fs` imports at its start is the one chunk `core`,
 * and the shared code that only its calls on trees need is the chunk `trees`.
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
    else if (resolve(user) === join(root, ENTRIES.fs)) return 'core';
    for (const importer of context.getModuleInfo(user)?.importers ?? []) users.add(importer);
  }
  return chunk;
}

/**
 * @param {'esm' | 'cjs'} format
 * @param {import('rolldown').InputOptions} input
 * @param {import('rolldown').OutputOptions} output
 * @returns {Promise<import('rolldown').OutputChunk[]>}
 */
async function bundle(format, input, output) {
  const { build } = await import('rolldown');
  const { esmExternalRequirePlugin, replacePlugin } = await import('rolldown/plugins');
  const built = await build({
    cwd: root,
    platform: 'node',
    transform: { target: 'node20.19' },
    plugins: [
      // src/addon/location.ts is two folders below the package, and `dist` is one.
      replacePlugin({ "new URL('../../": "new URL('../" }, { delimiters: ['', ''] }),
      // A `require` in an ES module does not survive another bundler.
      format === 'esm' && esmExternalRequirePlugin({ external: [/^node:/, ...builtinModules] }),
      {
        name: 'encodings',
        resolveId: (id) =>
          Object.hasOwn(ENCODING_IMPORTS, id) ? { id: String(ENCODING_IMPORTS[id]), external: true } : null,
      },
      {
        name: 'builtins',
        // Nor does a `require` of Node's modules in CommonJS, once another bundler has put that into an ES module.
        renderChunk: (code) =>
          code.replace(/\brequire\((["']node:[\w/]+["'])\)/g, 'process.getBuiltinModule($1)'),
      },
      {
        name: 'helpers',
        // The bundler's helpers have no side effects, so a file that uses none need not wait for them.
        renderChunk: (code) => code.replace(/^import ["']\.\/part-rolldown-runtime\.js["'];\n/m, ''),
      },
    ],
    ...input,
    output: {
      dir: join(root, 'dist'),
      format,
      comments: false,
      // Less to parse. Lines and the names of functions stay, so that a stack trace can still be read.
      minify: {
        compress: { keepNames: { function: true, class: true } },
        mangle: { keepNames: true },
        // One character beyond ASCII would make Node decode and hold the whole file as two bytes each.
        codegen: { removeWhitespace: false, asciiOnly: true },
      },
      // Jest has no `import()` by default.
      ...(format === 'cjs' && { strict: true, exports: 'auto', dynamicImportInCjs: false }),
      ...output,
    },
  });
  return built.output.filter((file) => file.type === 'chunk');
}

/** @returns {Promise<void>} */
async function compile() {
  const dist = join(root, 'dist');
  rmSync(dist, { recursive: true, force: true });
  runTool('typescript/bin/tsc', [], { quiet: true });
  const codeSplitting = {
    groups: ['core', 'trees'].map((part) => ({
      /** @type {(id: string, context: import('rolldown').ChunkingContext) => string | null} */
      name: (id, context) => (chunkOf(id, context) === part ? part : null),
      debugName: part,
    })),
  };
  const [modules, , encodings] = await Promise.all([
    bundle(
      'esm',
      { input: { ...ENTRIES, cli: 'src/cli/main.ts' } },
      {
        chunkFileNames: 'part-[name].js',
        codeSplitting,
        // @vercel/nft warns of an `import.meta` that comes before any `import` or `export`.
        postBanner: ({ name }) => (name === 'core' ? 'export {};' : ''),
      },
    ),
    bundle(
      'cjs',
      { input: ENTRIES },
      {
        entryFileNames: 'cjs-[name].cjs',
        chunkFileNames: 'cjs-part-[name].cjs',
        exports: 'named',
        codeSplitting,
      },
    ),
    bundle(
      'cjs',
      { input: ENCODINGS },
      {
        entryFileNames: '[name].cjs',
        // Under jsdom a Buffer is no instance of the global class, and the library would refuse it.
        intro: ({ name }) =>
          name === 'encodings'
            ? 'const Uint8Array = Object.getPrototypeOf(Buffer.prototype).constructor;'
            : '',
      },
    ),
  ]);
  writeEntryPoints(dist, ENTRIES, modules);
  writeLicences(dist, [...modules, ...encodings]);
  chmodSync(join(dist, 'cli.js'), 0o755);
}

/**
 * The code is bundled because Node takes longer to load many small modules than to run them. The libraries that it uses
 * go in too: as they are published, one fails under Jest, and another once a program is bundled into an ES module.
 * @returns {Promise<void>}
 */
export function buildLibrary() {
  const scripts = ['bundle', 'entry-points', 'licences'].map((name) => `scripts/lib/${name}.mjs`);
  const inputs = ['src', 'tsconfig.json', 'package-lock.json', ...scripts];
  return unlessFresh(
    { name: 'library', doing: 'compiling TypeScript', inputs, output: 'dist/index.js' },
    compile,
  );
}
