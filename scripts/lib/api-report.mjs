import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { root, SetupError } from './run.mjs';

const ENTRIES = { ringio: 'index', 'ringio-fs': 'fs/index', 'ringio-http': 'http/index' };

/**
 * Compares the built declarations with the snapshots in test/api, or with `update`, rewrites those.
 * @param {boolean} update
 * @returns {Promise<void>}
 */
export async function checkApi(update) {
  const { Extractor, ExtractorConfig } = await import('@microsoft/api-extractor');
  const reportFolder = join(root, 'test', 'api');
  mkdirSync(reportFolder, { recursive: true });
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
    if (apiReportChanged && !update) {
      throw new SetupError(
        `The public API differs from test/api/${name}.api.md; compare it with build/api/${name}.api.md. ` +
          'If that is meant, and breaks no program, run `npm run api`.',
      );
    }
  }
}
