// npm run test:windows [-- vitest arguments]

import { crossBuildAddon } from './lib/addon.mjs';
import { buildLibrary } from './lib/bundle.mjs';
import { main, run, SetupError } from './lib/run.mjs';
import { installDependencies } from './lib/setup.mjs';
import { atFixedAddresses } from './systems/fixed-addresses.mjs';
import { nodeExe, runNodeExe, wineEnvironment, wineProgram, withWine } from './systems/wine.mjs';

await main(async () => {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new SetupError(
      'This runs the Windows build under Wine, on x64 Linux. On Windows itself, run `npm test`',
    );
  }
  await installDependencies();
  await crossBuildAddon();
  await buildLibrary();
  const given = process.argv.slice(2);
  // A filter may match files of only one of the two runs.
  const args = ['run', ...given, ...(given.length > 0 ? ['--passWithNoTests'] : [])];
  await withWine(async () => {
    // The suite's set-up fails every file unless this is the backend that runs.
    const suite = { RINGIO_TEST_BACKENDS: 'iocp', RINGIO_TEST_WINE: wineProgram() };
    await runNodeExe(['node_modules/vitest/vitest.mjs', ...args], suite);
    const env = { ...wineEnvironment(), ...suite, RINGIO_TEST_NODE_EXE: nodeExe };
    const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', ...args];
    run(...atFixedAddresses([...vitest, '--config', 'test/windows/wine.config.mjs']), { env });
  });
});
