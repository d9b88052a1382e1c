// npm run test:windows [-- vitest arguments]

import { crossBuildAddon } from './lib/addon.mjs';
import { buildLibrary } from './lib/bundle.mjs';
import { main, SetupError } from './lib/run.mjs';
import { installDependencies } from './lib/setup.mjs';
import { runNodeExe, withWine } from './lib/wine.mjs';

await main(async () => {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new SetupError(
      'This runs the Windows build under Wine, on x64 Linux. On Windows itself, run `npm test`',
    );
  }
  await installDependencies();
  await crossBuildAddon();
  await buildLibrary();
  const args = process.argv.slice(2);
  await withWine(async () => {
    // The suite's set-up fails every file unless this is the backend that runs.
    await runNodeExe(['node_modules/vitest/vitest.mjs', 'run', ...args], {
      RINGIO_TEST_BACKENDS: 'iocp',
      RINGIO_TEST_WINE: '1',
    });
  });
});
