// npm run lint, or with --fix, npm run format

import { execFile, spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, realpathSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import { crossBuildAddon, crossCompiler, hostBuild, windowsBuild } from './lib/addon.mjs';
import { isInstalled, main, root, run, runTool, SetupError } from './lib/run.mjs';
import { installDependencies, setUp } from './lib/setup.mjs';
import { filesIn } from './lib/steps.mjs';

const STANDALONE_FLAGS = [
  '-D_FILE_OFFSET_BITS=64',
  '-Inative',
  `-I${hostBuild}/generated`,
  '-isystem/usr/include/fuse3',
];

const fix = process.argv.includes('--fix');
const nativeFiles = filesIn(['native', 'test', 'bench', 'scripts']).filter(
  (file) => /\.(c|cc|h)$/.test(file) && !file.startsWith('native/vendor/'),
);

/**
 * @param {string} tool
 * @returns {string}
 */
function required(tool) {
  if (!isInstalled(tool))
    throw new SetupError(`Linting needs ${tool}. On Debian or Ubuntu: apt-get install ${tool}`);
  return tool;
}

/**
 * What the build in `folder` compiles: single sources, and units that include a whole layer.
 * @param {string} folder
 * @returns {{ file: string, sources: string[] }[]}
 */
function unitsOf(folder) {
  /** @type {{ file: string }[]} */
  const commands = JSON.parse(readFileSync(join(root, folder, 'compile_commands.json'), 'utf8'));
  /** @type {(path: string) => string} */
  const inProject = (path) => relative(realpathSync(root), realpathSync(path));
  return commands.map(({ file }) => {
    if (!basename(file).startsWith('unity_')) return { file, sources: [inProject(file)] };
    // Clang's analyzer looks into included sources only from a file of this name.
    const copy = join(dirname(file), `UnifiedSource-${basename(file)}`);
    copyFileSync(file, copy);
    const included = readFileSync(file, 'utf8').match(/(?<=#include ").*(?=")/g) ?? [];
    return { file: copy, sources: included.map(inProject) };
  });
}

/**
 * Clang does not find MinGW's C++ library where Debian puts it, so the compiler is asked.
 * @returns {string[]}
 */
function mingwArguments() {
  const { stderr } = spawnSync(crossCompiler(), ['-E', '-v', '-xc++', '-'], { input: '', encoding: 'utf8' });
  const library = stderr.match(/(?<=^ )\/\S*\/c\+\+\S*$/gm) ?? [];
  const flags = ['--target=x86_64-w64-mingw32', '-nostdinc++', ...library.map((path) => `-isystem${path}`)];
  return flags.map((flag) => `--extra-arg=${flag}`);
}

/**
 * The arguments of as many runs of clang-tidy as cover each source once, with the flags of a build that has it.
 * @returns {Promise<string[][]>}
 */
async function tidyRuns() {
  await crossBuildAddon();
  const left = new Set(nativeFiles.filter((file) => !file.endsWith('.h')));
  /** @type {(folder: string, extra: string[]) => string[][]} */
  const runsOf = (folder, extra) =>
    unitsOf(folder)
      .filter(({ sources }) => sources.filter((source) => left.delete(source)).length > 0)
      .map(({ file }) => ['-p', folder, ...extra, file]);
  const built = [...runsOf(hostBuild, []), ...runsOf(windowsBuild, mingwArguments())];
  // Programs that a test or a benchmark compiles by itself.
  const standalone = [...left].map((file) => {
    return [file, '--', file.endsWith('.c') ? '-std=gnu17' : '-std=c++20', ...STANDALONE_FLAGS];
  });
  return [...built, ...standalone];
}

/** @returns {Promise<void>} */
async function tidy() {
  const tool = required('clang-tidy');
  const runs = await tidyRuns();
  /** @type {string[]} */
  const findings = [];
  const work = async () => {
    for (let args = runs.shift(); args; args = runs.shift()) {
      await promisify(execFile)(tool, ['--quiet', '--config-file=.clang-tidy', ...args], { cwd: root }).catch(
        (error) => {
          findings.push(error.stdout || error.message);
        },
      );
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  if (findings.length > 0) throw new SetupError(`clang-tidy has findings:\n${findings.join('\n')}`);
}

await main(async () => {
  await (fix ? installDependencies() : setUp());
  run(required('clang-format'), [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...nativeFiles]);
  runTool('@biomejs/biome/bin/biome', ['check', '--error-on-warnings', ...(fix ? ['--write'] : [])]);
  if (fix) return;
  runTool('typescript/bin/tsc', ['--noEmit']);
  runTool('typescript/bin/tsc', ['--project', 'scripts']);
  runTool('typescript/bin/tsc', ['--project', 'bench']);
  await tidy();
});
