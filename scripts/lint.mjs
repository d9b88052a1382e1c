// npm run lint, or with --fix, npm run format

import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hostBuild } from './lib/addon.mjs';
import { isInstalled, main, root, run, runTool, SetupError } from './lib/run.mjs';
import { installDependencies, setUp } from './lib/setup.mjs';
import { filesIn } from './lib/steps.mjs';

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

/** @returns {Promise<void>} */
async function tidy() {
  /** @type {{ file: string }[]} */
  const commands = JSON.parse(readFileSync(join(root, hostBuild, 'compile_commands.json'), 'utf8'));
  const files = commands.map(({ file }) => file);
  const tool = required('clang-tidy');
  /** @type {string[]} */
  const findings = [];
  const work = async () => {
    for (let file = files.pop(); file; file = files.pop()) {
      await promisify(execFile)(tool, ['--quiet', '-p', hostBuild, file], { cwd: root }).catch((error) => {
        findings.push(error.stdout || error.message);
      });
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
  await tidy();
});
