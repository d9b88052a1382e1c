// Why there is no addon, and what to do about it.

import { codeOf } from '../errors/system.js';
import { ownFile, target } from './location.js';

/** What every release has an addon for. */
const PREBUILT = ['linux-x64', 'linux-x64-musl', 'linux-arm64', 'win32-x64'];

const BUILD = 'install CMake and a C++20 compiler, and run `npm run build` in the ringio package folder';
const READ_IN_TIME =
  'Call `engineInfo()` before the program gives up its rights, or let its user read the package';

/** The cures for what the system's loader may say. Building the addon again would help with none of these. */
const CURES: [RegExp, string][] = [
  [
    /Too many open files|No file descriptors/,
    'Raise `ulimit -n`, or call `engineInfo()` as the program starts',
  ],
  [/Permission denied/, READ_IN_TIME],
  [/failed to map segment/, 'Install ringio on a file system that is not mounted `noexec`'],
];

/** Its message is the cause and then the cure. */
export class NoAddon extends Error {
  /** Nothing is broken, so there is nothing to warn of. */
  readonly expected: boolean;

  constructor(cause: string, cure: string, kind?: 'expected') {
    super(`${cause}. ${cure}`);
    this.expected = kind === 'expected';
  }
}

/** For an addon that is there, and that `dlopen` refused with `error`. */
export function whyNotLoaded(error: Error): NoAddon {
  if (codeOf(error) === 'ERR_DLOPEN_DISABLED')
    return new NoAddon('native addons are turned off', 'Run Node without `--no-addons`', 'expected');
  const cure = CURES.find(([symptom]) => symptom.test(error.message))?.[1];
  const cause = `the native addon could not be loaded (${error.message})`;
  return new NoAddon(cause, cure ?? `To build it for this machine, ${BUILD}`);
}

/** Why the package's own code cannot be reached, if it cannot. Some bundlers make up a path for it. */
function troubleWithPackage(): string | undefined {
  const file = ownFile();
  if (file === undefined) return 'ENOENT';
  try {
    process.getBuiltinModule('node:fs').accessSync(new URL(file));
    return undefined;
  } catch (error) {
    return codeOf(error);
  }
}

/** For an addon that is in none of its places. */
export function whyMissing(): NoAddon {
  const named = process.env.RINGIO_ADDON;
  if (named) return new NoAddon(`there is no addon at ${named}`, 'Correct RINGIO_ADDON, or unset it');
  const machine = target();
  if (!PREBUILT.includes(machine))
    return new NoAddon(`ringio has no prebuilt addon for ${machine}`, `To build one, ${BUILD}`, 'expected');
  const trouble = troubleWithPackage();
  if (trouble === 'ENOENT') {
    return new NoAddon(
      'ringio was bundled, which leaves its native addon behind',
      "Keep it out of the bundle, as with esbuild's `--external:ringio` or webpack's `externals`",
    );
  }
  if (trouble !== undefined)
    return new NoAddon(`the ringio package cannot be read (${trouble})`, READ_IN_TIME);
  return new NoAddon(
    `the native addon is missing: the package has no prebuilds/${machine}/ringio.node`,
    `Install ringio again and ship that folder with the program, or ${BUILD}`,
  );
}
