// The snapshots in test/api, which make every change of the public API show in a diff.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, SetupError } from './run.mjs';

const ENTRIES = { ringio: 'index', 'ringio-http': 'http/index' };

/**
 * API Extractor cannot follow `export *` from a built-in module, so the snapshot of a drop-in is its declarations.
 * @param {string} folder
 * @param {string} snapshot
 * @param {boolean} update
 * @returns {void}
 */
function checkDropIn(folder, snapshot, update) {
  const declarations = readFileSync(join(root, 'dist', 'types', folder, 'index.d.ts'), 'utf8').replace(
    /\/\*\*.*?\*\/\n/gs,
    '',
  );
  if (update) writeFileSync(snapshot, declarations);
  else if (readFileSync(snapshot, 'utf8') !== declarations)
    throw changed(snapshot, `dist/types/${folder}/index.d.ts`);
}

/**
 * @param {string} snapshot
 * @param {string} current
 * @returns {SetupError}
 */
function changed(snapshot, current) {
  return new SetupError(
    `The public API in ${current} differs from ${snapshot}. If that is meant, and breaks no program, run \`npm run api\`.`,
  );
}

/**
 * Compares the built declarations with the snapshots in test/api, or with `update`, rewrites those.
 * @param {boolean} update
 * @returns {Promise<void>}
 */
export async function checkApi(update) {
  const { Extractor, ExtractorConfig } = await import('@microsoft/api-extractor');
  const reportFolder = join(root, 'test', 'api');
  mkdirSync(reportFolder, { recursive: true });
  checkDropIn('fs', join(reportFolder, 'ringio-fs.api.txt'), update);
  checkDropIn('callbacks', join(reportFolder, 'ringio-fs-callbacks.api.txt'), update);
  const none = /** @type {never} */ ({ default: { logLevel: 'none' } });
  for (const [name, entry] of Object.entries(ENTRIES)) {
    const compilerOptions = {
      target: 'es2023',
      lib: ['esnext'],
      module: 'nodenext',
      types: ['node'],
      skipLibCheck: true,
    };
    const mainEntryPointFilePath = join(root, 'dist', 'types', `${entry}.d.ts`);
    const config = ExtractorConfig.prepare({
      configObjectFullPath: undefined,
      packageJsonFullPath: join(root, 'package.json'),
      configObject: {
        projectFolder: root,
        mainEntryPointFilePath,
        newlineKind: 'lf',
        compiler: { overrideTsconfig: { compilerOptions, files: [mainEntryPointFilePath] } },
        apiReport: {
          enabled: true,
          includeForgottenExports: true,
          reportFileName: name,
          reportFolder,
          reportTempFolder: join(root, 'build', 'api'),
        },
        messages: { extractorMessageReporting: none, tsdocMessageReporting: none },
      },
    });
    const { apiReportChanged } = Extractor.invoke(config, {
      localBuild: update,
      messageCallback: (message) => {
        message.handled = true;
      },
    });
    if (apiReportChanged && !update) throw changed(`test/api/${name}.api.md`, `build/api/${name}.api.md`);
  }
}
